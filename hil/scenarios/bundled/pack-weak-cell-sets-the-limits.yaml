version: 2
about: >
  One cell is nearly empty and has twice the others' resistance. Full power is asked for, and that
  cell stays above 3 V.
config: pack96
start: {store_soc_pct: 14}
plant:
  store: {cells: {odd: [{cell: 5, soc_pct: -12, resistance_pct: 200}]}}
drive:
  - {duration_s: 10, mode: assist, power_w: -30000}
expect:
  - {signal: plant.store_current_a, below: -10, by_s: 6}
  - {signal: plant.lowest_cell_v, above: 3, by_s: 0, until_s: 10}
without: {settings: {store: {limits: {min_cell_v: 2.5}}}}
