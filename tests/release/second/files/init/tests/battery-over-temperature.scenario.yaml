version: 2
about: The battery's temperature reads 62, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: battery.inputs.temperature, set: 62.0}
expect:
- {signal: BatteryOverTemperature, equals: 0, by_s: 5}
- {signal: BatteryOverTemperature, equals: 1, by_s: 6.73}
without: {fault: battery_over_temperature}
