version: 1
about: >
  The converter stays at its last current when the set point falls.
start: {store_soc_pct: 57}
drive:
  - {duration_s: 2, mode: drive, power_w: 0}
  - {duration_s: 10, mode: drive, power_w: -1000}
events:
  - {at_s: 2, dcdc: stuck}
expect:
  - {signal: plant.dcdc_current_a, above: 5, by_s: 1.9}
  - {signal: DcdcNotFollowing, equals: 1, by_s: 5}
  - {signal: plant.dcdc_current_a, equals: 0, by_s: 5.1, until_s: 6}
without: {fault: dcdc_not_following}
