"""Electrochemical cells by PyBaMM, from its parameter sets or a BPX file. It is an extra."""

PREFIX = "pybamm:"
