# A Daly BMS serves as the sensors of 12 lithium-ion cells. It answers only when it is asked.
# Not tried on a device.

extends: li-ion
bus:
  channel: can0
  bitrate: 250000
  dbc: [daly.dbc]
store:
  inputs:
    current: {signal: Daly_Pack.Current, scale: 1}  # -1 on units where discharging is positive.
    voltage: {signal: Daly_Pack.Voltage}
    temperature: {signal: [Daly_Probes.Coldest, Daly_Probes.Hottest]}
    highest_cell: {signal: Daly_Cells.HighestCell}
    lowest_cell: {signal: Daly_Cells.LowestCell}
outputs:
  messages:                           # Each has 100 ms to be answered before the next is asked.
    AskPack: {id: 0x18900140, data: &zeros [0, 0, 0, 0, 0, 0, 0, 0], period_s: 1, answer: Daly_Pack}
    AskCells: {id: 0x18910140, data: *zeros, period_s: 1, phase_s: 0.1, answer: Daly_Cells}
    AskProbes: {id: 0x18920140, data: *zeros, period_s: 1, phase_s: 0.2, answer: Daly_Probes}
