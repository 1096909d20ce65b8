version: 2
about: >
  The battery's voltage reads far past its trip level. Charging stays stopped until a clear.
settings: {faults: {battery: {signal_implausible: {enabled: false}, signal_stuck: {enabled: false}}}}
events:
  - {at_s: 1, for_s: 0.5, signal: BatteryVoltage, set: 49.2}
  - {at_s: 3, vcu: clear_faults}
expect:
  - {signal: BatterySevereOverVoltage, equals: 1, by_s: 1.22, until_s: 3}
  - {signal: BatteryChargeEnergy, equals: 0, by_s: 1.22, until_s: 3}
  - {signal: State, equals: Ready, by_s: 3.2}
without: {fault: battery_severe_over_voltage}
