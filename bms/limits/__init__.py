"""Available energy and power."""
