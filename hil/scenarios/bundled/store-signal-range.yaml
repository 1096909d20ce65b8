version: 1
about: >
  The ultracapacitor's temperature sensor breaks and reads 250 °C. Nothing is offered, and the
  actuators fall safe.
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
events:
  - {at_s: 4, for_s: 2, signal: StoreTemperature, set: 250}
expect:
  - {signal: StoreSignalRange, equals: 0, by_s: 1, until_s: 3.99}
  - {signal: StoreSignalRange, equals: 1, by_s: 4.02, until_s: 6}
  - {signal: StoreSoc, equals: not available, by_s: 4.02, until_s: 6}
  - {signal: SystemSoc, equals: not available, by_s: 4.02, until_s: 6}
  - {signal: SwitchCommand, equals: Open, by_s: 4.02, until_s: 6}
  - {signal: DcdcEnable, equals: Off, by_s: 4.02, until_s: 6}
  - {signal: DischargePower2s, equals: not available, by_s: 4.02, until_s: 6}
  - {signal: ChargeEnergy, equals: not available, by_s: 4.02, until_s: 6}
  - {signal: BatterySoc, near: plant.battery_soc_pct, within: 10, by_s: 4.02, until_s: 6}
  - {signal: StoreSignalRange, equals: 0, by_s: 6.04}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 5, by_s: 7.04}
without: {fault: store_signal_range}
