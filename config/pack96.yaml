# A traction pack of 96 cells in series, each that of `lipb27`: 355 V and 9.6 kWh. Every cell is
# followed and balanced, and three contactors connect it. docs/packs.md explains the settings.

version: 1                            # Format version of this file.
extends: lipb27                       # Its cell model is a reconstruction: fit your own.
reference_power_w: 4800               # Available energy is what can flow at this power.

vcu:                                  # What the vehicle control unit sends.
  required: true                      # A silent VCU is a fault.

store:                                # The pack.
  series: 96                          # Cells in series.
  limits:                             # The cells' own limits are their share of these.
    min_voltage_v: 288                # 3.0 V a cell.
    max_voltage_v: 403.2              # 4.2 V a cell.
  inputs:                             # Where the measurements are on the bus.
    temperature: null                 # The probes below take its place.
  compare: []                         # No estimator runs beside the published one.
  full_charge: null                   # The fullest cell ends a charge, before the mean one is full.
  cells:                              # Every cell's voltage, the probes and balancing.
    voltages:                         # One for each cell in series, from the pack's minus.
      signal: Store_CellVoltages.StoreGroupCell*  # Each * stands for a number.
      index: {signal: StoreCellGroup}  # Which three cells a frame carries.
    probes:                           # Temperature probes.
      signal: Store_Probes.StoreGroupProbe*
      index: {signal: StoreProbeGroup}
      count: 12
    balancing:                        # Passive balancing.
      bleed_ohm: 33                   # Each cell's bleed resistor: 0.4 points of SOC an hour.

contactors:                           # Minus, precharge and plus, on the VCU's request.
  precharge_ohm: 50                   # The precharge resistor.
  link_f: 0.001                       # Capacitance on the load's side.
  resistor_j: 5000                    # Heat that the resistor can take at once.
  resistor_w: 50                      # Heat that it sheds.
  discharge_s: 1                      # Cut off, the link loses a fifth of its voltage in this time.

interlock:                            # 1 while the loop through the plugs and covers is closed.
  signal: Contactor_Status.InterlockLoop
insulation:                           # Resistance to the chassis, in kΩ.
  signal: Pack_Insulation.InsulationResistance
