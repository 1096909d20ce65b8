# A 42 V mild-hybrid store: 18 ultracapacitors of 1700 F on the net, and a 36 V VRLA battery
# behind a switch and a DC/DC converter (Song et al., J. Power Electronics 10(6), 2010).
# The cell models are reconstructions: fit your own with `bms characterize`.

version: 1                            # Format version of this file.
tick_s: 0.01                          # Period of estimation, protection and control.
startup_s: 2                          # Inputs that have never come are a fault only after this long.
reference_power_w: 500                # Available energy is what can flow at this power; null is a gentle rate for the store.

bus:                                  # The CAN bus.
  interface: socketcan                # Any python-can interface.
  channel: vcan0                      # Its channel.
  bitrate: 500000                     # Bit/s.
  options: {}                         # Further arguments for python-can, such as {tty_baudrate: 921600}.
  listen_only: false                  # Estimate, but never transmit.
  dbc: [hess.dbc]                     # DBC files, found beside this file or else among the bundled ones.
  open_wait_s: 3                      # How long to wait at the start for an adapter that is not there yet.
  retry_s: 0.25                       # Pause between tries to open the adapter.
  refused_s: 0.3                      # The link is down once the adapter has taken no frame for this long.
  silence_s: 1.5                      # An adapter that has heard nothing for this long is set up again.
  settle_s: 0.25                      # The link is up again once it has worked for this long.

daemon:                               # Saved state and logs.
  save_period_s: 5                    # How often the state is saved.
  stale_s: 0.25                       # Frames are not sent if their tick has overrun by this much.
  status_period_s: 30                 # How often a status line is printed.
  log_file_mb: 100                    # --log starts a new file at this size.
  log_total_mb: 1000                  # It deletes the oldest files to stay within this.
  trips_kept: 50                      # So many trips are kept for `bms faults`, each with 10 s of frames.
  socket: true                        # Lets this user's `bms clear`, `bms faults` and `bms monitor` reach it, on 127.0.0.1.

vcu:                                  # What the vehicle control unit sends.
  required: true                      # A silent VCU is a fault. Otherwise silence counts as ignition on.
  ignition:                           # 0 off, 1 on.
    signal: VCU_Command.Ignition      # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
    timeout_s: null                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
  mode:                               # 0 standby, 1 idle stop, 2 crank, 3 assist, 4 drive, 5 braking soon, 6 braking.
    signal: VCU_Command.Mode          # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
    timeout_s: null                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
  clear_faults:                       # A change from 0 to 1 clears the latched faults whose cause is gone.
    signal: VCU_Command.ClearFaults   # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
    timeout_s: null                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.

