"""What the model says of one window's voltage. docs/estimators.md gives the equations."""

from operator import mul, sub
from typing import NamedTuple

from bms.model.pack import Curves
from bms.soc.adaptive.window import Reading


class Expected(NamedTuple):
    """The configured model at the window's mean moment."""

    soc_pct: float
    direction: float
    ocv_v: float
    drop_v: float
    # The drop if none of its parts cancelled.
    load_v: float
    # What a steady current meets.
    ohm: float


class Chord(NamedTuple):
    """The model across the SOCs that are likely: a tangent would mislead on an uneven curve."""

    span_pct: float
    ocv_slope: float
    drop_rise_v: float
    # How far the OCV is from the chord.
    bend_v: float


class Errors(NamedTuple):
    """One sigma of each part of the model's error."""

    lasting_v: float
    permanent_v: float
    noise_v: float


def expected_at(curves: Curves, reading: Reading, soc_pct: float, direction: float) -> Expected:
    ohms = curves.ohms(soc_pct)
    drops_v = list(map(mul, ohms, reading.drives_a))
    load_v = sum(map(abs, drops_v)) + ohms[0] * reading.ripple_a
    ocv_v = curves.ocv_v(soc_pct, direction)
    return Expected(soc_pct, direction, ocv_v, sum(drops_v), load_v, sum(ohms) - ohms[1])


def chord_about(curves: Curves, expected: Expected, reading: Reading, sigma_pct: float) -> Chord:
    soc_pct, reach_pct = expected.soc_pct, max(1.0, 1.7 * sigma_pct)
    low_pct, high_pct = max(0.0, soc_pct - reach_pct), min(100.0, soc_pct + reach_pct)
    low_v = curves.ocv_v(low_pct, expected.direction)
    slope = (curves.ocv_v(high_pct, expected.direction) - low_v) / (high_pct - low_pct)
    rise_ohms = map(sub, curves.ohms(high_pct), curves.ohms(low_pct))
    return Chord(
        high_pct - low_pct,
        slope,
        sum(map(mul, rise_ohms, reading.drives_a)),
        low_v + slope * (soc_pct - low_pct) - expected.ocv_v,
    )
