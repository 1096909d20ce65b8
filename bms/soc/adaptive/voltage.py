"""What the model says of one window's voltage. docs/estimators.md gives the equations."""

from dataclasses import dataclass
from operator import mul

from bms.common.quick import greater, lesser
from bms.model.pack import Curves
from bms.soc.adaptive.window import WindowMeans

# A chord reaches this many sigma of SOC either way, and at least this far.
_REACH_SIGMAS, _LEAST_REACH_PCT = 1.7, 1.0


@dataclass(slots=True)
class Expected:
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


@dataclass(slots=True)
class Chord:
    """The model across the SOCs that are likely: a tangent would mislead on an uneven curve."""

    ocv_slope: float
    drop_slope: float
    # How far the voltage is from the chord.
    bend_v: float


def expected_at(curves: Curves, reading: WindowMeans, soc_pct: float, direction: float) -> Expected:
    ohms = curves.ohms(soc_pct)
    drops_v = list(map(mul, ohms, reading.drives_a))
    drop_v = slow_v = load_v = 0.0
    for n, part_v in enumerate(drops_v):
        drop_v += part_v
        load_v += abs(part_v)
        if reading.are_slow[n]:
            slow_v += part_v
    return Expected(
        soc_pct,
        direction,
        curves.ocv_v(soc_pct, direction),
        drop_v,
        drops_v[0],
        drops_v[1],
        slow_v,
        load_v + ohms[0] * reading.ripple_a,
        sum(ohms) - ohms[1],
    )


def chord_about(
    curves: Curves, expected: Expected, reading: WindowMeans, sigma_pct: float, flatter: float = 0.0
) -> Chord:
    """The slopes lean by the share `flatter` to the flatter side, where the voltage tells less."""
    soc_pct, reach_pct = expected.soc_pct, greater(_LEAST_REACH_PCT, _REACH_SIGMAS * sigma_pct)
    low_pct = greater(lesser(0.0, soc_pct), soc_pct - reach_pct)
    high_pct = lesser(greater(100.0, soc_pct), soc_pct + reach_pct)
    low = _point(curves, reading, low_pct, expected.direction)
    high = _point(curves, reading, high_pct, expected.direction)
    ocv_slope, drop_slope = low.slopes(high)
    on_chord_v = low.ocv_v + low.drop_v + (ocv_slope + drop_slope) * (soc_pct - low_pct)
    if flatter:
        middle = _Point(soc_pct, expected.ocv_v, expected.drop_v)
        sides = [middle.slopes(e) for e in (low, high) if abs(e.soc_pct - soc_pct) > reach_pct / 2]
        side = min([*sides, (ocv_slope, drop_slope)], key=sum)
        ocv_slope += flatter * (side[0] - ocv_slope)
        drop_slope += flatter * (side[1] - drop_slope)
    return Chord(ocv_slope, drop_slope, on_chord_v - expected.ocv_v - expected.drop_v)


@dataclass(slots=True)
class _Point:
    soc_pct: float
    ocv_v: float
    drop_v: float

    def slopes(self, other: "_Point") -> tuple[float, float]:
        span_pct = other.soc_pct - self.soc_pct
        return (other.ocv_v - self.ocv_v) / span_pct, (other.drop_v - self.drop_v) / span_pct


def _point(curves: Curves, reading: WindowMeans, soc_pct: float, direction: float) -> _Point:
    drop_v = sum(map(mul, curves.ohms(soc_pct), reading.drives_a))
    return _Point(soc_pct, curves.ocv_v(soc_pct, direction), drop_v)
