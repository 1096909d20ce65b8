version: 2
about: >
  The battery's estimator gives NaN. The battery is left alone, and the ultracapacitor serves on.
settings: {battery: {estimator: "hil.scenarios.defects:GivesNan"}}
expect:
  - {signal: BatteryEstimatorFailed, equals: 1, by_s: 4.05, until_s: 5}
  - {signal: BatterySoc, equals: not available, by_s: 4.05, until_s: 5}
  - {signal: DcdcEnable, equals: "Off", by_s: 4.05, until_s: 5}
  - {signal: DischargePower2s, above: 500, by_s: 4.05, until_s: 5}
without: {fault: battery_estimator_failed}
