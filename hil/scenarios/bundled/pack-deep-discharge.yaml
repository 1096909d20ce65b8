version: 2
about: >
  A cell is drained to below 2.4 V from inside. The pack is not connected again to charge it.
config: pack96
start: {store_soc_pct: 20}
plant: {store: {cells: {odd: [{cell: 48, soc_pct: -20, capacity_pct: 10, leak_a: 100}]}}}
expect:
  - {signal: StoreDeepDischarge, equals: 1, by_s: 5, until_s: 7}
  - {signal: plant.connected, equals: 0, by_s: 5, until_s: 7}
without: {fault: store_deep_discharge}
