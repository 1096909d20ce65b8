version: 1
about: >
  The switch does not close for a crank. It is commanded open again, and the converter still
  works.
drive:
  - {duration_s: 4, mode: idle_stop, power_w: 0}
  - {duration_s: 0.3, mode: crank, power_w: 0}
  - {duration_s: 10, mode: crank, power_w: -2500}
events:
  - {at_s: 0, switch: stuck_open}
expect:
  - {signal: SwitchCommand, equals: Close, by_s: 4.04}
  - {signal: SwitchUnresponsive, equals: 1, by_s: 4.36, until_s: 8}
  - {signal: SwitchCommand, equals: Open, by_s: 4.36, until_s: 8}
  - {signal: DcdcSetpoint, below: 0, by_s: 8}
without: {fault: switch_unresponsive}
