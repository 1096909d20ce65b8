version: 2
about: At rest it becomes ready, and offers power both ways.
config: ../bms.yaml
start: {temperature_c: 25.0}
expect:
- {signal: State, equals: Ready, by_s: 5, until_s: 7}
- {signal: DischargePower2s, above: 0, by_s: 5}
- {signal: ChargePower2s, above: 0, by_s: 5}
