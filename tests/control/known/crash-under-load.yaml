about: The BMS crashes 4.9 s after its last save, in which time the store has lost 30 points.
settings: {store: {estimator: dynamic}}
start: {store_soc_pct: 85}
drive:
  - {duration_s: 1, mode: assist, power_w: 0}
  - {duration_s: 3.9, mode: assist, power_w: -4000}
  - {duration_s: 20, mode: standby, power_w: 0}
events:
  - {at_s: 4.9, for_s: 0.3, bms: crashed}
invariants: [soc]
duration_s: 9
