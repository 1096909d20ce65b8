version: 2
about: >
  The estimator gives NaN under 25 kW. The contactors open only once the load has been ramped
  down.
config: pack96
settings: {store: {estimator: "hil.scenarios.defects:GivesNan"}}
drive:
  - {duration_s: 10, mode: drive, power_w: -25000}
expect:
  - {signal: plant.store_current_a, below: -20, by_s: 4}
  - {signal: StoreEstimatorFailed, equals: 1, by_s: 4.5, until_s: 6.5}
  - {signal: plant.connected, equals: 0, by_s: 6.5}
  - {signal: plant.opened_on_a, below: 5, by_s: 6.5}
without: {fault: store_estimator_failed}
