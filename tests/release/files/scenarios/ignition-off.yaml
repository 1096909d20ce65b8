version: 1
about: >
  The ignition goes off with the switch closed, and the sensors fall silent. That is sleep and
  no fault.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 4, for_s: 6, ignition: off}
  - {at_s: 5, for_s: 5, message: Store_Electrical, spoil: drop}
expect:
  - {signal: State, equals: Sleeping, by_s: 4.04, until_s: 9}
  - {signal: SwitchCommand, equals: Open, by_s: 4.04, until_s: 9}
  - {signal: DcdcEnable, equals: Off, by_s: 4.04, until_s: 9}
  - {signal: DischargeEnergy, equals: not available, by_s: 4.04, until_s: 9}
  - {signal: WorstSeverity, equals: None, by_s: 1, until_s: 12}
  - {signal: State, equals: Ready, by_s: 10.5, until_s: 12}
without: {settings: {vcu: {ignition: {scale: 0.000001, offset: 0.999}}}}
