version: 2
about: >
  The battery's temperature rises by 1 K a second. The alarm comes far below its limit, and stays.
events:
  - {at_s: 1, for_s: 4.5, signal: BatteryTemperature, ramp: 1}
expect:
  - {signal: BatteryThermalAlarmRise, equals: 0, by_s: 1, until_s: 3.5}
  - {signal: BatteryThermalAlarmRise, equals: 1, by_s: 5.1, until_s: 8}
  - {signal: BatteryDischargeEnergy, equals: 0, by_s: 5.1, until_s: 8}
without: {fault: battery_thermal_alarm_rise}
