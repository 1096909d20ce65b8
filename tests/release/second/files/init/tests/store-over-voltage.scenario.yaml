version: 2
about: The store's voltage reads 44.88, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: store.inputs.voltage, set: 44.88}
expect:
- {signal: StoreOverVoltage, equals: 0, by_s: 5}
- {signal: StoreOverVoltage, equals: 1, by_s: 5.65}
without: {fault: store_over_voltage}
