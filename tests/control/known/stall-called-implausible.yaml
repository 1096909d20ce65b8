about: The load ends just before a long stall does. All frames have waited, and no sensor is at fault.
start: {store_soc_pct: 90}
drive:
  - {duration_s: 0.5, mode: assist, power_w: 0}
  - {duration_s: 4.4, mode: assist, power_w: -3500}
  - {duration_s: 3, mode: standby, power_w: 0}
events:
  - {at_s: 0, vcu: ignore_limits}
  - {at_s: 0.4, for_s: 4.6, bms: stalled}
expect:
  - {signal: StoreSignalImplausible, equals: 0, by_s: 5.2, until_s: 7}
