version: 2
about: Seed 3 of a campaign broke nothing.
config: hess42
plant:
  store:
    capacity_pct: 103.0
    resistance_pct: 126.0
    ocv_shift_pct: -0.814
    time_constant_pct: 134.0
    sensors: {voltage_noise_v: 0.0184, voltage_step_v: 0.0627, temperature_step_c: 0.5, wake_s: 0.368}
  battery:
    capacity_pct: 79.7
    resistance_pct: 149.0
    ocv_shift_pct: -0.297
    time_constant_pct: 73.1
    sensors: {current_noise_a: 0.214, voltage_noise_v: 0.00324, current_step_a: 0.135, temperature_step_c: 1.0}
  switch: {ohm: 0.0029, close_s: 0.0967, open_s: 0.0384, bounce_s: 0.0128}
  dcdc: {delay_s: 0.0281, lag_s: 0.0261, max_current_a: 45.2, precharges: true}
  frames: {bunch_s: 0.0353}
start: {temperature_c: -7.0, store_soc_pct: 66.9, battery_soc_pct: 27.6, seed: 3}
drive:
- {duration_s: 5.81, mode: brake, power_w: 0.0}
- {duration_s: 1.96, mode: crank, power_w: -854.0}
- {duration_s: 1.36, mode: crank, power_w: -6820.0}
- {duration_s: 2.3, mode: assist, power_w: -4420.0}
- {duration_s: 3.7, mode: assist, power_w: -2870.0}
- {duration_s: 6.6, mode: brake_soon, power_w: 217.0}
- {duration_s: 4.08, mode: drive, power_w: 313.0}
- {duration_s: 1.19, mode: crank, power_w: -744.0}
- {duration_s: 5.0}
events:
- {at_s: 9.07, for_s: 0.99, signal: switch.feedback, raw: 2}
- {at_s: 9.85, for_s: 0.46, vcu: ignore_limits}
- {at_s: 10.83, for_s: 0.48, signal: switch.feedback, set: not available}
- {at_s: 27.0, vcu: clear_faults}
invariants: all
duration_s: 32.1
