"""A whole emulated system behind CAN frames."""
