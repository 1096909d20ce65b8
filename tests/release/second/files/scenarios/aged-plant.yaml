version: 2
about: An aged store with noisy sensors and a slow converter keeps every invariant.
config: ../init/bms.yaml
plant:
  store:
    capacity_pct: 85
    resistance_pct: 150
    sensors: {current_noise_a: 0.1, skew_s: 0.01}
  battery: {time_constant_pct: 120, ocv_shift_pct: 0.5}
  switch: {close_s: 0.06, bounce_s: 0.01}
  dcdc: {lag_s: 0.1, gain_pct: 98}
  frames: {jitter_s: 0.005}
  vcu: {late_s: 0.1}
start: {store_soc_pct: 70, battery_soc_pct: 60, temperature_c: 10, seed: 3}
drive:
  - {duration_s: 2, mode: idle_stop, power_w: -300}
  - {duration_s: 2, mode: assist, power_w: -2000}
  - {duration_s: 2, mode: brake, current_a: 30}
invariants: all
duration_s: 6
