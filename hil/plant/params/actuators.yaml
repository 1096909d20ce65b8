# The ratings of hess42's actuators. Their delays and flaws are in ../variation.py.
switch:
  ohm: 0.0018
dcdc:
  max_current_a: 42      # on the battery's side
  fixed_loss_w: 6
  loss_ohm: 0.05         # times the square of the battery's current
  proportional_loss: 0.025
  min_voltage_v: 15      # it stops outside these, on either side
  max_voltage_v: 52
