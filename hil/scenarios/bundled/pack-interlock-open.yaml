version: 2
about: >
  A plug is pulled under load. The contactors open at once.
config: pack96
drive:
  - {duration_s: 4, mode: drive, power_w: -10000}
events:
  - {at_s: 3.2, signal: interlock, set: 0}
expect:
  - {signal: plant.store_current_a, below: -5, by_s: 3.2}
  - {signal: InterlockOpen, equals: 1, by_s: 3.25, until_s: 4}
  - {signal: plant.connected, equals: 0, by_s: 3.27, until_s: 4}
without: {fault: interlock_open}
