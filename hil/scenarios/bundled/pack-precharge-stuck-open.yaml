version: 2
about: >
  Precharge does not close when it is told to. Everything opens, and no power is offered.
config: pack96
events:
  - {at_s: 0, contactor: precharge, flaw: stuck_open}
expect:
  - {signal: PrechargeStuckOpen, equals: 1, by_s: 1.5, until_s: 2.0}
  - {signal: MinusCommand, equals: Open, by_s: 1.5, until_s: 2.0}
  - {signal: DischargePower2s, equals: not available, by_s: 0.2, until_s: 2.0}
without: {fault: precharge_stuck_open}