store:                                # The store that is always connected: the only one, or the fast one of two.
  chemistry: ultracap                 # li-ion, lfp, lead-acid, ultracap or lic.
  series: 18                          # Cells in series.
  parallel: 1                         # Cells in parallel.
  limits:                             # What the VCU and the converter are kept within.
    min_voltage_v: 27                 # Lowest terminal voltage of the whole store.
    max_voltage_v: 44                 # Highest terminal voltage.
    max_discharge_a: 250              # Largest discharging current.
    max_charge_a: 150                 # Largest charging current.
    min_cell_v: null                  # Lowest voltage of any cell, where cells are measured; null is its share of min_voltage_v.
    max_cell_v: null                  # Highest voltage of any cell; null is its share of max_voltage_v.
    min_temperature_c: -40            # No current below this temperature.
    min_charge_temperature_c: -40     # No charging below this temperature.
    max_temperature_c: 65             # No current above this temperature.
    taper_c: 5                        # The current limits fall to zero over this span inside each temperature limit.
    hysteresis_c: 1.5                 # They rise again only once the temperature has come back by this much.
  health: unknown                     # Its state of health: unknown, as_configured, or {capacity_pct: 80, resistance_pct: 170}.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current.
      signal: Store_Electrical.StoreCurrent  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      scale: 1                        # Factor to A, V or °C; negative turns the sign, as charging must be positive.
      offset: 0                       # Added after scaling.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
      not_available: []               # Raw values that mean no reading, besides those that the DBC names so.
      min: null                       # Lowest reading of a working sensor; null follows from the store's limits.
      max: null                       # Highest reading of a working sensor; null follows from the store's limits.
      counter: null                   # A rolling counter in the same frame, to be checked.
      valid_if: {}                    # Raw values that other signals of the same frame must have; a list allows several.
      select: {}                      # Raw values, such as an instance, that mark this sender's frames. Others are passed over.
      table: {}                       # What each raw value means, for another maker's modes or states. Others are no reading.
      id: null                        # The frame's id, if not the DBC's.
      source_address: null            # The J1939 sender; null is the DBC's, or the first one heard if that is 0xFE.
      bus: first                      # first, or second for outputs.second_bus.
      isotp: false                    # Its message is an ISO-TP answer, which the DBC describes joined, from its length byte on.
      optional: false                 # For a temperature: assumed_temperature_c is used if it has never come.
    voltage:                          # Its terminal voltage.
      signal: Store_Electrical.StoreVoltage  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    temperature:                      # Its temperature, or a list of probes; null takes assumed_temperature_c.
      signal: Store_Thermal.StoreTemperature  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    highest_cell: null                # Voltage of its highest cell, if measured.
    lowest_cell: null                 # Voltage of its lowest cell, if measured.
    connected: null                   # 1 while a contactor joins the voltage sensor to the store, if that is reported.
    behind_contactor: null            # Whether the voltage is measured behind a contactor; null allows that it may be.
  cells: null                         # Every cell's voltage, the probes and balancing; null if they are not measured.
  assumed_temperature_c: 25           # Used only where no temperature is mapped or logged.
  sensors:                            # How good the sensors are; sets the uncertainty of SOC.
    current_offset_a: 0.02            # One sigma of the current sensor's offset; null is C/50.
    current_gain_pct: 0.8             # One sigma of its gain error.
    voltage_gain_pct: 0.29            # One sigma of the voltage sensor's gain error, beyond the model's error_v.
  estimator: adaptive                 # The estimator whose SOC is published.
  compare: [dynamic]                  # Estimators that run beside it.
  rest:                               # What counts as a rest, and the ignition-on rule.
    current_a: 0.5                    # The store rests below this current; null is C/25.
    time_s: 1800                      # After this long a rest the voltage is the OCV.
    band_pct: 0                       # At ignition on, the OCV replaces the stored SOC only if they differ by more than this.
  full_charge: null                   # How a completed charge is recognised; null if it is not.
  settings:                           # Each estimator's own settings.
    coulomb:                          # Charge counting.
      recalibrate: null               # Correct the count after a long rest and at full charge; null is for lead-acid only.
      correction_s: 60                # Time over which such a correction is fed in.
    dynamic:                          # Dynamic compensation.
      quiet_current_a: 5              # The voltage is trusted up to this current; null is 12 C for an ultracapacitor, else C/20.
      quiet_s: null                   # How long the current must stay that low; null is 5 s for an ultracapacitor, else 300 s.
      threshold_pct: 5                # Smallest difference between count and voltage that is corrected.
      correction_s: 10                # Time over which a correction is fed in (the paper's Δt_C).
      follow_current: false           # Correct upwards only while charging, and downwards only while discharging.
    reset:                            # ocv-reset, dcir-reset and mixed-reset.
      average_tau_s: null             # T_A, which weights the past current; null is the mean of the circuit's time constants.
      relax_s: null                   # Rest before an OCV reset; null is three times the circuit's shortest time constant.
      steady_pct: 5                   # A DCIR reset needs the current this close to the weighted current,
      steady_s: 3                     # for this long.
      drift_pct: 0.5                  # A reset is due once the count may have drifted this far since the last one.
      polarisation_error_pct: 20      # One sigma of the voltage drop that a reset predicts.
      correction_s: 10                # Time over which a reset is fed in.
    ekf:                              # The one-RC Kalman filter, alone and within partition.
      polarisation_error_pct: 20      # One sigma of the voltage drop that the one-RC model predicts.
      voltage_error_s: 300            # How long an error of the model's voltage lasts; longer trusts the voltage less.
      current_error_s: 1800           # How long an error of the current sensor lasts; longer trusts the count less.
      max_correction_pct_per_s: 0.5   # The published SOC follows the filter's corrections no faster than this.
      identify_every_s: 1             # Period of the least-squares identification.
      memory_s: 60                    # Its forgetting: a sample of this age has 1/e of its weight.
    partition:                        # The voltage zones; `bms zones` finds them.
      low_v: null                     # The filter runs below this voltage of one cell; null is the OCV at 20 % SOC.
      high_v: null                    # The filter runs above this voltage of one cell; null is the OCV at 80 % SOC.
      hysteresis_v: 0.01              # A cell's voltage must pass a border by this much to change the zone.
    adaptive:                         # The self-calibrating filter.
      step_s: null                    # Period of the filter; null is 4 s for a capacitor, else 10 s.
      max_correction_pct_per_s: null  # Corrections reach the published SOC no faster; null is 0.3 for a capacitor, else 0.1.
      voltage_doubt: 1                # Scales the error that the model's voltage is taken to have; more trusts the count more.
      capacity_sigma_pct: 1           # One sigma of the configured capacity, if the store has not aged.
      aged_chance_pct: null           # The chance that it has, until the data tell; 0 for a new store, null for an unknown age.
      lost_sigmas: 4                  # A lasting voltage error of this many sigma means that SOC is wrong.
      pause_s: 120                    # A small current that stays steady this long is probably the sensor's offset.
      averaged_voltage: false         # A sample's voltage is the mean over its interval (up to 1 s), not the value at its end.
  cell:                               # The model of one cell.
    capacity_ah: 0.41                 # Charge between 0 and 100 % SOC.
    charge_efficiency: 1              # Share of the charging current that is stored.
    discharge_efficiency: 1           # Charge delivered over charge taken from the cell.
    ocv:                              # Open-circuit voltage by SOC, temperature and direction.
      soc_pct: [0, 50, 100]           # The tables' columns.
      temperature_c: [-40, 25, 65]    # The tables' rows.
      discharge_v:                    # Rested voltage after a discharge.
        - [1.5097, 1.9946, 2.4753]
        - [1.5094, 1.9786, 2.4439]
        - [1.5092, 1.9692, 2.4255]
      charge_v:                       # Rested voltage after a charge; null if it is the same.
        - [1.5108, 1.9957, 2.4765]
        - [1.5105, 1.9797, 2.445]
        - [1.5103, 1.9703, 2.4266]
      hysteresis_pct: 8               # Change of SOC that takes the voltage from one of these curves to the other.
    circuit:                          # Equivalent circuit by SOC and temperature.
      soc_pct: [0, 100]               # The tables' columns.
      temperature_c: [-40, -20, 0, 25, 50, 65]  # The tables' rows.
      series_ohm: [0.001, 0.00077, 0.00059, 0.00043, 0.00031, 0.00025]  # Resistance that acts at once.
      charging_ohm: 0                 # Further series resistance while charging (a lead-acid battery's charge acceptance).
      branches:                       # RC pairs: polarisation, or an ultracapacitor's charge redistribution.
        - tau_s: 0.3                  # Time constant of this RC pair.
          ohm: [0.00081, 0.00063, 0.00048, 0.00035, 0.00025, 0.00021]  # Its resistance, at a small current.
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 42                   # Time constant of this RC pair.
          ohm: [0.0041, 0.0032, 0.0025, 0.0018, 0.0013, 0.0011]  # Its resistance, at a small current.
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
      error_v: 0.003                  # One sigma of this model's voltage error.
      diffusion_s: 0                  # Solid diffusion's radius squared over diffusivity, by temperature_c; 0 if it never limits.
    cut_off: null                     # The charge that current and cold leave unusable; null if the circuit shows all of it.
    untested: null                    # What the model's logs could not tell; it adds to circuit.error_v.
    simulated_from: null              # The parameter set that it was simulated from; null if it was not.

