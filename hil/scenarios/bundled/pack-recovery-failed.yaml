version: 2
about: >
  A pack with an overcharged cell is connected to be discharged, but a deaf charger pushes 2 A
  into it. It is cut off for good.
config: pack96
settings: {store: {limits: {max_cell_v: 4.1}}}
start: {store_soc_pct: 80}
plant: {store: {cells: {odd: [{cell: 30, soc_pct: 20}]}}}
events:
  - {at_s: 4, load_a: -2}
expect:
  - {signal: StoreCellOverVoltage, equals: 1, by_s: 1, until_s: 8}
  - {signal: plant.connected, equals: 1, by_s: 3.5, until_s: 4.4}
  - {signal: RecoveryFailed, equals: 1, by_s: 4.6, until_s: 8}
  - {signal: plant.connected, equals: 0, by_s: 4.65, until_s: 8}
without: {fault: recovery_failed}
