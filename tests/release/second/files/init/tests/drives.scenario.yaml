version: 2
about: Through a drive nothing trips, no limit is passed, and SOC is honest.
config: ../bms.yaml
start: {temperature_c: 25.0}
drive: town
invariants: all
duration_s: 65.0