battery:                              # A second store, behind the switch and the DC/DC converter.
  chemistry: lead-acid                # li-ion, lfp, lead-acid, ultracap or lic.
  series: 18                          # Cells in series.
  parallel: 1                         # Cells in parallel.
  limits:                             # What the VCU and the converter are kept within.
    min_voltage_v: 30                 # Lowest terminal voltage of the whole store.
    max_voltage_v: 44                 # Highest terminal voltage.
    max_discharge_a: 150              # Largest discharging current.
    max_charge_a: 60                  # Largest charging current.
    min_cell_v: null                  # Lowest voltage of any cell, where cells are measured; null is its share of min_voltage_v.
    max_cell_v: null                  # Highest voltage of any cell; null is its share of max_voltage_v.
    min_temperature_c: -35            # No current below this temperature.
    min_charge_temperature_c: -30     # No charging below this temperature.
    max_temperature_c: 60             # No current above this temperature.
    taper_c: 5                        # The current limits fall to zero over this span inside each temperature limit.
    hysteresis_c: 1.5                 # They rise again only once the temperature has come back by this much.
  health: unknown                     # Its state of health: unknown, as_configured, or {capacity_pct: 80, resistance_pct: 170}.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current.
      signal: Battery_Electrical.BatteryCurrent  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      scale: 1                        # Factor to A, V or °C; negative turns the sign, as charging must be positive.
      offset: 0                       # Added after scaling.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
      not_available: []               # Raw values that mean no reading, besides those that the DBC names so.
      min: null                       # Lowest reading of a working sensor; null follows from the store's limits.
      max: null                       # Highest reading of a working sensor; null follows from the store's limits.
      counter: null                   # A rolling counter in the same frame, to be checked.
      valid_if: {}                    # Raw values that other signals of the same frame must have; a list allows several.
      select: {}                      # Raw values, such as an instance, that mark this sender's frames. Others are passed over.
      table: {}                       # What each raw value means, for another maker's modes or states. Others are no reading.
      id: null                        # The frame's id, if not the DBC's.
      source_address: null            # The J1939 sender; null is the DBC's, or the first one heard if that is 0xFE.
      bus: first                      # first, or second for outputs.second_bus.
      isotp: false                    # Its message is an ISO-TP answer, which the DBC describes joined, from its length byte on.
      optional: false                 # For a temperature: assumed_temperature_c is used if it has never come.
    voltage:                          # Its terminal voltage.
      signal: Battery_Electrical.BatteryVoltage  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    temperature:                      # Its temperature, or a list of probes; null takes assumed_temperature_c.
      signal: Battery_Thermal.BatteryTemperature  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: null                 # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    highest_cell: null                # Voltage of its highest cell, if measured.
    lowest_cell: null                 # Voltage of its lowest cell, if measured.
    connected: null                   # 1 while a contactor joins the voltage sensor to the store, if that is reported.
    behind_contactor: null            # Whether the voltage is measured behind a contactor; null allows that it may be.
  cells: null                         # Every cell's voltage, the probes and balancing; null if they are not measured.
  assumed_temperature_c: 25           # Used only where no temperature is mapped or logged.
  sensors:                            # How good the sensors are; sets the uncertainty of SOC.
    current_offset_a: 0.02            # One sigma of the current sensor's offset; null is C/50.
    current_gain_pct: 0.8             # One sigma of its gain error.
    voltage_gain_pct: 0.29            # One sigma of the voltage sensor's gain error, beyond the model's error_v.
  estimator: adaptive                 # The estimator whose SOC is published.
  compare: [coulomb]                  # Estimators that run beside it.
  rest:                               # What counts as a rest, and the ignition-on rule.
    current_a: 0.2                    # The store rests below this current; null is C/25.
    time_s: 7200                      # After this long a rest the voltage is the OCV.
    band_pct: 0                       # At ignition on, the OCV replaces the stored SOC only if they differ by more than this.
  full_charge:                        # How a completed charge is recognised; null if it is not.
    voltage_v: 42.3                   # The store is full when its voltage is at least this,
    current_a: 0.3                    # while the charging current is below this,
    time_s: 60                        # for this long.
  settings:                           # Each estimator's own settings.
    coulomb:                          # Charge counting.
      recalibrate: true               # Correct the count after a long rest and at full charge; null is for lead-acid only.
      correction_s: 60                # Time over which such a correction is fed in.
    dynamic:                          # Dynamic compensation.
      quiet_current_a: null           # The voltage is trusted up to this current; null is 12 C for an ultracapacitor, else C/20.
      quiet_s: null                   # How long the current must stay that low; null is 5 s for an ultracapacitor, else 300 s.
      threshold_pct: 5                # Smallest difference between count and voltage that is corrected.
      correction_s: 10                # Time over which a correction is fed in (the paper's Δt_C).
      follow_current: false           # Correct upwards only while charging, and downwards only while discharging.
    reset:                            # ocv-reset, dcir-reset and mixed-reset.
      average_tau_s: null             # T_A, which weights the past current; null is the mean of the circuit's time constants.
      relax_s: null                   # Rest before an OCV reset; null is three times the circuit's shortest time constant.
      steady_pct: 5                   # A DCIR reset needs the current this close to the weighted current,
      steady_s: 3                     # for this long.
      drift_pct: 0.5                  # A reset is due once the count may have drifted this far since the last one.
      polarisation_error_pct: 20      # One sigma of the voltage drop that a reset predicts.
      correction_s: 10                # Time over which a reset is fed in.
    ekf:                              # The one-RC Kalman filter, alone and within partition.
      polarisation_error_pct: 20      # One sigma of the voltage drop that the one-RC model predicts.
      voltage_error_s: 300            # How long an error of the model's voltage lasts; longer trusts the voltage less.
      current_error_s: 1800           # How long an error of the current sensor lasts; longer trusts the count less.
      max_correction_pct_per_s: 0.5   # The published SOC follows the filter's corrections no faster than this.
      identify_every_s: 1             # Period of the least-squares identification.
      memory_s: 60                    # Its forgetting: a sample of this age has 1/e of its weight.
    partition:                        # The voltage zones; `bms zones` finds them.
      low_v: null                     # The filter runs below this voltage of one cell; null is the OCV at 20 % SOC.
      high_v: null                    # The filter runs above this voltage of one cell; null is the OCV at 80 % SOC.
      hysteresis_v: 0.01              # A cell's voltage must pass a border by this much to change the zone.
    adaptive:                         # The self-calibrating filter.
      step_s: null                    # Period of the filter; null is 4 s for a capacitor, else 10 s.
      max_correction_pct_per_s: null  # Corrections reach the published SOC no faster; null is 0.3 for a capacitor, else 0.1.
      voltage_doubt: 1                # Scales the error that the model's voltage is taken to have; more trusts the count more.
      capacity_sigma_pct: 1           # One sigma of the configured capacity, if the store has not aged.
      aged_chance_pct: null           # The chance that it has, until the data tell; 0 for a new store, null for an unknown age.
      lost_sigmas: 4                  # A lasting voltage error of this many sigma means that SOC is wrong.
      pause_s: 120                    # A small current that stays steady this long is probably the sensor's offset.
      averaged_voltage: false         # A sample's voltage is the mean over its interval (up to 1 s), not the value at its end.
  cell:                               # The model of one cell.
    capacity_ah: 14                   # Charge between 0 and 100 % SOC.
    charge_efficiency: 0.99           # Share of the charging current that is stored.
    discharge_efficiency: 1           # Charge delivered over charge taken from the cell.
    ocv:                              # Open-circuit voltage by SOC, temperature and direction.
      soc_pct: [0, 25, 50, 75, 100]   # The tables' columns.
      temperature_c: [-20, 50]        # The tables' rows.
      discharge_v:                    # Rested voltage after a discharge.
        - [1.935, 1.991, 2.042, 2.091, 2.135]
        - [1.949, 2.005, 2.056, 2.105, 2.149]
      charge_v: null                  # Rested voltage after a charge; null if it is the same.
      hysteresis_pct: 8               # Change of SOC that takes the voltage from one of these curves to the other.
    circuit:                          # Equivalent circuit by SOC and temperature.
      soc_pct: [0, 10, 15, 20, 25, 30, 40, 50, 60, 70, 75, 80, 85, 90, 95, 100]  # The tables' columns.
      temperature_c: [-20, 0, 25, 50]  # The tables' rows.
      series_ohm:                     # Resistance that acts at once.
        - [0.0039, 0.0037, 0.0037, 0.0036, 0.0036, 0.0035, 0.0034, 0.0033, 0.0032, 0.0031, 0.003, 0.003, 0.0029, 0.0029, 0.0028, 0.0027]
        - [0.0031, 0.003, 0.003, 0.0029, 0.0029, 0.0028, 0.0027, 0.0026, 0.0026, 0.0025, 0.0024, 0.0024, 0.0023, 0.0023, 0.0022, 0.0022]
        - [0.0024, 0.0023, 0.0022, 0.0022, 0.0022, 0.0021, 0.0021, 0.002, 0.0019, 0.0019, 0.0018, 0.0018, 0.0018, 0.0017, 0.0017, 0.0017]
        - [0.0018, 0.0017, 0.0017, 0.0017, 0.0017, 0.0016, 0.0016, 0.0015, 0.0015, 0.0014, 0.0014, 0.0014, 0.0013, 0.0013, 0.0013, 0.0013]
      charging_ohm:                   # Further series resistance while charging (a lead-acid battery's charge acceptance).
        - [0.0017, 0.0042, 0.0052, 0.0059, 0.0065, 0.007, 0.011, 0.015, 0.023, 0.035, 0.042, 0.053, 0.072, 0.11, 0.21, 1.5]
        - [0, 0.0022, 0.0031, 0.0036, 0.0041, 0.0045, 0.0065, 0.009, 0.013, 0.023, 0.03, 0.04, 0.055, 0.083, 0.16, 1.2]
        - [0, 0.00062, 0.0014, 0.0019, 0.0022, 0.0025, 0.0036, 0.0049, 0.007, 0.011, 0.015, 0.025, 0.038, 0.061, 0.12, 0.73]
        - [0, 0, 0.00049, 0.00089, 0.0012, 0.0014, 0.002, 0.0027, 0.0038, 0.0057, 0.0076, 0.011, 0.021, 0.042, 0.086, 0.34]
      branches:                       # RC pairs: polarisation, or an ultracapacitor's charge redistribution.
        - tau_s: 0.2                  # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.0059, 0.004, 0.0033, 0.0029, 0.0027, 0.0026, 0.0025, 0.0024, 0.0024, 0.0024, 0.0024, 0.0024, 0.0024, 0.0024, 0.0023, 0.0023]
            - [0.0052, 0.0034, 0.0027, 0.0024, 0.0022, 0.0021, 0.0019, 0.0019, 0.0018, 0.0018, 0.0018, 0.0018, 0.0018, 0.0018, 0.0018, 0.0018]
            - [0.0046, 0.0028, 0.0021, 0.0018, 0.0016, 0.0015, 0.0014, 0.0013, 0.0013, 0.0012, 0.0012, 0.0012, 0.0012, 0.0012, 0.0012, 0.0012]
            - [0.0041, 0.0023, 0.0017, 0.0013, 0.0012, 0.0011, 0.00094, 0.00088, 0.00084, 0.00082, 0.00081, 0.00081, 0.0008, 0.00079, 0.00079, 0.00079]
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 25                   # Time constant of this RC pair.
          ohm: [0.0015, 0.0011, 0.00083, 0.00063]  # Its resistance, at a small current.
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 500                  # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.022, 0.024, 0.024, 0.025, 0.021, 0.0067, 0.0035, 0.0028, 0.0025, 0.0025, 0.0025, 0.0025, 0.0025, 0.0025, 0.0025, 0.0025]
            - [0.023, 0.025, 0.026, 0.023, 0.0063, 0.0037, 0.0025, 0.0022, 0.0019, 0.0019, 0.0019, 0.0019, 0.0019, 0.0019, 0.0019, 0.0019]
            - [0.024, 0.026, 0.024, 0.0058, 0.0032, 0.0024, 0.0018, 0.0016, 0.0014, 0.0014, 0.0014, 0.0014, 0.0014, 0.0014, 0.0014, 0.0014]
            - [0.025, 0.027, 0.0067, 0.003, 0.0021, 0.0017, 0.0013, 0.0012, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001, 0.001]
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
      error_v: 0.002                  # One sigma of this model's voltage error.
      diffusion_s: 0                  # Solid diffusion's radius squared over diffusivity, by temperature_c; 0 if it never limits.
    cut_off: null                     # The charge that current and cold leave unusable; null if the circuit shows all of it.
    untested: null                    # What the model's logs could not tell; it adds to circuit.error_v.
    simulated_from: null              # The parameter set that it was simulated from; null if it was not.

