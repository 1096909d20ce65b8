version: 2
about: >
  Minus does not close when it is told to. Everything opens, and no power is offered.
config: pack96
events:
  - {at_s: 0, contactor: minus, flaw: stuck_open}
expect:
  - {signal: MinusStuckOpen, equals: 1, by_s: 2.0, until_s: 2.5}
  - {signal: MinusCommand, equals: Open, by_s: 2.0, until_s: 2.5}
  - {signal: DischargePower2s, equals: not available, by_s: 0.2, until_s: 2.5}
without: {fault: minus_stuck_open}
