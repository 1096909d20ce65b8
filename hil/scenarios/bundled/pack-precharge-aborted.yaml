version: 2
about: >
  A load keeps the link down during the first precharge. The try is named, and the next one works.
config: pack96
events:
  - {at_s: 1, for_s: 1.5, load_a: 20}
expect:
  - {signal: PrechargeAborted, equals: 1, by_s: 2.4}
  - {signal: plant.connected, equals: 1, by_s: 5}
without: {fault: precharge_aborted}
