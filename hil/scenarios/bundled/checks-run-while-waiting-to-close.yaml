version: 1
about: >
  Reported of other BMSs: faults go unchecked while the switch waits to close. Here the battery
  overheats during that wait.
start: {store_soc_pct: 3}
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 1.5, signal: BatteryTemperature, set: 70}
expect:
  - {signal: SwitchState, equals: Waiting, by_s: 1.4}
  - {signal: BatteryOverTemperature, equals: 1, by_s: 2.52, until_s: 8}
  - {signal: DcdcEnable, equals: Off, by_s: 2.52, until_s: 8}
  - {signal: plant.switch_closings, equals: 0, by_s: 8}
without: {fault: battery_over_temperature}
