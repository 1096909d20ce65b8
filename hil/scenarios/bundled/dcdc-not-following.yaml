version: 2
about: >
  The converter dies while it refills the ultracapacitor. It is switched off, and the switch
  stands in for it.
start: {store_soc_pct: 47, battery_soc_pct: 50}
drive:
  - {duration_s: 10, mode: idle_stop, power_w: -700}
events:
  - {at_s: 2, dcdc: dead}
expect:
  - {signal: plant.dcdc_current_a, below: -5, by_s: 1.9}
  - {signal: DcdcNotFollowing, equals: 1, by_s: 2.57, until_s: 5}
  - {signal: DcdcEnable, equals: Off, by_s: 2.57, until_s: 5}
  - {signal: SwitchState, equals: Closed, by_s: 3.2, until_s: 5}
without: {fault: dcdc_not_following}
