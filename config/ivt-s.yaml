# An Isabellenhütte IVT-S shunt on the pack of the preset li-ion. Not tried on a device.
# The store and its cell model are generic: replace them with yours (`bms characterize`).
# `bms init` writes out every setting, with the fault table.

extends: li-ion
bus:                                  # The CAN bus.
  channel: can0                       # The adapter's channel.
  bitrate: 500000                     # Bit/s.
  dbc: [ivt-s.dbc, hess.dbc]          # The shunt's frames, and those that the service sends.
store:                                # The battery.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current.
      signal: IVT_Current.Current     # Message.Signal in the DBC.
      timeout_s: 0.5                  # Unknown after this silence; keep it above the shunt's period.
      valid_if: {Channel: 0, Errors: [0, 2]}  # The right channel; 2 is an error of some other result.
      counter: Counter                # The rolling counter, to be checked.
      scale: 1                        # -1 if the shunt is mounted so that discharging is positive.
    voltage:                          # Its voltage, on the shunt's first input.
      signal: IVT_Voltage.Voltage     # Message.Signal in the DBC.
      timeout_s: 1                    # Unknown after this silence; keep it above the shunt's period.
      valid_if: {Channel: 1, Errors: [0, 2]}  # Likewise.
      counter: Counter                # The rolling counter, to be checked.
    temperature:                      # The shunt's own; null if it is far from the cells.
      signal: IVT_Temperature.Temperature  # Message.Signal in the DBC.
      timeout_s: 5                    # Unknown after this silence; keep it above the shunt's period.
      valid_if: {Channel: 4, Errors: [0, 2]}  # Likewise.
      optional: true                  # It is switched off as delivered; then 25 °C is assumed.
  sensors:                            # How good the sensors are; sets the uncertainty of SOC.
    current_offset_a: 0.05            # One sigma of the current's offset; see your shunt's data sheet.
    current_gain_pct: 0.3             # One sigma of its gain error.
faults:                               # Where the fault table differs from the defaults.
  bad_counter:                        # A counter that skips; a frame that repeats one is always dropped.
    severity: warn                    # Reported only: a lost frame does not make the next one wrong.
