"""Measured values against fixed limits, and the last word on what is sent. No model."""
