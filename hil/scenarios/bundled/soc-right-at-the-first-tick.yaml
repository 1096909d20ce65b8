version: 1
about: >
  Reported of other BMSs: a battery-empty event fires because SOC is zero for the first tick.
  Here the sensors start late, and SOC must be unknown or right from the first frame.
config: ultracap42
events:
  - {at_s: 0, for_s: 0.5, message: Store_Electrical, spoil: drop}
expect:
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 3, or_unknown: true, by_s: 0, until_s: 3}
  - {signal: DischargeEnergy, above: 5, or_unknown: true, by_s: 0, until_s: 3}
  - {signal: StoreSoc, above: 55, by_s: 3}
  - {signal: WorstSeverity, equals: None, by_s: 0.1, until_s: 3}
without: {settings: {store: {estimator: "hil.scenarios.defects:StartsAtZero"}}}
