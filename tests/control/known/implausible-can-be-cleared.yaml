about: A voltage glitch latches signal_implausible, and the store then runs down. It must be clearable.
start: {store_soc_pct: 88, battery_soc_pct: 75}
drive:
  - {duration_s: 5, mode: standby, power_w: 0}
  - {duration_s: 4, mode: standby, power_w: -5000}
  - {duration_s: 20, mode: standby, power_w: 0}
events:
  - {at_s: 1, for_s: 3, signal: StoreVoltage, add: -6}
  - {at_s: 5, for_s: 4, vcu: ignore_limits}
  - {at_s: 3.5, vcu: clear_faults}
  - {at_s: 10, vcu: clear_faults}
expect:
  - {signal: StoreSignalImplausible, equals: 1, by_s: 3, until_s: 9.9}
  - {signal: StoreSignalImplausible, equals: 0, by_s: 10.5}
  - {signal: DischargePower2s, above: 500, by_s: 11.5}
