"""The plant in real time, on a bus."""
