version: 1
about: >
  The ultracapacitor's current sensor is wired the wrong way round. Nothing is offered, and the
  actuators fall safe.
start: {store_soc_pct: 85}
drive:
  - {duration_s: 4, mode: idle_stop, power_w: 0}
  - {duration_s: 10, mode: idle_stop, power_w: -1500}
events:
  - {at_s: 0, signal: StoreCurrent, scale: -1}
expect:
  - {signal: StoreCurrentReversed, equals: 0, by_s: 1, until_s: 3.99}
  - {signal: StoreCurrentReversed, equals: 1, by_s: 5.5, until_s: 7}
  - {signal: StoreSoc, equals: not available, by_s: 5.5, until_s: 7}
  - {signal: SystemSoc, equals: not available, by_s: 5.5, until_s: 7}
  - {signal: SwitchCommand, equals: Open, by_s: 5.5, until_s: 7}
  - {signal: DcdcEnable, equals: Off, by_s: 5.5, until_s: 7}
  - {signal: DischargePower2s, equals: not available, by_s: 5.5, until_s: 7}
  - {signal: ChargeEnergy, equals: not available, by_s: 5.5, until_s: 7}
  - {signal: BatterySoc, near: plant.battery_soc_pct, within: 10, by_s: 5.5, until_s: 7}
without: {fault: store_current_reversed}
