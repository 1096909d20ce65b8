"""Tells from the voltage's response whether a table's charging current is positive."""

from collections.abc import Iterable

import numpy as np

from bms.logs.parse import Floats

# Currents below this share of the largest may be a sensor's offset, and say nothing.
QUIET_SHARE = 0.05
# How one-sided the responses to steps must be, from 0 to 1.
CLEAR = 0.6
# Small responses count once they are this many standard deviations from chance.
SIGNIFICANT = 5.0
# Shares of the voltage: above noise in a step and in a trend; above any recovery under load.
LARGE_STEP, LARGE_TREND, LARGE_SWING = 0.003, 0.02, 0.08


def infer_sign(samples: Iterable[tuple[Floats, Floats]], quiet_a: float, typical_v: float) -> int:
    """1 if the voltage follows the current, -1 if it opposes it, 0 if the log cannot tell.

    `samples` are blocks of (current, voltage), with NaN voltage where a gap breaks the record.
    """
    net = total = squares = largest_v = trend_v = 0.0
    for current_a, voltage_v in samples:
        step_a, step_v, after_a = np.diff(current_a), np.diff(voltage_v), current_a[1:]
        known = np.isfinite(step_v)
        steady = known & (np.abs(after_a) > quiet_a) & (np.abs(step_a) < 0.1 * np.abs(after_a))
        trend_v += float(np.sum(np.sign(after_a[steady]) * step_v[steady]))
        # Some loggers show the response a row late.
        holds = np.abs(step_a[1:]) < 0.1 * np.abs(step_a[:-1])
        step_v[:-1] += np.where(holds, np.nan_to_num(step_v[1:]), 0.0)
        # A current that only eases is left out: a capacitor's voltage goes on the same way.
        grows = (step_a * after_a > 0) & (np.abs(after_a) > quiet_a)
        stops = (np.abs(after_a) < 0.1 * np.abs(step_a)) & (np.abs(step_a) > quiet_a)
        telling = known & (grows | stops)
        products = (step_a * step_v)[telling]
        net, total = net + float(products.sum()), total + float(np.abs(products).sum())
        squares += float(products @ products)
        large = telling & (np.abs(step_a) > 4 * quiet_a)
        largest_v = max(largest_v, float(np.abs(step_v[large]).max(initial=0.0)))
    steps = int(np.sign(net)) if abs(net) > CLEAR * total else 0
    trend = int(np.sign(trend_v)) if abs(trend_v) > LARGE_TREND * typical_v else 0
    if steps and net**2 > SIGNIFICANT**2 * squares:
        return steps
    if largest_v < LARGE_STEP * typical_v:
        steps = 0
    return int(np.sign(steps + trend))


def moves_both_ways(
    samples: Iterable[tuple[Floats, Floats]], quiet_a: float, typical_v: float
) -> bool:
    """Whether the voltage both rises and falls: as a current sets in, or far while it holds."""
    rise_v = fall_v = highest_v = deepest_v = 0.0
    onsets: set[float] = set()
    for current_a, voltage_v in samples:
        size_a = np.abs(current_a[1:])
        steady = (size_a > quiet_a) & (np.abs(np.diff(current_a)) < 0.05 * size_a)
        steps_v = np.nan_to_num(np.diff(voltage_v))
        sets_in = (np.abs(current_a[:-1]) < quiet_a) & (size_a > 4 * quiet_a)
        onsets.update(np.sign(steps_v[sets_in & (np.abs(steps_v) > LARGE_STEP * typical_v)]))
        for flowing, step_v in zip(steady.tolist(), steps_v.tolist(), strict=True):
            rise_v = max(0.0, rise_v + step_v) if flowing else 0.0
            fall_v = max(0.0, fall_v - step_v) if flowing else 0.0
            highest_v, deepest_v = max(highest_v, rise_v), max(deepest_v, fall_v)
    return len(onsets) > 1 or min(highest_v, deepest_v) > LARGE_SWING * typical_v
