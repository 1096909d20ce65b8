version: 1
about: >
  Reported of other BMSs: a debounce timer is never cleared, so a second short dip trips at
  once. Here three short dips pass, and a long one trips.
config: ultracap42
start: {store_soc_pct: 10}
events:
  - {at_s: 4, for_s: 0.15, signal: StoreVoltage, set: 26}
  - {at_s: 4.3, for_s: 0.15, signal: StoreVoltage, set: 26}
  - {at_s: 5, for_s: 0.15, signal: StoreVoltage, set: 26}
  - {at_s: 7, for_s: 1, signal: StoreVoltage, set: 26}
expect:
  - {signal: StoreUnderVoltage, equals: 0, by_s: 1, until_s: 7.19}
  - {signal: StoreUnderVoltage, equals: 1, by_s: 7.22}
without: {settings: {faults: {store: {under_voltage: {delay_s: 0}}}}}
