version: 2
about: >
  Cell 41 is 8 points low. It is named in a warning and the others are bled, until the service
  stops.
config: pack96
plant:
  store: {cells: {odd: [{cell: 41, soc_pct: -8}]}}
events:
  - {at_s: 9, bus: unplugged}
expect:
  - {signal: StoreCellMinNumber, equals: 41, by_s: 1, until_s: 9}
  - {signal: StoreCellStandsOut, equals: 1, by_s: 8, until_s: 9}
  - {signal: State, equals: Ready, by_s: 3, until_s: 9}
  - {signal: plant.bleeding_cells, equals: 32, by_s: 9}
  - {signal: plant.bleeding_cells, equals: 0, by_s: 11.2}
without: {fault: store_cell_stands_out}
