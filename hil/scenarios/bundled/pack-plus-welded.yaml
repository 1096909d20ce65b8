version: 2
about: >
  Plus welds under load, and its feedback does not show it. On a request to open the limits ramp
  to zero, and the link then fails to fall. So minus is never again closed onto it.
config: pack96
drive:
  - {duration_s: 4, mode: drive, power_w: -10000}
events:
  - {at_s: 3, contactor: plus, flaw: welded_silently}
  - {at_s: 3.2, for_s: 2, vcu: disconnect}
expect:
  - {signal: ContactorState, equals: Ramping, by_s: 3.3, until_s: 4.1}
  - {signal: DischargePower2s, below: 3000, or_unknown: true, by_s: 4.25, until_s: 7}
  - {signal: PlusWelded, equals: 1, by_s: 6, until_s: 7}
  - {signal: plant.connected, equals: 0, by_s: 5.7, until_s: 7}
  - {signal: plant.opened_on_a, below: 1, by_s: 7}
without: {fault: plus_welded}
