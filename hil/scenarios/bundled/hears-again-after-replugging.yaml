version: 1
about: >
  Reported of other BMSs: the service is alive but deaf after the adapter is plugged in again.
  Here the bus is gone for 3 s, twice.
drive:
  - {duration_s: 10, mode: crank, power_w: -500}
events:
  - {at_s: 4, for_s: 3, bus: unplugged}
  - {at_s: 9, for_s: 3, bus: unplugged}
expect:
  - {signal: plant.switch_closed, equals: 1, by_s: 3.9}
  - {signal: plant.switch_closed, equals: 0, by_s: 4.25, until_s: 7}
  - {signal: plant.power_w, above: -1, by_s: 4.6, until_s: 7}
  - {signal: State, equals: Ready, by_s: 7.2, until_s: 8.9}
  - {signal: State, equals: Ready, by_s: 12.2, until_s: 14}
  - {signal: plant.switch_closed, equals: 1, by_s: 14}
  - {signal: plant.power_w, below: -499, by_s: 14}
without: {settings: {faults: {store: {signal_late: {latch: true}}}}}
