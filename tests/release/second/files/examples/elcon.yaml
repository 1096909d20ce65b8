# An Elcon or TC charger on a bus of its own charges 24 lithium-ion cells. Not tried on a charger.

extends: li-ion
bus:
  dbc: [elcon.dbc, hess.dbc]
store:
  series: 24
  limits: {min_voltage_v: 72, max_voltage_v: 100.8}
outputs:
  second_bus: {channel: can1, bitrate: 250000}  # 500000 for the 6.6 kW units.
  charging: {voltage_v: 98}
  messages:
    Elcon_Command:
      bus: second
      signals:
        MaxVoltage: charge_voltage_v
        MaxCurrent: min(charge_current_a, 16)   # 16 A is all that the mains socket gives.
        Control: {value: charge_allowed, table: {true: Charge, false: Stop}}
