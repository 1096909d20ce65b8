version: 1
about: A config beside its own hess.dbc, with spoilt frames and a second BMS.
config: ../init/bms.yaml
settings: {faults: {store: {over_temperature: {threshold: 40, delay_s: 0.1}}}}
start: {store_soc_pct: 70, battery_soc_pct: 55, temperature_c: 20, seed: 3}
events:
  - {at_s: 1, for_s: 0.5, message: Battery_Electrical, spoil: crc}
  - {at_s: 2, for_s: 0.5, signal: StoreTemperature, add: 30}
  - {at_s: 3, for_s: 0.5, bus: second_bms}
expect:
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 5, by_s: 0.9}
  - {signal: StoreSoc, max_step: 1, max_spread: 3, or_unknown: true, by_s: 0.5, until_s: 3}
  - {signal: BadCrc, equals: 1, by_s: 1.2, until_s: 1.5}
  - {signal: BatterySoc, equals: not available, by_s: 1.2, until_s: 1.5}
  - {signal: StoreOverTemperature, equals: 1, by_s: 2.4}
  - {signal: SecondBms, equals: 1, by_s: 3.3}
  - {signal: plant.outside_limits_s, below: 0.01, by_s: 3.3}
without: {fault: bad_crc}
