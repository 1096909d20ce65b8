version: 1
about: >
  Reported of other BMSs: a restart moves SOC by several points. Here it comes right after a
  heavy discharge, when the voltage misleads.
config: ultracap42
start: {store_soc_pct: 90}
drive:
  - {duration_s: 4, mode: standby, power_w: 0}
  - {duration_s: 8, mode: standby, power_w: -3000}
  - {duration_s: 10, mode: standby, power_w: 0}
events:
  - {at_s: 13, for_s: 1, bms: "off"}
expect:
  - {signal: StoreSoc, max_spread: 0.5, or_unknown: true, by_s: 12.2, until_s: 16}
  - {signal: StoreSoc, near: plant.store_soc_pct, within: 2, by_s: 16}
without: {saved_state: true}
