version: 2
about: Plus welds, which shows on the request to open. The fault outlasts a restart.
config: ../init/pack96.yaml
plant: {link_capacitance_pct: 110}
events:
  - {at_s: 3, contactor: plus, flaw: welded}
  - {at_s: 3.1, vcu: disconnect}
  - {at_s: 6, for_s: 0.2, bms: "off"}
invariants: [precharge, false_trip]
duration_s: 7
expect:
  - {signal: plant.connected, equals: 1, by_s: 3}
  - {signal: plant.closed_on_v, below: 12, by_s: 3}
  - {signal: PlusWelded, equals: 1, by_s: 5.9}
  - {signal: PlusWelded, equals: 1, by_s: 7}
  - {signal: plant.connected, equals: 0, by_s: 7}
without: {fault: plus_welded}
