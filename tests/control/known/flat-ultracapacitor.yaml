about: An ultracapacitor at 0 V is filled within its limits, with no fault, while the VCU is told why it waits.
settings: {tick_s: 0.05}
start: {store_voltage_v: 0, battery_soc_pct: 75}
drive:
  - {duration_s: 60, mode: standby, power_w: 0}
expect:
  - {signal: Waiting, equals: Precharge, by_s: 0.3, until_s: 20}
  - {signal: State, equals: Starting, by_s: 0.3, until_s: 20}
  - {signal: DischargePower2s, equals: 0, by_s: 0.3, until_s: 20}
  - {signal: WorstSeverity, equals: 0, by_s: 0.3, until_s: 46}
  - {signal: plant.store_current_a, below: 100, by_s: 0, until_s: 46}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 3, by_s: 45, until_s: 46}
  - {signal: State, equals: Ready, by_s: 45}
