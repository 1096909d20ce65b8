"""Small helpers that know nothing of batteries."""
