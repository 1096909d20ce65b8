version: 1
about: >
  Reported of other BMSs: SOC jumps when charging begins after a recalibration. Here 8 points
  are drawn while the sensor is silent, a rest corrects the count, and braking follows.
config: ultracap42
settings:
  tick_s: 0.02
start: {store_soc_pct: 50}
drive:
  - {duration_s: 9, mode: drive, power_w: -1000}
  - {duration_s: 61, mode: drive, power_w: 0}
  - {duration_s: 10, mode: brake, power_w: 3000}
events:
  - {at_s: 0, vcu: ignore_limits}
  - {at_s: 5, for_s: 4, message: Store_Electrical, spoil: drop}
expect:
  - {signal: StoreSoc, max_step: 1, by_s: 9.1, until_s: 76}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 3, by_s: 70, until_s: 76}
without: {settings: {store: {estimator: voltage}}}
