"""The switch, the converter and the strategy."""
