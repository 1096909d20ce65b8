"""The tests that a laboratory would run, on a simulated cell."""

from collections.abc import Callable

import numpy as np

from bms.physics.cell import Floats, PybammCell, State, Unit

TEMPERATURES_C = (-15.0, 0.0, 25.0, 40.0)
# Of the nominal capacity: the largest pulses, out and in.
_PULSE_RATES = {"li-ion": (2.0, 1.0), "lfp": (3.0, 1.5), "lead-acid": (3.0, 0.5)}
_LEVELS, _HOUR_S = 10, 3600.0


class _Tester:
    def __init__(self, cell: PybammCell, state: State, ambient_c: float) -> None:
        self._cell, self._state, self._ambient_c = cell, state, ambient_c
        self._parts = [cell.must(state, "a", 0.0, 0.01, ambient_c).rows[:1]]

    def run(self, demand: float, duration_s: float, period_s: float, unit: Unit = "a") -> bool:
        """Tells whether it lasted that long within the voltage limits."""
        piece = self._cell.run(self._state, unit, demand, duration_s, self._ambient_c, period_s)
        if piece:
            self._state = piece.state
            self._parts.append(piece.rows[1:] + np.array([self._parts[-1][-1, 0], 0, 0, 0]))
        return bool(piece and piece.whole)

    @property
    def rows(self) -> Floats:
        return np.vstack(self._parts)


def lab_tests(cell: PybammCell, progress: Callable[[float], None]) -> dict[str, Floats]:
    """By name, rows of time, current, voltage and temperature. Each test starts full."""
    capacity_ah, slow = cell.capacity_ah, _Tester(cell, cell.full, 25.0)
    slow_a = cell.parameters.nominal_ah / 20
    slow.run(-slow_a, 60 * _HOUR_S, 60)
    slow.run(0.0, _HOUR_S, 60)
    slow.run(slow_a, capacity_ah / slow_a * _HOUR_S, 60)
    tests = {"slow cycle": slow.rows}
    for n, ambient_c in enumerate(TEMPERATURES_C):
        progress((n + 1) / (len(TEMPERATURES_C) + 1))
        start = cell.rested(cell.full, ambient_c)
        steady = _Tester(cell, start, ambient_c)
        steady.run(-capacity_ah / 2, 3 * _HOUR_S, 10)
        tests[f"discharge at {ambient_c:g} °C"] = steady.rows
        tests[f"pulses at {ambient_c:g} °C"] = _pulses(cell, _Tester(cell, start, ambient_c))
    return tests


def _pulses(cell: PybammCell, tester: _Tester) -> Floats:
    """At each tenth of the capacity, 10 s out and in: at two sizes, as resistance bends."""
    capacity_ah, (out_rate, in_rate) = cell.capacity_ah, _PULSE_RATES[cell.parameters.chemistry]
    tester.run(0.0, 10, 1)
    for level in range(_LEVELS):
        for share in (0.3, 1.0):
            for rate in (-out_rate, in_rate)[: 1 + bool(level)]:
                tester.run(share * rate * cell.parameters.nominal_ah, 10, 0.1)
                tester.run(0.0, 60, 0.5)
        if not tester.run(-capacity_ah / 3, 0.09 * 3 * _HOUR_S, 2):
            break
        tester.run(0.0, 1800, 5)
    return tester.rows
