version: 2
about: >
  The interlock opens for 40 ms under load. The high voltage stays off, through a crash and a
  clear too, until the VCU asks anew.
config: pack96
drive:
  - {duration_s: 10, mode: drive, power_w: -25000}
events:
  - {at_s: 3.5, for_s: 0.04, signal: InterlockLoop, set: Open}
  - {at_s: 4, for_s: 0.2, bms: crashed}
  - {at_s: 4.5, vcu: clear_faults}
  - {at_s: 8, for_s: 0.2, vcu: disconnect}
expect:
  - {signal: plant.store_current_a, below: -5, by_s: 3.5}
  - {signal: plant.connected, equals: 0, by_s: 3.6, until_s: 8}
  - {signal: NewRequestNeeded, equals: 1, by_s: 3.6, until_s: 8}
  - {signal: plant.connected, equals: 1, by_s: 10}
without: {fault: new_request_needed}