switch:                               # The switch that puts the battery in parallel.
  feedback:                           # 0 open, 1 closed.
    signal: Switch_Status.SwitchPosition  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
    timeout_s: null                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
  ohm: 0.002                          # Resistance of the closed switch and its cables.
  max_inrush_a: 80                    # It closes only if the predicted current between the stores is within this.
  open_below_a: 15                    # It waits for the battery's current to fall below this before opening,
  open_within_s: 0.3                  # but no longer than this. A trip opens it at once.
  min_closed_s: 1                     # Shortest time closed.
  min_open_s: 1                       # Shortest time open.

dcdc:                                 # The converter between the stores.
  feedback:                           # Its current on the battery's side; positive charges the battery.
    signal: DCDC_Status.DcdcCurrent   # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
    timeout_s: null                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
  max_current_a: 40                   # Largest set point.
  min_current_a: 1                    # It stops when less than this is wanted.
  efficiency: 0.93                    # At the reference power.
  ramp_a_per_s: 100                   # How fast the set point grows; it shrinks at once.
  full_current_at_pct: 13             # Distance from the target SOC at which it runs at full current.
  min_on_s: 1                         # Shortest time on.
  min_off_s: 0.5                      # Shortest time off.

strategy:                             # When the switch and the converter are used.
  crank:                              # With this and no modes the strategy is predictive, and keeps the store ready for a crank.
    power_w: 5000                     # The power that starting the engine takes,
    time_s: 2                         # and for how long.
  braking:                            # It also keeps the room that braking has lately needed.
    power_w: 3300                     # The power that braking is taken to give until some has been seen,
    time_s: 8                         # and for how long.
  shortest_stop_s: 3                  # It counts on a stop this long before each crank, to refill the store in.
  modes: null                         # Instead, a window for the store's SOC in each VCU mode; {} gives the paper's windows.
  hysteresis_pct: 3                   # How far past a SOC threshold an action continues.
  battery_min_soc_pct: 30             # The battery gives nothing below this SOC.
  battery_max_soc_pct: 98             # It takes nothing above this SOC.
