"""Turns a log into the rows that the model is fitted to."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from bms.fit.capacity import Placed
from bms.fit.log import Floats, Kind, Log

_ROWS = 4000
_PULSE_REST_WEIGHT = 0.15
_STEADY_TIME_WEIGHT = 0.1
_FIRST_REST_WEIGHT = 0.005


@dataclass(frozen=True)
class Shape:
    """The parts of a model that are chosen, not solved for. See `Curves` for their meaning."""

    taus_s: tuple[float, ...]
    knees_a: tuple[float | None, ...]
    hysteresis_pct: float
    averaged: bool = False


@dataclass(frozen=True)
class FitSample:
    """An even sample of one log. The weights sum to one."""

    log: Log
    time_s: Floats
    soc_pct: Floats
    temperature_c: Floats
    voltage_v: Floats
    # From 0 on the discharge curve to 1 on the charge curve.
    charged: Floats
    # A column for each of series, charging and the branches: times its resistance, its voltage.
    drives_a: Floats
    weights: Floats


def sample(placed: Placed, shape: Shape) -> FitSample:
    log, soc_pct = placed.log, placed.soc_pct
    dt_s, moved_pct = log.dt_s, np.diff(soc_pct, prepend=soc_pct[0])
    # Across a hole in the record only the tester's counter knows what flowed.
    hole = dt_s > max(100.0, 20 * log.usual_dt_s)
    counted_a = np.diff(log.charge_ah, prepend=log.charge_ah[0]) * 3600 / np.maximum(dt_s, 1.0)
    flowed_a = np.where(hole, counted_a, log.current_a)
    early = 0.5 / np.maximum(dt_s, 1.0) * shape.averaged
    drives_a = [log.current_a, np.maximum(log.current_a, 0.0)]
    for tau_s, knee_a in zip(shape.taus_s, shape.knees_a, strict=True):
        lagged_a = _lagged(flowed_a, np.exp(-dt_s / tau_s))
        lagged_a -= early * np.diff(lagged_a, prepend=0.0)
        drives_a.append(knee_a * np.arcsinh(lagged_a / knee_a) if knee_a else lagged_a)
    turns = (moved_pct / shape.hysteresis_pct).tolist()
    start = 1.0 if soc_pct[0] > 99 else 0.0
    charged = np.array(list(accumulate(turns, _turned, initial=start))[1:])

    weights = _weights(log, moved_pct) * ~hole * (soc_pct > -1) * (soc_pct < 101)
    # Jitter keeps a periodic load from being sampled always at the same phase.
    marks = (np.arange(_ROWS) + np.random.default_rng(0).random(_ROWS)) / _ROWS * weights.sum()
    found = np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)
    rows, counts = np.unique(found, return_counts=True)
    return FitSample(
        log,
        log.time_s[rows],
        (soc_pct - early * moved_pct)[rows],
        log.temperature_c[rows],
        log.voltage_v[rows],
        charged[rows],
        np.column_stack([drive_a[rows] for drive_a in drives_a]),
        counts / _ROWS,
    )


def _lagged(current_a: Floats, kept: Floats) -> Floats:
    steps = zip(current_a.tolist(), kept.tolist(), strict=True)
    lagged_a = accumulate(steps, lambda a, step: step[0] + (a - step[0]) * step[1], initial=0.0)
    return np.array(list(lagged_a)[1:])


def _turned(charged: float, turn: float) -> float:
    charged += turn
    return 0.0 if charged < 0 else 1.0 if charged > 1 else charged


def _weights(log: Log, moved_pct: Floats) -> Floats:
    """By time, but for the long rests of a pulse test or around a slow discharge."""
    span_s: Floats = np.minimum(log.dt_s, np.percentile(log.dt_s[log.dt_s > 0], 90))
    if log.kind is Kind.STEADY:
        passed = np.abs(moved_pct) / max(float(np.abs(moved_pct).sum()), 1e-12)
        # A first row at rest may be all that shows the OCV, though it spans no time.
        passed[0] = _FIRST_REST_WEIGHT * (not log.active[0])
        return passed + _STEADY_TIME_WEIGHT * span_s / float(span_s.sum())
    if log.kind is Kind.PULSE:
        since_s = log.time_s - np.maximum.accumulate(np.where(log.active, log.time_s, -np.inf))
        timed = span_s * np.where(since_s < 30, 1.0, _PULSE_REST_WEIGHT)
        # The pulses are a sliver of the time, and all that shows the drop at a high current.
        loaded = span_s * log.current_a**2
        return np.asarray(timed / timed.sum() + loaded / loaded.sum())
    return span_s
