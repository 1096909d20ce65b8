# The ultracapacitor module of hess42 on its own. `bms init` writes out every setting.

version: 1                            # Format version of this file.
extends: hess42                       # The file that this one changes.
battery: null                         # No battery, so no switch and no converter.
strategy:
  crank: null                         # Nor any strategy.
vcu:
  required: false                     # Without a VCU, ignition counts as on.
margins:                              # The battery of hess42 needs wider ones.
  capacity_pct: 1                     # Capacity is taken to be this much less.
  voltage_pct: 0.7                    # Distance kept from the voltage limits.
