version: 2
about: The battery's voltage reads 44.88, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: battery.inputs.voltage, set: 44.88}
expect:
- {signal: BatteryOverVoltage, equals: 0, by_s: 5}
- {signal: BatteryOverVoltage, equals: 1, by_s: 5.65}
without: {fault: battery_over_voltage}