contactors: null                      # Minus, precharge and plus between a single store and its load; null if there are none.
interlock: null                       # 1 while the loop through the plugs and covers is closed; null if there is none.
insulation: null                      # Resistance to the chassis, in kΩ; null if it is not measured.

margins:                              # What is held back from the state of energy and of power sent to the VCU.
  soc_sigmas: 2                       # Available energy assumes that SOC is worse by this many sigma,
  capacity_pct: 4                     # the capacity smaller by this much,
  energy_resistance_pct: 3            # and the resistance larger by this much.
  power_resistance_pct: 6             # Power limits assume this much more resistance than has been learnt, at the least,
  voltage_pct: 1                      # keep this far inside the voltage limits,
  current_pct: 3                      # and this far inside the current limits.
  least_resistance_pct: 70            # The resistance is at least this share of the model's;
  most_resistance_pct: 230            # until it has been learnt, it may be up to this,
  least_capacity_pct: 72              # and the capacity as small as this.
  vcu_lag_s: 0.3                      # The VCU follows a new limit no later than this.
  derate_pct: 50                      # Share of the current limits that a derating fault leaves.
  recovery_pct_per_s: 20              # Power limits fall at once, and rise by this share of the store's peak power a second.

faults:                               # The fault table.
  store:                              # Faults of the store that is always connected.
    # threshold: The fault's value must pass this; null follows from the store's limits, or is the default.
    # delay_s: For this long, without a break.
    # hysteresis: It ends once the value is back by this much; null is 2 % of the threshold.
    # severity: warn reports, derate lowers the current limits, trip stops the current.
    # latch: It stays until it is cleared, across restarts too.
    # enabled: False switches this protection off.

    # V; null is 1.5 % above max_voltage_v, and at most 50 mV for each lithium cell.
    over_voltage: {threshold: null, delay_s: 0.1, hysteresis: null, severity: trip, latch: false}
    # V; null is 2 % below min_voltage_v.
    under_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # V of the highest cell; null is 3 % above max_cell_v, or 50 mV for lithium.
    cell_over_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # V of the lowest cell; null is 5 % below min_cell_v.
    cell_under_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # A; null is 10 % above max_charge_a.
    charge_over_current: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # A; null is 10 % above max_discharge_a.
    discharge_over_current: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # °C; null is max_temperature_c.
    over_temperature: {threshold: null, delay_s: 1, hysteresis: 5, severity: trip, latch: false}
    # °C; null is min_temperature_c.
    under_temperature: {threshold: null, delay_s: 1, hysteresis: 3, severity: trip, latch: false}
    # A of charging below min_charge_temperature_c; null is 5 % of max_charge_a.
    cold_charging: {threshold: null, delay_s: 1, hysteresis: null, severity: trip, latch: false}
    # Time since a mapped signal's last valid reading, in its time-outs.
    signal_late: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of signals outside their min and max.
    signal_range: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Unexplained voltage change while a reading stands still, in % of the voltage window.
    signal_stuck: {threshold: 8, delay_s: 1, hysteresis: 4, severity: trip, latch: false}
    # Voltage change that the current does not explain, in % of the voltage window.
    signal_implausible: {threshold: 25, delay_s: 1.5, hysteresis: 15, severity: trip, latch: true}
    # Net number of voltage changes against the current.
    current_reversed: {threshold: 2, delay_s: 0, hysteresis: 2, severity: trip, latch: true}
    # Number of mapped cells and probes without a valid reading.
    cell_lost: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of cells whose readings show a broken sense wire.
    cell_sense_wire: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of cells with a finding.
    cell_stands_out: {threshold: 0, delay_s: 0, hysteresis: 0, severity: warn, latch: false}
    # V a cell beyond either over-voltage threshold; null is 0.1 for lithium, else 10 %.
    severe_over_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # K beyond the threshold of over_temperature.
    severe_over_temperature: {threshold: 15, delay_s: 0.5, hysteresis: 15, severity: trip, latch: true}
    # V of the lowest lithium cell; null is 80 % of min_cell_v, at most 2.4 (li-ion) or 2.
    deep_discharge: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # K/s by which a temperature has risen in each of three seconds in a row.
    thermal_alarm_rise: {threshold: 0.8, delay_s: 0, hysteresis: 0, severity: trip, latch: true}
    # V by which a cell has suddenly fallen below its neighbours; null is 3 % of max_cell_v.
    thermal_alarm_drop: {threshold: null, delay_s: 0.5, hysteresis: null, severity: trip, latch: true}
    # 1 while the estimator gives no valid SOC; after an exception or a NaN, until a clear.
    estimator_failed: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  battery:                            # Faults of the battery behind the switch.
    # V; null is 1.5 % above max_voltage_v, and at most 50 mV for each lithium cell.
    over_voltage: {threshold: null, delay_s: 0.1, hysteresis: null, severity: trip, latch: false}
    # V; null is 2 % below min_voltage_v.
    under_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # V of the highest cell; null is 3 % above max_cell_v, or 50 mV for lithium.
    cell_over_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # V of the lowest cell; null is 5 % below min_cell_v.
    cell_under_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # A; null is 10 % above max_charge_a.
    charge_over_current: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # A; null is 10 % above max_discharge_a.
    discharge_over_current: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # °C; null is max_temperature_c.
    over_temperature: {threshold: null, delay_s: 1, hysteresis: 5, severity: trip, latch: false}
    # °C; null is min_temperature_c.
    under_temperature: {threshold: null, delay_s: 1, hysteresis: 3, severity: trip, latch: false}
    # A of charging below min_charge_temperature_c; null is 5 % of max_charge_a.
    cold_charging: {threshold: null, delay_s: 1, hysteresis: null, severity: trip, latch: false}
    # Time since a mapped signal's last valid reading, in its time-outs.
    signal_late: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of signals outside their min and max.
    signal_range: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Unexplained voltage change while a reading stands still, in % of the voltage window.
    signal_stuck: {threshold: 8, delay_s: 1, hysteresis: 4, severity: trip, latch: false}
    # Voltage change that the current does not explain, in % of the voltage window.
    signal_implausible: {threshold: 25, delay_s: 1.5, hysteresis: 15, severity: trip, latch: true}
    # Net number of voltage changes against the current.
    current_reversed: {threshold: 2, delay_s: 0, hysteresis: 2, severity: trip, latch: true}
    # Number of mapped cells and probes without a valid reading.
    cell_lost: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of cells whose readings show a broken sense wire.
    cell_sense_wire: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
    # Number of cells with a finding.
    cell_stands_out: {threshold: 0, delay_s: 0, hysteresis: 0, severity: warn, latch: false}
    # V a cell beyond either over-voltage threshold; null is 0.1 for lithium, else 10 %.
    severe_over_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # K beyond the threshold of over_temperature.
    severe_over_temperature: {threshold: 15, delay_s: 0.5, hysteresis: 15, severity: trip, latch: true}
    # V of the lowest lithium cell; null is 80 % of min_cell_v, at most 2.4 (li-ion) or 2.
    deep_discharge: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: true}
    # K/s by which a temperature has risen in each of three seconds in a row.
    thermal_alarm_rise: {threshold: 0.8, delay_s: 0, hysteresis: 0, severity: trip, latch: true}
    # V by which a cell has suddenly fallen below its neighbours; null is 3 % of max_cell_v.
    thermal_alarm_drop: {threshold: null, delay_s: 0.5, hysteresis: null, severity: trip, latch: true}
    # 1 while the estimator gives no valid SOC; after an exception or a NaN, until a clear.
    estimator_failed: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # Net number of one message's frames with a wrong CRC or length.
  bad_crc: {threshold: 4, delay_s: 0, hysteresis: 4, severity: trip, latch: false}
  # Net number of one message's frames whose counter did not advance by one.
  bad_counter: {threshold: 4, delay_s: 0, hysteresis: 4, severity: trip, latch: false}
  # Time since the last valid ignition and mode, in their time-outs.
  vcu_silent: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # Time since the switch's last feedback, in its time-outs.
  switch_silent: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # A through the switch while it is commanded open; feedback of closed counts too.
  switch_welded: {threshold: 5, delay_s: 0.3, hysteresis: 2, severity: trip, latch: true}
  # 1 while it is commanded closed and reports open.
  switch_unresponsive: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # V between the two stores' readings while the switch is closed.
  voltage_mismatch: {threshold: 1.5, delay_s: 0.5, hysteresis: 0.5, severity: trip, latch: true}
  # Time since the converter's last feedback, in its time-outs.
  dcdc_silent: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # A between its set point and its feedback.
  dcdc_not_following: {threshold: 3, delay_s: 0.5, hysteresis: 1, severity: trip, latch: true}
  # 1 if another node sent one of our messages within the last second.
  second_bms: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # s by which a tick was late within the last second.
  loop_overrun: {threshold: 0.1, delay_s: 0, hysteresis: 0, severity: derate, latch: false}
  # 1 while its feedback or the link's voltage shows it closed against its command.
  minus_welded: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 while its feedback or the link's voltage shows it closed against its command.
  precharge_welded: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 while its feedback or the link's voltage shows it closed against its command.
  plus_welded: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 while it is commanded closed and reports open.
  minus_stuck_open: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 while it is commanded closed and reports open.
  precharge_stuck_open: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 while it is commanded closed and reports open.
  plus_stuck_open: {threshold: 0, delay_s: 0.3, hysteresis: 0, severity: trip, latch: true}
  # 1 once contactors.tries precharges in a row have failed.
  precharge_failed: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: true}
  # 1 once the feedback or the link's voltage shows that the closed pack has been cut off.
  contactor_dropped: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: true}
  # Time since their request, feedback or link voltage last came, in its time-outs.
  contactors_silent: {threshold: 1, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # 1 while the interlock loop is open or not reported.
  interlock_open: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # Ω for each V of max_voltage_v.
  insulation_low: {threshold: 500, delay_s: 1, hysteresis: 50, severity: warn, latch: false}
  # Ω for each V of max_voltage_v.
  insulation_lost: {threshold: 100, delay_s: 0.5, hysteresis: 50, severity: trip, latch: true}
  # Time since the insulation's last reading, in its time-outs.
  insulation_silent: {threshold: 1, delay_s: 0, hysteresis: 0, severity: warn, latch: false}
  # 1 from an exception or a NaN in the strategy or the limits, until a clear.
  control_failed: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # V a cell by which a pack that was reconnected past a voltage limit has got worse.
  recovery_failed: {threshold: 0.01, delay_s: 0.5, hysteresis: 0, severity: trip, latch: true}
  # Number of trips that have opened the contactors within ten minutes.
  repeated_trips: {threshold: 3, delay_s: 0, hysteresis: 0, severity: trip, latch: true}
  # 1 from an open interlock until the request is seen withdrawn with the loop closed.
  new_request_needed: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # 1 for a second after the contactors were opened for an unknown input or a stall.
  opened_blind: {threshold: 0, delay_s: 0, hysteresis: 0, severity: trip, latch: false}
  # 1 for a second after a try to connect has failed, if it is not the last.
  precharge_aborted: {threshold: 0, delay_s: 0, hysteresis: 0, severity: warn, latch: false}

outputs:                              # What is sent, and on which bus.
  hess: true                          # Send the messages of hess.dbc.
  bus: first                          # Where they go, and all others that name no bus: first or second.
  second_bus: null                    # A second adapter, such as {channel: can1, bitrate: 250000}.
  charging:                           # How charge_voltage_v and charge_current_a end a charge.
    voltage_v: null                   # The voltage at which a charge ends; null is max_voltage_v less its margin.
    resume_pct: 3                     # Once full, the store is not charged until its SOC has fallen by this many points.
    float_v: null                     # The charge voltage once it is full; null is usual for the chemistry.
    absorption_s: 10800               # A charge that is still at its voltage ends after this long, whatever flows.
    balancing_s: 240                  # While cells are being balanced, the tail of a charge lasts this long.
  messages: {}                        # Messages of any DBC to send, and polls.
