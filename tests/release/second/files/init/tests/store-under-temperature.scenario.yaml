version: 2
about: The store's temperature reads -42, past its threshold.
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, signal: store.inputs.temperature, set: -42.0}
expect:
- {signal: StoreUnderTemperature, equals: 0, by_s: 5}
- {signal: StoreUnderTemperature, equals: 1, by_s: 6.73}
without: {fault: store_under_temperature}
