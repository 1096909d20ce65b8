"""What `bms check` hears and shows, and the starter suite of `bms init`."""
