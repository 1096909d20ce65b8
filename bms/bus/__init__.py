"""Named values to frames and back, by any DBC."""
