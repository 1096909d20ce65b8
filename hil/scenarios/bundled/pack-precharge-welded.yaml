version: 2
about: >
  Precharge welds as it closes. Its feedback shows that when it is told to open, and the sequence
  goes no further.
config: pack96
events:
  - {at_s: 0, contactor: precharge, flaw: welded}
expect:
  - {signal: PrechargeWelded, equals: 1, by_s: 1.8, until_s: 3}
  - {signal: MinusCommand, equals: Open, by_s: 0.1, until_s: 3}
without: {fault: precharge_welded}
