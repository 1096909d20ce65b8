# The preset `pylontech` for a Victron system. Not tried on one.
#
# At a charge voltage of 55 V or less, Victron's controller takes a Pylontech battery for one of 15
# cells, and raises a current limit of 0 A to 6 A or more. So the voltage that is sent stays above.

extends: pylontech
bus:
  dbc: [victron.dbc, pylontech.dbc, hess.dbc]
outputs:
  charging: {float_v: 55.2}
  messages:
    Pylon_Limits:
      signals:
        ChargeVoltageLimit: max(charge_voltage_v, 55.2)  # A high cell then tapers the current alone.
    Victron_Alarms:                     # 1 is active, and 2 is not.
      signals:
        GeneralAlarm: 2 - (severity >= 3)
        HighVoltageAlarm: 2 - max('fault_store_*over_voltage')
        LowVoltageAlarm: 2 - max('fault_store_*under_voltage', fault_store_deep_discharge)
        HighTemperatureAlarm: 2 - max('fault_store_*over_temperature', 'fault_store_thermal_alarm_*')
        LowTemperatureAlarm: 2 - fault_store_under_temperature
        LowChargeTemperatureAlarm: 2 - fault_store_cold_charging
        HighCurrentAlarm: 2 - fault_store_discharge_over_current
        HighChargeCurrentAlarm: 2 - fault_store_charge_over_current
        InternalAlarm: 2 - max('fault_store_signal_*', fault_store_current_reversed, fault_second_bms, 'fault_*_failed')
