version: 1
about: >
  A latched fault outlives a restart, and then clears on the VCU's request.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 0, for_s: 2, switch: stuck_open}
  - {at_s: 3, for_s: 1, bms: "off"}
  - {at_s: 6, vcu: clear_faults}
expect:
  - {signal: SwitchUnresponsive, equals: 1, by_s: 2}
  - {signal: SwitchUnresponsive, equals: 1, by_s: 4.1, until_s: 5.9}
  - {signal: SwitchUnresponsive, equals: 0, by_s: 6.04}
without: {saved_state: true}
