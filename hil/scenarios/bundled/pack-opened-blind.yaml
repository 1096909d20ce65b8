version: 2
about: >
  One frame has no current in it. That is too short for a time-out, but the opening has a name.
config: pack96
events:
  - {at_s: 3, for_s: 0.01, signal: StoreCurrent, set: not available}
expect:
  - {signal: OpenedBlind, equals: 1, by_s: 3.03, until_s: 3.9}
  - {signal: plant.connected, equals: 0, by_s: 3.1}
without: {fault: opened_blind}
