"""The plant and the service in turns, and the log of such a run."""
