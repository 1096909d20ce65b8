"""The stages of a tick that may fail, and what they keep across a restart."""
