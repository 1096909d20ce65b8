"""Sensor diagnosis: whether a store's readings fit each other, by its model."""
