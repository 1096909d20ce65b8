version: 2
about: >
  The estimator raises an exception under load. The load is ramped down, and protection goes on.
settings: {store: {estimator: "hil.scenarios.defects:Raises"}}
drive:
  - {duration_s: 10, mode: assist, power_w: -500}
events:
  - {at_s: 5.5, signal: StoreTemperature, set: 70}
expect:
  - {signal: StoreEstimatorFailed, equals: 1, by_s: 4.05, until_s: 7}
  - {signal: StoreSoc, equals: not available, by_s: 4.05, until_s: 7}
  - {signal: plant.power_w, below: -450, by_s: 3, until_s: 4.5}
  - {signal: DischargePower2s, equals: not available, by_s: 5.05, until_s: 7}
  - {signal: StoreOverTemperature, equals: 1, by_s: 6.6}
without: {fault: store_estimator_failed}
