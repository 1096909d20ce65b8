# The 42 V hybrid store with another maker's converter and vehicle controller, both made up.

extends: hess42
bus:
  dbc: [converter.dbc, hess.dbc]
vcu:
  ignition:
    signal: Vehicle_State.Key
    table: {Out: 0, Accessory: 0, Run: 1, Start: 1}
  mode:
    signal: Vehicle_State.Phase
    table: {10: standby, 20: idle_stop, 30: crank, 40: assist, 50: drive, 60: brake_soon, 70: brake}
  clear_faults: null
dcdc:
  feedback: {signal: Conv_State.LowSideCurrent, scale: -1, valid_if: {Failed: 0}}
outputs:
  messages:
    Conv_Control:
      signals:
        Request: {value: dcdc_enable, table: {false: Standby, true: Run}}
        CurrentDemand: {value: dcdc_setpoint_a, scale: -1}  # Ours is positive into the battery.
        VoltageCeiling: 48
      counter: Alive
      checksum: {signal: Check, kind: crc8_j1850}
