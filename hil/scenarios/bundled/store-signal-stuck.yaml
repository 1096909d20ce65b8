version: 1
about: >
  The ultracapacitor's voltage reading freezes under load. Nothing is offered, and the
  actuators fall safe.
start: {store_soc_pct: 85}
drive:
  - {duration_s: 4, mode: idle_stop, power_w: 0}
  - {duration_s: 5, mode: idle_stop, power_w: -2500}
events:
  - {at_s: 4, for_s: 5, signal: StoreVoltage, set: frozen}
expect:
  - {signal: StoreSignalStuck, equals: 0, by_s: 1, until_s: 3.99}
  - {signal: StoreSignalStuck, equals: 1, by_s: 8, until_s: 8.9}
  - {signal: StoreSoc, equals: not available, by_s: 8, until_s: 8.9}
  - {signal: SystemSoc, equals: not available, by_s: 8, until_s: 8.9}
  - {signal: SwitchCommand, equals: Open, by_s: 8, until_s: 8.9}
  - {signal: DcdcEnable, equals: Off, by_s: 8, until_s: 8.9}
  - {signal: DischargePower2s, equals: not available, by_s: 8, until_s: 8.9}
  - {signal: ChargeEnergy, equals: not available, by_s: 8, until_s: 8.9}
  - {signal: BatterySoc, near: plant.battery_soc_pct, within: 10, by_s: 8, until_s: 8.9}
  - {signal: StoreSignalStuck, equals: 0, by_s: 9.2}
without: {fault: store_signal_stuck}
