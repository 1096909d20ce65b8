version: 2
about: >
  The contactors' feedback stops. They are opened, and close again by the whole sequence when it
  is back.
config: pack96
events:
  - {at_s: 3, for_s: 0.5, message: Contactor_Status, spoil: drop}
expect:
  - {signal: ContactorsSilent, equals: 1, by_s: 3.2, until_s: 3.5}
  - {signal: plant.connected, equals: 0, by_s: 3.25, until_s: 5}
  - {signal: ContactorState, equals: Closed, by_s: 6}
invariants: [precharge]
duration_s: 6
without: {fault: contactors_silent}
