# A plain pack to extend: 12 lithium-ion cells of 50 Ah, measured by the sensors of hess.dbc.
# Set your own series, limits and inputs. The cell model is generic: fit yours with
# `bms characterize`. `bms init` writes out every setting, with the fault table.

version: 1                            # Format version of this file.
reference_power_w: 1000               # Available energy is what can flow at this power.
store:                                # The battery.
  chemistry: li-ion                   # li-ion, lfp, lead-acid, ultracap or lic.
  series: 12                          # Cells in series.
  limits:                             # What the published limits and the faults are based on.
    min_voltage_v: 36                 # Lowest voltage of the pack: 3.0 V a cell.
    max_voltage_v: 50.4               # Highest voltage: 4.2 V a cell.
    max_discharge_a: 200              # Largest discharging current.
    max_charge_a: 100                 # Largest charging current.
    min_temperature_c: -25            # No current below this temperature.
    min_charge_temperature_c: 0       # No charging below this temperature.
    max_temperature_c: 55             # No current above this temperature.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current; charging is positive.
      signal: Store_Electrical.StoreCurrent  # Message.Signal in a DBC.
    voltage:                          # Its voltage.
      signal: Store_Electrical.StoreVoltage  # Message.Signal in a DBC.
    temperature:                      # Its temperature, or a list of probes; null if there is none.
      signal: Store_Thermal.StoreTemperature  # Message.Signal in a DBC.
  cell:                               # A generic NMC cell, not a measured one.
    capacity_ah: 50                   # Charge between 0 and 100 % SOC.
    ocv:                              # Open-circuit voltage by SOC.
      soc_pct: [0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]  # The table's columns.
      discharge_v:                    # Rested voltage.
        - [3.0, 3.35, 3.45, 3.55, 3.61, 3.65, 3.71, 3.8, 3.89, 3.98, 4.08, 4.19]
    circuit:                          # Equivalent circuit by temperature.
      temperature_c: [-20, 0, 25, 45]  # The tables' rows.
      series_ohm: [0.008, 0.0036, 0.0016, 0.0012]  # Resistance that acts at once.
      branches:                       # Polarisation.
        - tau_s: 15                   # Time constant of this RC pair.
          ohm: [0.004, 0.0018, 0.0008, 0.0006]  # Its resistance.
        - tau_s: 200                  # Time constant of this RC pair.
          ohm: [0.004, 0.0018, 0.0008, 0.0006]  # Its resistance.
      error_v: 0.03                   # One sigma of the model's error: large, as it is generic.
