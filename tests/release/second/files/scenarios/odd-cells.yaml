version: 2
about: One cell is low, and another's reading is then lost for good.
config: pack96
plant:
  store:
    cells: {soc_spread_pct: 0.5, seed: 2, odd: [{cell: 41, soc_pct: -8, capacity_pct: 90}]}
events:
  - {at_s: 2, cell: 17, flaw: zero}
expect:
  - {signal: StoreCellMinNumber, equals: 41, by_s: 1.5, until_s: 2}
  - {signal: StoreCellMin, near: plant.lowest_cell_v, within: 0.02, by_s: 1}
  - {signal: StoreCellLost, equals: 0, by_s: 2}
  - {signal: StoreCellLost, equals: 1, by_s: 3.5}
  - {signal: DischargePower2s, below: 1, or_unknown: true, by_s: 3.5}
without: {fault: store_cell_lost}
