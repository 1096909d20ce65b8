version: 1
about: >
  Reported of other BMSs: the charge limit oscillates as voltage and temperature derating take
  turns. Here the temperature flickers across its taper while the store is charged near its top.
config: ultracap42
start: {store_soc_pct: 75}
drive:
  - {duration_s: 10, mode: brake, power_w: 400}
events:
  - {at_s: 4.0, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 4.6, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 5.2, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 5.8, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 6.4, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 7.0, for_s: 0.3, signal: StoreTemperature, set: 64.5}
  - {at_s: 7.6, for_s: 0.3, signal: StoreTemperature, set: 64.5}
expect:
  - {signal: ChargePower2s, max_spread: 600, by_s: 4.1, until_s: 8}
  - {signal: ChargePower2s, above: 100, by_s: 4.1, until_s: 8}
without: {settings: {margins: {recovery_pct_per_s: 1000000}}}
