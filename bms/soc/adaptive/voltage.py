"""What the model says of one window's voltage. docs/estimators.md gives the equations."""

from operator import mul
from typing import NamedTuple

from bms.model.pack import Curves
from bms.soc.adaptive.window import Reading

# A chord reaches this many sigma of SOC either way, and at least this far.
_REACH_SIGMAS, _LEAST_REACH_PCT = 1.7, 1.0


class Expected(NamedTuple):
    """The configured model at the window's mean moment."""

    soc_pct: float
    direction: float
    ocv_v: float
    drop_v: float
    # The parts of the drop across the series resistance, the one to charging, and slow branches.
    instant_v: float
    charging_v: float
    slow_v: float
    # The drop if none of its parts cancelled.
    load_v: float
    # What a steady current meets.
    ohm: float


class Chord(NamedTuple):
    """The model across the SOCs that are likely: a tangent would mislead on an uneven curve."""

    ocv_slope: float
    drop_slope: float
    # How far the voltage is from the chord.
    bend_v: float


def expected_at(curves: Curves, reading: Reading, soc_pct: float, direction: float) -> Expected:
    ohms = curves.ohms(soc_pct)
    drops_v = list(map(mul, ohms, reading.drives_a))
    return Expected(
        soc_pct,
        direction,
        curves.ocv_v(soc_pct, direction),
        sum(drops_v),
        drops_v[0],
        drops_v[1],
        sum(map(mul, drops_v, reading.are_slow)),
        sum(map(abs, drops_v)) + ohms[0] * reading.ripple_a,
        sum(ohms) - ohms[1],
    )


def chord_about(
    curves: Curves, expected: Expected, reading: Reading, sigma_pct: float, flatter: float = 0.0
) -> Chord:
    """The slopes lean by the share `flatter` to the flatter side, where the voltage tells less."""
    soc_pct, reach_pct = expected.soc_pct, max(_LEAST_REACH_PCT, _REACH_SIGMAS * sigma_pct)
    low_pct = max(min(0.0, soc_pct), soc_pct - reach_pct)
    high_pct = min(max(100.0, soc_pct), soc_pct + reach_pct)
    low, high = (
        _Point(
            at_pct,
            curves.ocv_v(at_pct, expected.direction),
            sum(map(mul, curves.ohms(at_pct), reading.drives_a)),
        )
        for at_pct in (low_pct, high_pct)
    )
    ocv_slope, drop_slope = low.slopes(high)
    on_chord_v = low.ocv_v + low.drop_v + (ocv_slope + drop_slope) * (soc_pct - low_pct)
    if flatter:
        middle = _Point(soc_pct, expected.ocv_v, expected.drop_v)
        sides = [middle.slopes(e) for e in (low, high) if abs(e.soc_pct - soc_pct) > reach_pct / 2]
        side = min([*sides, (ocv_slope, drop_slope)], key=sum)
        ocv_slope += flatter * (side[0] - ocv_slope)
        drop_slope += flatter * (side[1] - drop_slope)
    return Chord(ocv_slope, drop_slope, on_chord_v - expected.ocv_v - expected.drop_v)


class _Point(NamedTuple):
    soc_pct: float
    ocv_v: float
    drop_v: float

    def slopes(self, other: "_Point") -> tuple[float, float]:
        span_pct = other.soc_pct - self.soc_pct
        return (other.ocv_v - self.ocv_v) / span_pct, (other.drop_v - self.drop_v) / span_pct
