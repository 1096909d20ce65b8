# hess42 with the 18 cells of its ultracapacitor module followed and balanced.
#   bms-hil demo --config examples/hess42-cells.yaml
# A module is only as full as its highest cell, so limits and the converter follow that one.

version: 1
extends: hess42

store:
  limits:
    min_cell_v: 1.3                   # The module's 27 V is for the loads; a cell may be lower.
    max_cell_v: 2.5                   # The cells' rating, a little above their share of 44 V.
  cells:
    voltages:                         # Three cells a frame, as hess.dbc has them.
      signal: Store_CellVoltages.StoreGroupCell*
      index: {signal: StoreCellGroup}
    findings:
      soc_pct: 6                      # One point is only 9 mV here.
      voltage_pct: 2.5
      capacity_pct: 12                # Capacitors are made to wider tolerances than batteries.
      leak_pct_per_day: 5             # A healthy one loses some points a day.
    balancing:
      bleed_ohm: 10                   # 0.2 A: a point of SOC a minute.
