version: 2
about: >
  A sense wire drifts by 8 mV a second, slowly enough for the cells' filters to learn it.
config: pack96
drive: town
events:
  - {at_s: 2, cell: 31, flaw: loose_wire, ramp: 0.008}
expect:
  - {signal: StoreCellSenseWire, equals: 1, by_s: 13, until_s: 14}
  - {signal: plant.connected, equals: 0, by_s: 13.1, until_s: 14}
without: {fault: store_cell_sense_wire}
