version: 2
about: >
  Minus welds while the pack is connected, and its feedback does not show it. At the next request
  the link rises with only precharge closed.
config: pack96
events:
  - {at_s: 3, contactor: minus, flaw: welded_silently}
  - {at_s: 3, for_s: 0.1, signal: interlock, set: 0}
  - {at_s: 3.2, for_s: 0.2, vcu: disconnect}
expect:
  - {signal: MinusWelded, equals: 0, by_s: 1, until_s: 4}
  - {signal: MinusWelded, equals: 1, by_s: 4.7, until_s: 6}
  - {signal: PlusCommand, equals: Open, by_s: 3.1, until_s: 6}
invariants: [precharge]
duration_s: 6
without: {fault: minus_welded}
