"""The pytest plugin's work, imported only by a run that uses it."""
