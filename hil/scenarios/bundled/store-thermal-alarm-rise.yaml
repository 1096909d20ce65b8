version: 2
about: >
  The store's temperature rises by 1 K a second. The alarm comes far below its limit, and stays.
events:
  - {at_s: 1, for_s: 4.5, signal: StoreTemperature, ramp: 1}
expect:
  - {signal: StoreThermalAlarmRise, equals: 0, by_s: 1, until_s: 3.5}
  - {signal: StoreThermalAlarmRise, equals: 1, by_s: 5.1, until_s: 8}
  - {signal: StoreDischargeEnergy, equals: 0, by_s: 5.1, until_s: 8}
without: {fault: store_thermal_alarm_rise}
