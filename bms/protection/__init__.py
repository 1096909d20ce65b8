"""The fault table, plausibility, and the verdict."""
