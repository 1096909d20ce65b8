about: A converter that lags by 150 ms, gives 5 % less and saturates early is healthy.
plant:
  dcdc: {delay_s: 0.05, lag_s: 0.1, stop_s: 0.1, gain_pct: 95, max_current_a: 33}
start: {store_soc_pct: 25, battery_soc_pct: 60}
drive:
  - {duration_s: 2.5, mode: idle_stop, power_w: -700}
  - {duration_s: 2.5, mode: brake, power_w: 3000}
expect:
  - {signal: plant.dcdc_current_a, below: -32, by_s: 2}
  - {signal: WorstSeverity, equals: 0, by_s: 0.3, until_s: 5}
