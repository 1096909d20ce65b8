version: 1
about: >
  With the switch closed, the two voltage sensors disagree by 2.5 V. One is wrong, so nothing is
  offered.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 4, signal: BatteryVoltage, add: 2.5}
expect:
  - {signal: SwitchState, equals: Closed, by_s: 3.9}
  - {signal: VoltageMismatch, equals: 1, by_s: 4.52, until_s: 6}
  - {signal: SwitchCommand, equals: Open, by_s: 4.52, until_s: 6}
  - {signal: DcdcEnable, equals: Off, by_s: 4.52, until_s: 6}
  - {signal: ChargePower2s, equals: not available, by_s: 4.52, until_s: 6}
without: {fault: voltage_mismatch}
