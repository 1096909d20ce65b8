version: 2
about: >
  The store has been 20 K past its limit. It is not used again until a clear.
events:
  - {at_s: 1, for_s: 0.8, signal: StoreTemperature, set: 85}
  - {at_s: 3, vcu: clear_faults}
expect:
  - {signal: StoreSevereOverTemperature, equals: 1, by_s: 1.52, until_s: 3}
  - {signal: StoreDischargeEnergy, equals: 0, by_s: 1.52, until_s: 3}
  - {signal: State, equals: Ready, by_s: 3.2}
without: {fault: store_severe_over_temperature}
