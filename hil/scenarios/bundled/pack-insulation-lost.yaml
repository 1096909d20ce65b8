version: 2
about: >
  The insulation falls to 50 Ω/V for a second. The pack is cut off, and stays so.
config: pack96
events:
  - {at_s: 2.5, for_s: 1, signal: insulation, set: 20}
expect:
  - {signal: InsulationLost, equals: 1, by_s: 3.2, until_s: 4.5}
  - {signal: plant.connected, equals: 0, by_s: 3.2, until_s: 4.5}
without: {fault: insulation_lost}
