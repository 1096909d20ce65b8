about: The battery's sensor reads exactly 0 A once a charge has ended, as a coarse one does.
start: {store_soc_pct: 95, battery_soc_pct: 75, temperature_c: 0}
drive:
  - {duration_s: 4, mode: brake_soon, power_w: 0}
  - {duration_s: 30, mode: standby, power_w: 0}
events:
  - {at_s: 3.9, for_s: 0.5, ignition: "off"}
  - {at_s: 4.05, signal: BatteryCurrent, set: 0}
expect:
  - {signal: plant.battery_current_a, above: 5, by_s: 3.8}
  - {signal: BatterySignalStuck, equals: 0, by_s: 0.5, until_s: 7}
