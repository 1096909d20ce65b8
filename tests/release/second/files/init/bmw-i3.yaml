# yaml-language-server: $schema=bms.schema.json
# A BMW i3's traction battery, heard on the car's bus. It never transmits.
# The cell model and the limits are generic, not BMW's, so SOC from voltage is rough and differs
# from the car's own figure. `bms init` writes out every setting, with the fault table.

version: 1                            # Format version of this file.
tick_s: 0.01                          # Period of estimation, protection and control.
startup_s: 2                          # Inputs that have never come are a fault only after this long.
reference_power_w: 15000              # Available energy is what can flow at this power; null is a gentle rate for the store.

bus:                                  # The CAN bus.
  interface: socketcan                # Any python-can interface.
  channel: can0                       # Its channel.
  bitrate: 500000                     # Bit/s.
  options: {}                         # Further arguments for python-can, such as {tty_baudrate: 921600}.
  listen_only: true                   # Estimate, but never transmit.
  dbc: [bmw-i3.dbc, hess.dbc]         # DBC files, found beside this file or else among the bundled ones.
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
  required: false                     # A silent VCU is a fault. Otherwise silence counts as ignition on.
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
  chemistry: li-ion                   # li-ion, lfp, lead-acid, ultracap or lic.
  series: 96                          # Cells in series.
  parallel: 1                         # Cells in parallel.
  limits:                             # What the VCU and the converter are kept within.
    min_voltage_v: 288                # Lowest terminal voltage of the whole store.
    max_voltage_v: 403.2              # Highest terminal voltage.
    max_discharge_a: 420              # Largest discharging current.
    max_charge_a: 200                 # Largest charging current.
    min_cell_v: null                  # Lowest voltage of any cell, where cells are measured; null is its share of min_voltage_v.
    max_cell_v: null                  # Highest voltage of any cell; null is its share of max_voltage_v.
    min_temperature_c: -25            # No current below this temperature.
    min_charge_temperature_c: 0       # No charging below this temperature.
    max_temperature_c: 55             # No current above this temperature.
    taper_c: 5                        # The current limits fall to zero over this span inside each temperature limit.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current.
      signal: I3_Electrical.PackCurrent  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      scale: 1                        # Factor to A, V or °C; negative turns the sign, as charging must be positive.
      offset: 0                       # Added after scaling.
      timeout_s: 0.1                  # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
      not_available: []               # Raw values that mean no reading, besides those that the DBC names so.
      min: null                       # Lowest reading of a working sensor; null follows from the store's limits.
      max: null                       # Highest reading of a working sensor; null follows from the store's limits.
      counter: null                   # A rolling counter in the same frame, to be checked.
      valid_if: {}                    # Raw values that other signals of the same frame must have; a list allows several.
    voltage:                          # Its terminal voltage.
      signal: I3_Electrical.PackVoltage  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: 0.1                  # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    temperature:                      # Its temperature, or a list of probes; null takes assumed_temperature_c.
      signal: I3_Thermal.PackTemperature  # Message.Signal in a DBC, or the signal alone if unique; or a formula or a list of them.
      timeout_s: 10                   # The value is unknown after this silence; null is ten of the DBC's cycle times, or learnt.
    highest_cell: null                # Voltage of its highest cell, if measured.
    lowest_cell: null                 # Voltage of its lowest cell, if measured.
    connected: null                   # 1 while a contactor joins the voltage sensor to the store, if that is reported.
    behind_contactor: null            # Whether the voltage is measured behind a contactor; null allows that it may be.
  cells: null                         # Every cell's voltage, the probes and balancing; null if they are not measured.
  assumed_temperature_c: 25           # Used only where no temperature is mapped or logged.
  sensors:                            # How good the sensors are; sets the uncertainty of SOC.
    current_offset_a: 0.2             # One sigma of the current sensor's offset; null is C/50.
    current_gain_pct: 0.6             # One sigma of its gain error.
    voltage_gain_pct: 0               # One sigma of the voltage sensor's gain error, beyond the model's error_v.
  estimator: adaptive                 # The estimator whose SOC is published.
  compare: []                         # Estimators that run beside it.
  rest:                               # What counts as a rest, and the ignition-on rule.
    current_a: null                   # The store rests below this current; null is C/25.
    time_s: 1800                      # After this long a rest the voltage is the OCV.
    band_pct: 0                       # At ignition on, the OCV replaces the stored SOC only if they differ by more than this.
  full_charge: null                   # How a completed charge is recognised; null if it is not.
  settings:                           # Each estimator's own settings.
    coulomb:                          # Charge counting.
      recalibrate: null               # Correct the count after a long rest and at full charge; null is for lead-acid only.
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
    capacity_ah: 120                  # Charge between 0 and 100 % SOC.
    charge_efficiency: 1              # Share of the charging current that is stored.
    discharge_efficiency: 1           # Charge delivered over charge taken from the cell.
    ocv:                              # Open-circuit voltage by SOC, temperature and direction.
      soc_pct: [0, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100]  # The tables' columns.
      temperature_c: [25]             # The tables' rows.
      discharge_v:                    # Rested voltage after a discharge.
        - [3, 3.35, 3.45, 3.55, 3.61, 3.65, 3.71, 3.8, 3.89, 3.98, 4.08, 4.19]
      charge_v: null                  # Rested voltage after a charge; null if it is the same.
      hysteresis_pct: 8               # Change of SOC that takes the voltage from one of these curves to the other.
    circuit:                          # Equivalent circuit by SOC and temperature.
      soc_pct: [0, 100]               # The tables' columns.
      temperature_c: [-20, 0, 25, 45]  # The tables' rows.
      series_ohm: [0.004, 0.0018, 0.0008, 0.0006]  # Resistance that acts at once.
      charging_ohm: 0                 # Further series resistance while charging (a lead-acid battery's charge acceptance).
      branches:                       # RC pairs: polarisation, or an ultracapacitor's charge redistribution.
        - tau_s: 15                   # Time constant of this RC pair.
          ohm: [0.002, 0.0009, 0.0004, 0.0003]  # Its resistance, at a small current.
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 200                  # Time constant of this RC pair.
          ohm: [0.002, 0.0009, 0.0004, 0.0003]  # Its resistance, at a small current.
          knee_a: null                # Above this current its voltage grows only as the logarithm; null if it stays linear.
      error_v: 0.03                   # One sigma of this model's voltage error.
    cut_off: null                     # The charge that current and cold leave unusable; null if the circuit shows all of it.
    untested: null                    # What the model's logs could not tell; it adds to circuit.error_v.
