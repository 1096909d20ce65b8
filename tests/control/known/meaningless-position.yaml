about: A switch position of 2 is neither open nor closed, and must not disable the switch in silence.
events:
  - {at_s: 0.5, for_s: 1, signal: SwitchPosition, raw: 2}
expect:
  - {signal: SwitchSilent, equals: 1, by_s: 0.55, until_s: 1.5}
  - {signal: SwitchSilent, equals: 0, by_s: 1.6}
