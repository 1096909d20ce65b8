version: 2
about: 'The battery''s voltage stops coming: a fault, and no SOC.'
config: ../bms.yaml
start: {temperature_c: 25.0}
events:
- {at_s: 5, message: battery.inputs.voltage, spoil: drop}
expect:
- {signal: BatterySoc, above: 0, by_s: 5}
- {signal: BatterySignalLate, equals: 1, by_s: 5.63}
- {signal: BatterySoc, equals: not available, by_s: 5.63}
without: {fault: battery_signal_late}
