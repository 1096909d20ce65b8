version: 2
about: >
  The service stalls, and the contactors fall open for want of commands. Afterwards the pack is
  connected only by way of precharge.
config: pack96
drive:
  - {duration_s: 4, mode: drive, power_w: -10000}
events:
  - {at_s: 3, for_s: 0.5, bms: stalled}
expect:
  - {signal: plant.connected, equals: 0, by_s: 3.3, until_s: 5}
  - {signal: ContactorState, equals: Closed, by_s: 6.4}
  - {signal: plant.closed_on_v, below: 8, by_s: 0, until_s: 6.4}
without: {settings: {contactors: {command_timeout_s: 5}}}
