version: 2
about: >
  The insulation monitor falls silent, which is a warning.
config: pack96
events:
  - {at_s: 1.5, message: Pack_Insulation, spoil: drop}
expect:
  - {signal: InsulationSilent, equals: 1, by_s: 2.6, until_s: 3}
  - {signal: State, equals: Ready, by_s: 3}
without: {fault: insulation_silent}
