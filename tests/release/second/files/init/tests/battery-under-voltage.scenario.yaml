version: 2
about: The battery's voltage reads 29.18, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: battery.inputs.voltage, set: 29.18}
expect:
- {signal: BatteryUnderVoltage, equals: 0, by_s: 5}
- {signal: BatteryUnderVoltage, equals: 1, by_s: 5.75}
without: {fault: battery_under_voltage}