battery: null                         # A second store, behind the switch and the DC/DC converter.
contactors: null                      # Minus, precharge and plus between a single store and its load; null if there are none.
interlock: null                       # 1 while the loop through the plugs and covers is closed; null if there is none.
insulation: null                      # Resistance to the chassis, in kΩ; null if it is not measured.

margins:                              # What is held back from the energy and power promised to the VCU.
  soc_sigmas: 2                       # Available energy assumes that SOC is worse by this many sigma,
  capacity_pct: 1                     # the capacity smaller by this much,
  energy_resistance_pct: 3            # and the resistance larger by this much.
  power_resistance_pct: 15            # Power limits assume this much more resistance than has been learnt, at the least,
  voltage_pct: 0.7                    # keep this far inside the voltage limits,
  current_pct: 5                      # and this far inside the current limits.
  least_resistance_pct: 70            # Until it has been learnt, the resistance may be this share of the model's,
  most_resistance_pct: 230            # or up to this,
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

    # V; null is 1.5 % above max_voltage_v.
    over_voltage: {threshold: null, delay_s: 0.1, hysteresis: null, severity: trip, latch: false}
    # V; null is 2 % below min_voltage_v.
    under_voltage: {threshold: null, delay_s: 0.2, hysteresis: null, severity: trip, latch: false}
    # V of the highest cell; null is 3 % above max_cell_v.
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

outputs:                              # What is sent, and on which bus.
  hess: true                          # Send the messages of hess.dbc.
  bus: first                          # Where they go, and all others that name no bus: first or second.
  second_bus: null                    # A second adapter, such as {channel: can1, bitrate: 250000}.
  charging:                           # How charge_voltage_v and charge_current_a end a charge.
    voltage_v: null                   # The voltage at which a charge ends; null is max_voltage_v less its margin.
    resume_pct: 3                     # Once full, the store is not charged until its SOC has fallen by this many points.
  messages: {}                        # Messages of any DBC to send, and polls.
