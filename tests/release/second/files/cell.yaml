# Fitted by `bms characterize`. Inputs are hess.dbc's until store.inputs is set.
#
# log        kind            °C      SOC %  typical error mV  RMS error mV
# slow.csv   slow discharge  25   100 to 0               1.8           2.2
# drive.csv  drive log       25  100 to 20               1.2           2.2
#
# capacity: 2.003 Ah, from slow.csv
# OCV: 2.99 V empty, 3.8 V at 50 %, 4.168 V full
# resistance at 50 % and 25 °C: 27.8 mOhm at once, 35.5 mOhm after 10 s
# SOC left at the cut-off, at 2 A: 3 ± 2.2 % at 25 °C, 14 ± 5.8 % at 0 °C
# pack: 1 in series, 1 in parallel: 2.003 Ah, 3 to 4.2 V, 6.92 A out, 3.94 A in
#
# The logs could not tell:
# - Hysteresis: charging is taken to mirror discharging. Add a slow charge.
# - Temperatures other than 25 °C: resistance follows a typical curve. Add a drive log in the
#   cold.
# - The age of the store in use. Up to 25 % less energy is promised until its capacity has been
#   learnt. If it is as new as this, set store.settings.adaptive.aged_chance_pct to 0.
# - What is safe. The current limits are the most that was logged (6.92 A out and 3.94 A in for
#   one cell) or a modest rate if that is more, and the temperature limits are typical ones. Set
#   store.limits from the data sheet.

version: 1                            # Format version of this file.

