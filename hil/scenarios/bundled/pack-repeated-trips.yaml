version: 2
about: >
  The current's frames keep failing for a moment. After the fourth opening the pack stays open.
config: pack96
events:
  - {at_s: 1.5, for_s: 0.15, message: store.inputs.current, spoil: drop}
  - {at_s: 3.1, for_s: 0.15, message: store.inputs.current, spoil: drop}
  - {at_s: 4.7, for_s: 0.15, message: store.inputs.current, spoil: drop}
  - {at_s: 6.3, for_s: 0.15, message: store.inputs.current, spoil: drop}
expect:
  - {signal: RepeatedTrips, equals: 0, by_s: 1, until_s: 6}
  - {signal: RepeatedTrips, equals: 1, by_s: 6.5, until_s: 9}
  - {signal: plant.connected, equals: 0, by_s: 6.5, until_s: 9}
without: {fault: repeated_trips}
