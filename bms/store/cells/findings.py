"""Which cells stand out from the others, and why. No threshold rests on the cell's model alone."""

from collections.abc import Set

import numpy as np

from bms.config.pack import Findings
from bms.store.cells.filter import (
    DRIFT,
    RESISTANCE,
    SOC,
    SPEED,
    DeltaFilter,
    Flags,
    Floats,
    few,
    median,
    scatter,
)
from bms.store.cells.states import Finding

_KINDS = (Finding.LOW_CHARGE, Finding.LOW_CAPACITY, Finding.HIGH_RESISTANCE, Finding.SELF_DISCHARGE)
_SWEEPS, _LONGEST_SWEEPS = 5, 600
# A finding stays down to this share of the least that counts.
_KEPT_SHARE = 0.7
# It must be past its threshold by this many of the filter's own sigmas.
_SIGMAS = 2.0
_MAD_TO_SIGMA = 1.4826
# It must be this many times as far out as any but the worst few.
_APART = 1.5
# The spread of a few cells is often small by chance; that of this many counts double.
_FEW_CELLS = 6
# Cells that are level in the middle are this many points of SOC from it at its ends.
_LEVEL_PCT = 40.0
# A reading is wild if it is off by this share of a cell's voltage, and by this many sigma.
_WILD_SHARE, _WILD_SIGMAS = 0.025, 8.0
# A loose wire spoils the readings of two cells. More than two wires is a fault of the monitor.
_MOST_SPOILT = 4
_WIRE_SWEEPS = 3


class WireFinder:
    """A loose sense wire adds to one cell what it takes from the next, or gives no voltage."""

    def __init__(self, count: int, cell_v: float) -> None:
        self._wild_v = _WILD_SHARE * cell_v
        self._sweeps = np.zeros(count, int)

    @property
    def broken(self) -> Flags:
        return self._sweeps >= _WIRE_SWEEPS

    def spoilt(self, residuals_v: Floats, impossible: Set[int], missing: int, bled: Flags) -> Flags:
        """The readings not to be learnt from. `missing` counts the impossible ones too."""
        read = np.isfinite(residuals_v)
        errors_v = np.where(read, residuals_v, 0.0)
        scatter_v = scatter(errors_v[read]) if read.sum() > 2 * _MOST_SPOILT else 0.0
        # A bleed moves sound readings too, but one on a loose wire by far more.
        wild = np.abs(errors_v) > np.maximum(
            self._wild_v * (1 + 3 * bled), _WILD_SIGMAS * scatter_v
        )
        spoilt = np.zeros(len(read), bool)
        spoilt[list(impossible)] = True
        if impossible and missing + wild.sum() > _MOST_SPOILT:
            return np.ones(len(read), bool)
        below, above = errors_v[:-1], errors_v[1:]
        pairs = wild[:-1] & wild[1:] & (np.abs(below + above) < 0.2 * np.abs(below - above))
        # Beside an impossible reading, the other half of the pair may have any size.
        pairs |= (spoilt[:-1] & wild[1:]) | (wild[:-1] & spoilt[1:])
        spoilt[:-1] |= pairs
        spoilt[1:] |= pairs
        self._sweeps = np.where(spoilt, self._sweeps + 1, np.where(read, 0, self._sweeps))
        return spoilt


class Outliers:
    """A finding takes a few sweeps to come, and as many to go as it has stood, up to a bound."""

    def __init__(self, count: int, settings: Findings, cell_v: float) -> None:
        self._settings, self._least_v = settings, settings.voltage_pct / 100 * cell_v
        self._sweeps = np.zeros((len(_KINDS), count), int)
        self._named = np.zeros((len(_KINDS), count), bool)

    def check(self, deltas: DeltaFilter, rested_v: Floats) -> None:
        """`rested_v` is each cell's voltage less its resistance's part, whatever the OCV table."""
        settings, mean, sigmas = self._settings, deltas.mean.T, deltas.sigmas.T
        smaller = min(0.9, settings.capacity_pct / 100)
        # For each of _KINDS: the state, the sign that is bad, and the least distance that counts.
        states, signs = [SOC, SPEED, RESISTANCE, DRIFT], np.array([[-1], [1], [1], [-1]])
        least = np.array(
            [
                [settings.soc_pct],
                [smaller / (1 - smaller)],
                [settings.resistance_pct / 100],
                [settings.leak_pct_per_day],
            ]
        )
        values = signs * mean[states]
        apart = values - _medians(np.sort(values))
        spread = _MAD_TO_SIGMA * _medians(np.sort(np.abs(apart)))
        # Cells of unequal size cannot be level at every SOC, however well they are balanced.
        spread[0] = np.maximum(spread[0], _LEVEL_PCT * spread[1])
        spread *= 1 + _FEW_CELLS / len(rested_v)
        others = _APART * np.sort(apart)[:, [-1 - few(len(rested_v))]]
        large, still_large = apart > least + _SIGMAS * sigmas[states], apart > _KEPT_SHARE * least
        # A generic model may take the OCV for steeper than it is, and so a deficit for smaller.
        lower_v = median(rested_v) - rested_v
        large[0] |= lower_v > self._least_v + _SIGMAS * deltas.rested_sigmas_v
        still_large[0] |= lower_v > _KEPT_SHARE * self._least_v
        # A cell that has been named is no better because the others have come to spread too.
        out = (apart > others) & np.where(
            self._named, still_large, large & (apart > settings.sigmas * spread)
        )
        self._sweeps = (self._sweeps + np.where(out, 1, -1)).clip(0, _LONGEST_SWEEPS)
        self._named = (self._sweeps >= _SWEEPS) | (self._named & (self._sweeps > 0))

    def findings(self) -> dict[int, Finding]:
        return {
            int(place): _KINDS[kind] for kind, place in zip(*self._named.nonzero(), strict=True)
        }


def _medians(ordered: Floats) -> Floats:
    count = ordered.shape[1]
    return (ordered[:, [count // 2]] + ordered[:, [(count - 1) // 2]]) / 2
