version: 1
about: >
  Reported of other BMSs: the switch sequence starts again after a fault, while the display says
  closed. Here it fails to close once, and must then stay open and say so.
drive:
  - {duration_s: 2, mode: idle_stop, power_w: 0}
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 0, for_s: 3, switch: stuck_open}
expect:
  - {signal: SwitchState, equals: Closing, by_s: 2.1}
  - {signal: SwitchUnresponsive, equals: 1, by_s: 2.4, until_s: 8}
  - {signal: SwitchCommand, equals: Open, by_s: 2.4, until_s: 8}
  - {signal: SwitchState, equals: Open, by_s: 2.4, until_s: 8}
  - {signal: plant.switch_closings, equals: 0, by_s: 8}
without: {settings: {faults: {switch_unresponsive: {latch: false}}}}
