version: 1
about: >
  The VCU falls silent with the switch closed. The actuators fall safe and nothing is offered,
  but SOC goes on.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 4, for_s: 2, message: VCU_Command, spoil: drop}
expect:
  - {signal: SwitchState, equals: Closed, by_s: 3.9}
  - {signal: VcuSilent, equals: 1, by_s: 4.22, until_s: 6}
  - {signal: SwitchCommand, equals: Open, by_s: 4.22, until_s: 6}
  - {signal: DcdcEnable, equals: Off, by_s: 4.22, until_s: 6}
  - {signal: DischargePower2s, equals: not available, by_s: 4.22, until_s: 6}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 2, by_s: 4.22, until_s: 6}
  - {signal: VcuSilent, equals: 0, by_s: 6.04}
without: {fault: vcu_silent}
