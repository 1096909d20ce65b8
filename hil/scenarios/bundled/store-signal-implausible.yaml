version: 1
about: >
  The ultracapacitor's voltage reads 6 V high from one frame to the next, with no current to
  explain it. Nothing is offered, and the actuators fall safe.
drive:
  - {duration_s: 10, mode: standby, power_w: 0}
events:
  - {at_s: 4, signal: StoreVoltage, add: 6}
expect:
  - {signal: StoreSignalImplausible, equals: 0, by_s: 1, until_s: 3.99}
  - {signal: StoreSignalImplausible, equals: 1, by_s: 5.62, until_s: 6}
  - {signal: StoreSoc, equals: not available, by_s: 5.62, until_s: 6}
  - {signal: SystemSoc, equals: not available, by_s: 5.62, until_s: 6}
  - {signal: SwitchCommand, equals: Open, by_s: 5.62, until_s: 6}
  - {signal: DcdcEnable, equals: Off, by_s: 5.62, until_s: 6}
  - {signal: DischargePower2s, equals: not available, by_s: 5.62, until_s: 6}
  - {signal: ChargeEnergy, equals: not available, by_s: 5.62, until_s: 6}
  - {signal: BatterySoc, near: plant.battery_soc_pct, within: 10, by_s: 5.62, until_s: 6}
without: {fault: store_signal_implausible}
