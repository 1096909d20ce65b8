version: 2
about: >
  A cell shorts inside during a fast charge, and drops by a quarter of a volt within its limits.
config: pack96
drive:
  - {duration_s: 10, mode: brake, power_w: 14000}
events:
  - {at_s: 6, cell: 48, flaw: shorted}
expect:
  - {signal: plant.store_current_a, above: 20, by_s: 6}
  - {signal: StoreThermalAlarmDrop, equals: 1, by_s: 8.5, until_s: 9}
  - {signal: plant.connected, equals: 0, by_s: 8.6, until_s: 9}
without: {fault: store_thermal_alarm_drop}
