version: 1
about: >
  Reported of other BMSs: SOC drifts by 15 points in a month of shallow cycling. Here an offset
  of 1 A, large for this small store, makes the same drift in four minutes.
config: ultracap42
settings:
  tick_s: 0.05
  store:
    sensors: {current_offset_a: 1}
drive: cycle
events:
  - {at_s: 0, signal: StoreCurrent, add: 1}
expect:
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 3, by_s: 120, until_s: 246}
without: {settings: {store: {estimator: coulomb}}}
