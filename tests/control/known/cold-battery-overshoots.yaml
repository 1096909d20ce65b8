about: The converter takes a cold, aged battery to its voltage limit while its polarisation still grows.
config: hess42
plant:
  store: {resistance_pct: 210}
  battery:
    capacity_pct: 81.8
    resistance_pct: 220
    time_constant_pct: 70
    sensors: {voltage_step_v: 0.079}
  dcdc: {lag_s: 0.0554, gain_pct: 105, max_current_a: 44.3}
start: {temperature_c: -21, store_soc_pct: 80, battery_soc_pct: 48.3, seed: 851130}
drive:
  - {duration_s: 3, mode: brake_soon, power_w: 0}
invariants: [limits]
duration_s: 3
