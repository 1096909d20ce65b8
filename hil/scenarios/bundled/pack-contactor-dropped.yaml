version: 2
about: >
  Plus falls open under load for half a second. It must not close again onto the empty link.
config: pack96
drive:
  - {duration_s: 4, mode: drive, power_w: -10000}
events:
  - {at_s: 3.2, for_s: 0.5, contactor: plus, flaw: stuck_open}
expect:
  - {signal: plant.connected, equals: 1, by_s: 2.5, until_s: 3.2}
  - {signal: ContactorDropped, equals: 1, by_s: 3.35, until_s: 4.5}
  - {signal: plant.connected, equals: 0, by_s: 3.25, until_s: 4.5}
without: {fault: contactor_dropped}
