version: 2
about: 'The store''s voltage stops coming: a fault, and no SOC.'
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, message: store.inputs.voltage, spoil: drop}
expect:
- {signal: StoreSoc, above: 0, by_s: 5}
- {signal: StoreSignalLate, equals: 1, by_s: 5.63}
- {signal: StoreSoc, equals: not available, by_s: 5.63}
without: {fault: store_signal_late}