store:                                # The store that is always connected: the only one, or the fast one of two.
  chemistry: li-ion                   # li-ion, lfp, lead-acid, ultracap or lic.
  series: 1                           # Cells in series.
  parallel: 1                         # Cells in parallel.
  limits:                             # What the VCU and the converter are kept within.
    min_voltage_v: 3                  # Lowest terminal voltage of the whole store.
    max_voltage_v: 4.2                # Highest terminal voltage.
    max_discharge_a: 6.92             # Largest discharging current.
    max_charge_a: 3.94                # Largest charging current.
    min_temperature_c: -25            # No current below this temperature.
    min_charge_temperature_c: 0       # No charging below this temperature.
    max_temperature_c: 60             # No current above this temperature.
  estimator: adaptive                 # The estimator whose SOC is published.
  full_charge:                        # How a completed charge is recognised; null if it is not.
    voltage_v: 4.179                  # The store is full when its voltage is at least this,
    current_a: 0.16                   # while the charging current is below this,
  cell:                               # The model of one cell.
    capacity_ah: 2.0033               # Charge between 0 and 100 % SOC.
    ocv:                              # Open-circuit voltage by SOC, temperature and direction.
      soc_pct: [0, 0.5, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34, 36, 38, 40, 42, 44, 46, 48, 50, 52, 54, 56, 58, 60, 62, 64, 66, 68, 70, 72, 74, 76, 78, 80, 82, 84, 86, 88, 90, 92, 94, 95, 96, 97, 98, 99, 99.5, 100]  # The tables' columns.
      discharge_v:                    # Rested voltage after a discharge.
        - [2.9896, 3.0364, 3.0799, 3.1548, 3.217, 3.2693, 3.3133, 3.3507, 3.3826, 3.41, 3.4336, 3.4547, 3.4894, 3.5171, 3.5404, 3.5608, 3.5796, 3.5963, 3.6138, 3.6278, 3.6468, 3.6608, 3.6744, 3.6879, 3.7023, 3.7163, 3.7298, 3.7438, 3.7588, 3.7732, 3.7858, 3.7997, 3.8133, 3.8297, 3.8453, 3.8575, 3.8732, 3.886, 3.8999, 3.9139, 3.9275, 3.9394, 3.9545, 3.9687, 3.9849, 3.9987, 4.0109, 4.0255, 4.0383, 4.0522, 4.0655, 4.0778, 4.092, 4.1115, 4.1202, 4.1293, 4.1393, 4.1492, 4.1593, 4.1634, 4.1683]
    circuit:                          # Equivalent circuit by SOC and temperature.
      soc_pct: [0, 3, 6, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 95, 100]  # The tables' columns.
      temperature_c: [-5, 10, 25, 40]  # The tables' rows.
      series_ohm:                     # Resistance that acts at once.
        - [0.0581, 0.0581, 0.0581, 0.0581, 0.058, 0.058, 0.0583, 0.0587, 0.0588, 0.0588, 0.0581, 0.0588, 0.0586, 0.0584, 0.0587, 0.0586]
        - [0.0399, 0.0399, 0.0399, 0.0399, 0.0399, 0.0399, 0.0401, 0.0404, 0.0404, 0.0404, 0.0399, 0.0404, 0.0403, 0.0401, 0.0403, 0.0403]
        - [0.0274, 0.0274, 0.0274, 0.0274, 0.0274, 0.0274, 0.0275, 0.0277, 0.0278, 0.0278, 0.0274, 0.0278, 0.0277, 0.0276, 0.0277, 0.0277]
        - [0.0189, 0.0189, 0.0189, 0.0188, 0.0188, 0.0188, 0.0189, 0.0191, 0.0191, 0.0191, 0.0189, 0.0191, 0.019, 0.019, 0.0191, 0.019]
      branches:                       # RC pairs: polarisation, or an ultracapacitor's charge redistribution.
        - tau_s: 1                    # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.00536, 0.00535, 0.00532, 0.00528, 0.00523, 0.00517, 0.00511, 0.00508, 0.00502, 0.00497, 0.00492, 0.00491, 0.0049, 0.0049, 0.0049, 0.0049]
            - [0.00368, 0.00367, 0.00366, 0.00363, 0.00359, 0.00355, 0.00351, 0.00348, 0.00344, 0.00341, 0.00338, 0.00337, 0.00336, 0.00336, 0.00336, 0.00337]
            - [0.00253, 0.00252, 0.00251, 0.00249, 0.00247, 0.00244, 0.0024, 0.00239, 0.00236, 0.00233, 0.00231, 0.00231, 0.0023, 0.0023, 0.00231, 0.00231]
            - [0.00174, 0.00173, 0.00173, 0.00171, 0.0017, 0.00168, 0.00165, 0.00164, 0.00162, 0.00161, 0.00159, 0.00159, 0.00158, 0.00159, 0.00159, 0.00159]
          knee_a: 1.4                 # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 6                    # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.00341, 0.0034, 0.00338, 0.00335, 0.00331, 0.00326, 0.00321, 0.00319, 0.00314, 0.00311, 0.00309, 0.00308, 0.00307, 0.00307, 0.00307, 0.00307]
            - [0.00234, 0.00234, 0.00232, 0.0023, 0.00227, 0.00224, 0.0022, 0.00219, 0.00216, 0.00213, 0.00212, 0.00211, 0.00211, 0.00211, 0.00211, 0.00211]
            - [0.00161, 0.0016, 0.00159, 0.00158, 0.00156, 0.00154, 0.00151, 0.0015, 0.00148, 0.00146, 0.00145, 0.00144, 0.00144, 0.00144, 0.00144, 0.00144]
            - [0.00111, 0.0011, 0.0011, 0.00109, 0.00107, 0.00106, 0.00104, 0.00103, 0.00102, 0.00101, 0.000998, 0.000994, 0.000993, 0.000993, 0.000994, 0.000994]
          knee_a: 1.4                 # Above this current its voltage grows only as the logarithm; null if it stays linear.
        - tau_s: 25                   # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.0268, 0.0268, 0.0268, 0.0268, 0.0267, 0.0267, 0.0269, 0.027, 0.0273, 0.028, 0.0285, 0.0287, 0.0284, 0.0279, 0.0278, 0.0276]
            - [0.0184, 0.0184, 0.0184, 0.0184, 0.0184, 0.0183, 0.0185, 0.0185, 0.0188, 0.0193, 0.0196, 0.0197, 0.0195, 0.0191, 0.0191, 0.019]
            - [0.0126, 0.0126, 0.0126, 0.0126, 0.0126, 0.0126, 0.0127, 0.0127, 0.0129, 0.0133, 0.0135, 0.0136, 0.0134, 0.0132, 0.0131, 0.013]
            - [0.0087, 0.00869, 0.00869, 0.00868, 0.00867, 0.00866, 0.00874, 0.00875, 0.00887, 0.00911, 0.00926, 0.00933, 0.00922, 0.00904, 0.00902, 0.00897]
        - tau_s: 120                  # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.0124, 0.0124, 0.0124, 0.0123, 0.0123, 0.0122, 0.0122, 0.0121, 0.0123, 0.0123, 0.0124, 0.0123, 0.0123, 0.0124, 0.0125, 0.0125]
            - [0.00854, 0.00853, 0.00851, 0.00848, 0.00844, 0.00839, 0.00834, 0.00833, 0.00843, 0.00847, 0.0085, 0.00847, 0.00846, 0.00855, 0.00859, 0.0086]
            - [0.00586, 0.00586, 0.00585, 0.00582, 0.00579, 0.00576, 0.00572, 0.00571, 0.00578, 0.00582, 0.00584, 0.00581, 0.00581, 0.00587, 0.0059, 0.00591]
            - [0.00403, 0.00403, 0.00402, 0.004, 0.00398, 0.00396, 0.00394, 0.00393, 0.00398, 0.004, 0.00401, 0.004, 0.00399, 0.00404, 0.00406, 0.00406]
        - tau_s: 700                  # Time constant of this RC pair.
          ohm:                        # Its resistance, at a small current.
            - [0.00569, 0.00568, 0.00566, 0.00562, 0.00557, 0.00551, 0.00544, 0.00541, 0.00539, 0.00535, 0.00532, 0.00531, 0.00531, 0.00534, 0.00536, 0.00536]
            - [0.00391, 0.0039, 0.00389, 0.00386, 0.00383, 0.00378, 0.00374, 0.00371, 0.0037, 0.00367, 0.00365, 0.00364, 0.00364, 0.00367, 0.00368, 0.00368]
            - [0.00269, 0.00268, 0.00267, 0.00265, 0.00263, 0.0026, 0.00256, 0.00255, 0.00254, 0.00252, 0.0025, 0.0025, 0.0025, 0.00252, 0.00252, 0.00253]
            - [0.00185, 0.00184, 0.00184, 0.00182, 0.00181, 0.00179, 0.00176, 0.00175, 0.00174, 0.00173, 0.00172, 0.00172, 0.00172, 0.00173, 0.00174, 0.00174]
      error_v:                        # One sigma of this model's voltage error.
        - [0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013, 0.013]
        - [0.0058, 0.0058, 0.0058, 0.0058, 0.0057, 0.0057, 0.0057, 0.0057, 0.0057, 0.0058, 0.0058, 0.0058, 0.0058, 0.0059, 0.0058, 0.0057]
        - [0.0018, 0.0018, 0.0018, 0.0019, 0.0017, 0.0015, 0.0014, 0.0014, 0.0016, 0.0018, 0.002, 0.002, 0.0018, 0.0021, 0.002, 0.0017]
        - [0.0024, 0.0024, 0.0024, 0.0026, 0.0024, 0.0023, 0.0022, 0.0022, 0.0023, 0.0025, 0.0026, 0.0026, 0.0025, 0.0027, 0.0026, 0.0024]
    cut_off:                          # The charge that current and cold leave unusable; null if the circuit shows all of it.
      current_a: [0, 0.1, 0.2, 0.401, 0.701, 1, 1.5, 2, 3, 4.01, 6.01, 10, 20]  # The tables' columns: sizes of a steady discharging current.
      temperature_c: [-5, 10, 25, 40]  # The tables' rows.
      soc_pct:                        # The SOC that is left when such a discharge reaches the cut-off.
        - [10.6, 10.9, 11.3, 11.9, 12.9, 13.8, 15.2, 16.5, 18.6, 20.3, 22.8, 26.1, 30.7]
        - [3.6, 3.9, 4.1, 4.6, 5.3, 6, 7.1, 8, 9.6, 10.8, 12.6, 15.1, 18.5]
        - [0, 0, 0.2, 0.6, 1.2, 1.7, 2.6, 3.3, 4.6, 5.6, 7.1, 9.1, 11.8]
        - [0, 0, 0, 0, 0, 0, 0.1, 0.8, 1.9, 2.7, 4, 5.7, 8.1]
      sigma_pct:                      # One sigma of that.
        - [6.6, 6.6, 6.6, 6.6, 6.6, 6.7, 6.9, 7.1, 7.4, 7.8, 8.4, 9.4, 10.9]
        - [2.4, 2.4, 2.4, 2.4, 2.5, 2.6, 2.9, 3.2, 3.8, 4.3, 5.1, 6.2, 7.8]
        - [0.3, 0.3, 0.3, 0.5, 0.8, 1.2, 1.7, 2.2, 2.9, 3.5, 4.4, 5.6, 7.2]
        - [1.3, 1.3, 1.3, 1.4, 1.5, 1.7, 2.1, 2.5, 3.2, 3.8, 4.7, 5.8, 7.4]
    untested:                         # What the model's logs could not tell; it adds to circuit.error_v.
      above_discharge_a: 6.92         # The drop is extrapolated above this discharging current; null if it never is.
      above_charge_a: 3.94            # The same for charging.
      below_c: 25                     # The model is extrapolated below this temperature; null if it never is.
      above_c: 25                     # The same for above.
