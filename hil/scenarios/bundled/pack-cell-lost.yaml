version: 2
about: >
  Cell 17 reads zero once and far too high once, which trips nothing. Then it reads zero for good.
config: pack96
events:
  - {at_s: 1, for_s: 0.3, cell: 17, flaw: zero}
  - {at_s: 2, for_s: 0.3, cell: 17, flaw: high}
  - {at_s: 3, cell: 17, flaw: zero}
expect:
  - {signal: WorstSeverity, equals: None, by_s: 0.2, until_s: 3.3}
  - {signal: StoreCellLost, equals: 1, by_s: 3.7, until_s: 4}
  - {signal: StoreCellMin, equals: not available, by_s: 3.8, until_s: 4}
  - {signal: plant.connected, equals: 0, by_s: 3.8, until_s: 4}
without: {fault: store_cell_lost}
