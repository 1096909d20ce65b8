version: 1
about: >
  Reported of other BMSs: a healthy switch is called welded because a capacitor holds the
  voltage up. Here it opens with both sides at the same voltage.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
  - {duration_s: 10, mode: standby, power_w: 0}
expect:
  - {signal: SwitchState, equals: Closed, by_s: 9.9}
  - {signal: SwitchState, equals: Open, by_s: 10.2, until_s: 15}
  - {signal: StoreVoltage, near: BatteryVoltage, within: 0.5, by_s: 10.2, until_s: 15}
  - {signal: SwitchWelded, equals: 0, by_s: 1, until_s: 15}
without: {settings: {faults: {switch_welded: {threshold: -1}}}}
