# 16 LFP cells of 100 Ah, which an inverter reads as a Pylontech battery. Not tried on an inverter.
# The measurements come as in hess.dbc, until you map your own. The cell model is generic: fit
# yours with `bms characterize`.

version: 1                            # Format version of this file.
reference_power_w: 1000               # Available energy is what can flow at this power.
bus:                                  # The CAN bus.
  channel: can0                       # The adapter's channel.
  bitrate: 500000                     # Bit/s.
  dbc: [pylontech.dbc, hess.dbc]      # What the inverter reads, and the sensors' frames.
store:                                # The battery.
  chemistry: lfp                      # li-ion, lfp, lead-acid, ultracap or lic.
  series: 16                          # Cells in series.
  limits:                             # What the published limits and the faults are based on.
    min_voltage_v: 44.8               # Lowest voltage of the pack: 2.8 V a cell.
    max_voltage_v: 58.4               # Highest voltage: 3.65 V a cell.
    max_discharge_a: 100              # Largest discharging current.
    max_charge_a: 50                  # Largest charging current.
    min_temperature_c: -20            # No current below this temperature.
    min_charge_temperature_c: 0       # No charging below this temperature.
    max_temperature_c: 55             # No current above this temperature.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current; charging is positive.
      signal: Store_Electrical.StoreCurrent  # Message.Signal in a DBC.
    voltage:                          # Its voltage.
      signal: Store_Electrical.StoreVoltage  # Message.Signal in a DBC.
    temperature:                      # Its temperature, or a list of probes; null if there is none.
      signal: Store_Thermal.StoreTemperature  # Message.Signal in a DBC.
  full_charge:                        # How a completed charge is recognised.
    voltage_v: 56                     # The voltage is at least this,
    current_a: 5                      # and the current below this.
  cell:                               # A generic LFP cell, not a measured one.
    capacity_ah: 100                  # Charge between 0 and 100 % SOC.
    ocv:                              # Open-circuit voltage by SOC.
      soc_pct: [0, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99, 100]  # The table's columns.
      discharge_v:                    # Rested after a discharge.
        - [2.7, 2.95, 3.11, 3.19, 3.23, 3.262, 3.28, 3.285, 3.29, 3.305, 3.325, 3.33, 3.334, 3.345, 3.38, 3.53]
      charge_v:                       # Rested after a charge.
        - [2.72, 2.99, 3.15, 3.22, 3.265, 3.295, 3.305, 3.309, 3.315, 3.335, 3.343, 3.347, 3.352, 3.37, 3.41, 3.55]
    circuit:                          # Equivalent circuit by temperature.
      temperature_c: [-20, 0, 25, 45]  # The tables' rows.
      series_ohm: [0.003, 0.0014, 0.0006, 0.0005]  # Resistance that acts at once.
      branches:                       # Polarisation.
        - tau_s: 20                   # Time constant of this RC pair.
          ohm: [0.002, 0.0009, 0.0004, 0.0003]  # Its resistance.
        - tau_s: 300                  # Time constant of this RC pair.
          ohm: [0.002, 0.0009, 0.0004, 0.0003]  # Its resistance.
      error_v: 0.03                   # One sigma of the model's error: large, as it is generic.
outputs:                              # What is sent.
  hess: false                         # The inverter's bus gets none of the messages of hess.dbc.
  charging:                           # How a charge ends.
    voltage_v: 56.8                   # 3.55 V a cell.
    float_v: null                     # Once it is full; null is 3.4 V a cell. For Victron, see examples/victron.yaml.
  messages:                           # Each goes once a second.
    Pylon_Limits:                     # The currents are zero while unknown, and on stop.
      signals:
        ChargeVoltageLimit: charge_voltage_v
        ChargeCurrentLimit: charge_current_a
        DischargeCurrentLimit: discharge_current_a
        DischargeVoltageLimit: discharge_voltage_v
    Pylon_Soc:                        # Held back while SOC is unknown: 0 % would force a charge.
      signals:
        Soc: usable_soc_pct
        Soh: {value: store_capacity_pct, unknown: 100}  # As configured, if the estimator learns none.
        FineSoc: usable_soc_pct
    Pylon_Measured:                   # Held back while a value is unknown: the protocol cannot say so.
      signals:
        PackVoltage: store_voltage_v
        PackCurrent: store_current_a
        PackTemperature: {value: store_working_temperature_c, hold: true}
    Pylon_Alarms:
      signals:
        OverVoltageTrip: max('fault_store_*over_voltage')
        UnderVoltageTrip: max('fault_store_*under_voltage')
        HotTrip: max('fault_store_*over_temperature', 'fault_store_thermal_alarm_*')
        ColdTrip: fault_store_under_temperature or fault_store_cold_charging
        DischargeOverCurrentTrip: fault_store_discharge_over_current
        ChargeOverCurrentTrip: fault_store_charge_over_current
        SystemError: max('fault_store_signal_*', fault_store_current_reversed, fault_second_bms, 'fault_*_failed')
        Modules: 1
        LetterP: 0x50
        LetterN: 0x4E
    Pylon_Requests:
      signals:
        ChargeAllowed: charge_allowed
        DischargeAllowed: discharge_allowed
        ForceCharge1: {value: 'latch(usable_soc_pct < 3, usable_soc_pct > 10)', unknown: 0}
    Pylon_Maker:                      # "PYLON" and three spaces.
      id: 0x35E
      data: [0x50, 0x59, 0x4C, 0x4F, 0x4E, 0x20, 0x20, 0x20]
      period_s: 1
