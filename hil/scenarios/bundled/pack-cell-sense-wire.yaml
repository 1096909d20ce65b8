version: 2
about: >
  The wire between cells 30 and 31 comes loose. Both read within their limits and their sum is
  right, but neither can be protected.
config: pack96
events:
  - {at_s: 1.5, cell: 31, flaw: loose_wire}
expect:
  - {signal: StoreCellSenseWire, equals: 1, by_s: 5.8, until_s: 6}
  - {signal: plant.connected, equals: 0, by_s: 6}
without: {fault: store_cell_sense_wire}
