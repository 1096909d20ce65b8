"""Adapters, and the connection that outlives them."""
