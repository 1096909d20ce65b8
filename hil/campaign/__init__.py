"""Random plants, drives and faults, held against the invariants."""
