version: 2
about: >
  A short holds the link down. Each of three tries ends early, so that the resistor stays within
  its rating, and then there are no more.
config: pack96
events:
  - {at_s: 0, load_a: 20}
expect:
  - {signal: PrechargeFailed, equals: 0, by_s: 0.2, until_s: 6}
  - {signal: PrechargeFailed, equals: 1, by_s: 6.6, until_s: 8}
  - {signal: PrechargeCommand, equals: Open, by_s: 6.6, until_s: 8}
  - {signal: PlusCommand, equals: Open, by_s: 0.1, until_s: 8}
  - {signal: plant.resistor_j, below: 3000, by_s: 0, until_s: 8}
without: {fault: precharge_failed}
