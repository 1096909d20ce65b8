version: 2
about: The store's voltage reads 26.24, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: store.inputs.voltage, set: 26.24}
expect:
- {signal: StoreUnderVoltage, equals: 0, by_s: 5}
- {signal: StoreUnderVoltage, equals: 1, by_s: 5.75}
without: {fault: store_under_voltage}
