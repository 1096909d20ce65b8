# A LEM CAB 300 or CAB 500 current sensor on the pack of the preset li-ion. Not tried on a device.
# It measures only current: voltage and temperature come as in hess.dbc, until you map your own.

extends: li-ion
bus:                                  # The CAN bus.
  channel: can0                       # The adapter's channel.
  bitrate: 500000                     # Bit/s; one variant uses 250000.
  dbc: [lem-cab.dbc, hess.dbc]        # The sensor's frame, and those that the service sends.
store:                                # The battery.
  inputs:                             # Where the measurements are on the bus.
    current:                          # The store's current.
      signal: CAB_Current.Current     # Variants use 0x3C0 to 0x3C9: then add, say, id: 0x3C0.
      valid_if: {Failure: 0}          # The sensor reports no failure.
      scale: 1                        # -1 if it is mounted so that discharging is positive.
  sensors:                            # How good the sensors are; sets the uncertainty of SOC.
    current_offset_a: 0.01            # The CAB 300's data sheet gives 10 mA,
    current_gain_pct: 0.5             # and 1.75 A at 350 A.
