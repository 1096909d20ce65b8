version: 2
about: >
  Plus does not close when it is told to. Everything opens, and no power is offered.
config: pack96
events:
  - {at_s: 0, contactor: plus, flaw: stuck_open}
expect:
  - {signal: PlusStuckOpen, equals: 1, by_s: 2.7, until_s: 3.2}
  - {signal: MinusCommand, equals: Open, by_s: 2.7, until_s: 3.2}
  - {signal: DischargePower2s, equals: not available, by_s: 0.2, until_s: 3.2}
without: {fault: plus_stuck_open}
