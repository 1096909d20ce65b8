version: 2
about: >
  The converter stops reporting. It is switched off, and the switch stands in for it.
start: {store_soc_pct: 47, battery_soc_pct: 50}
drive:
  - {duration_s: 10, mode: idle_stop, power_w: -700}
events:
  - {at_s: 2, message: DCDC_Status, spoil: drop}
expect:
  - {signal: DcdcEnable, equals: On, by_s: 1.9}
  - {signal: DcdcSilent, equals: 1, by_s: 2.52, until_s: 5}
  - {signal: DcdcEnable, equals: Off, by_s: 2.52, until_s: 5}
  - {signal: SwitchState, equals: Closed, by_s: 3, until_s: 5}
  - {signal: DischargeEnergy, above: 50, by_s: 3, until_s: 5}
without: {fault: dcdc_silent}
