"""A store whose physics are not ours: a PyBaMM cell, or an FMU."""
