about: Noise makes a cold lithium-ion capacitor seem loaded at the start, so its polarisation is unknown.
config: lic48
plant:
  store:
    capacity_pct: 89.3
    time_constant_pct: 70.8
    sensors: {current_noise_a: 0.203, current_step_a: 0.0258, voltage_step_v: 0.0473}
start: {temperature_c: -23, store_soc_pct: 69.8, seed: 400492}
drive:
  - {duration_s: 4.4, mode: standby, power_w: 0}
  - {duration_s: 5.1, mode: idle_stop, power_w: -617}
  - {duration_s: 0.6, mode: crank, power_w: -3720}
  - {duration_s: 20, mode: standby, power_w: 0}
invariants: [soc]
duration_s: 27
