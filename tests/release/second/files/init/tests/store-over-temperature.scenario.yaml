version: 2
about: The store's temperature reads 67, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: store.inputs.temperature, set: 67.0}
expect:
- {signal: StoreOverTemperature, equals: 0, by_s: 5}
- {signal: StoreOverTemperature, equals: 1, by_s: 6.73}
without: {fault: store_over_temperature}
