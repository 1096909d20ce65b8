version: 1
about: >
  Reported of other BMSs: SOC stays at 100 % after discharge has begun. Here the sensor shows 2
  A flowing into a full store for a minute.
config: ultracap42
settings:
  tick_s: 0.05
  store:
    sensors: {current_offset_a: 2}
start: {store_soc_pct: 99.5}
drive:
  - {duration_s: 60, mode: standby, power_w: 0}
  - {duration_s: 10, mode: standby, power_w: -1500}
events:
  - {at_s: 0, signal: StoreCurrent, add: 2}
expect:
  - {signal: StoreSoc, above: 98, by_s: 59}
  - {signal: StoreSoc, below: 97, by_s: 63}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 2.5, by_s: 65}
without: {settings: {store: {estimator: "hil.scenarios.defects:WindsUp"}}}
