version: 2
about: The battery's temperature reads -37, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: battery.inputs.temperature, set: -37.0}
expect:
- {signal: BatteryUnderTemperature, equals: 0, by_s: 5}
- {signal: BatteryUnderTemperature, equals: 1, by_s: 6.73}
without: {fault: battery_under_temperature}
