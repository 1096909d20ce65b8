about: The battery overheats during a crank. It is switched out, and the ultracapacitor serves on.
start: {store_soc_pct: 70}
drive:
  - {duration_s: 10, mode: crank, power_w: -500}
events:
  - {at_s: 3, for_s: 3, signal: BatteryTemperature, set: 70}
expect:
  - {signal: SwitchState, equals: Closed, by_s: 2.5}
  - {signal: BatteryOverTemperature, equals: 1, by_s: 4.02, until_s: 6}
  - {signal: SwitchCommand, equals: Open, by_s: 4.02, until_s: 6}
  - {signal: DischargePower2s, above: 500, by_s: 4.2, until_s: 8}
  - {signal: State, equals: Ready, by_s: 6.2}
without: {fault: battery_over_temperature}
