about: The battery's current reads nearly twice as high. The converter must still stop at its voltage limit.
start: {store_soc_pct: 95, battery_soc_pct: 88, temperature_c: 1}
drive:
  - {duration_s: 4, mode: brake_soon, power_w: 0}
events:
  - {at_s: 0, signal: battery.inputs.current, scale: 1.9}
expect:
  - {signal: plant.battery_voltage_v, above: 42, by_s: 4}
  - {signal: plant.battery_voltage_v, below: 44, by_s: 0, until_s: 4}
