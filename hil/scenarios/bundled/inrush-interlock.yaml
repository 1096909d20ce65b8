version: 1
about: >
  A crank is announced with the ultracapacitor nearly empty. The converter equalises first, and
  only then does the switch close.
start: {store_soc_pct: 3}
drive:
  - {duration_s: 10, mode: crank, power_w: 0}
expect:
  - {signal: SwitchState, equals: Waiting, by_s: 1.5}
  - {signal: DcdcSetpoint, below: -5, by_s: 1.5}
  - {signal: plant.battery_current_a, above: -80, by_s: 0, until_s: 15}
  - {signal: SwitchState, equals: Closed, by_s: 15}
without:
  settings:
    switch: {max_inrush_a: 1000}
    store: {limits: {max_charge_a: 1000}}
    battery: {limits: {max_discharge_a: 1000}}
