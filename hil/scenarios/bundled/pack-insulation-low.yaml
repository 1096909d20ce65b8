version: 2
about: >
  The insulation falls to 370 Ω/V. That is a warning, and the pack stays connected.
config: pack96
events:
  - {at_s: 1.5, signal: insulation, set: 150}
expect:
  - {signal: InsulationLow, equals: 1, by_s: 2.7, until_s: 3.2}
  - {signal: State, equals: Ready, by_s: 3, until_s: 3.2}
without: {fault: insulation_low}
