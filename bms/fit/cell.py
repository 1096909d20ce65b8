"""From test logs to one cell's model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from bms.config.cell import Cell, Ocv
from bms.errors import InputError
from bms.fit.capacity import Capacity, Placed, place, test_to_run
from bms.fit.chemistry import Spec
from bms.fit.cut_off import fit_cut_off
from bms.fit.diffusion import fit_diffusion
from bms.fit.grid import rounded
from bms.fit.log import Floats, Kind, Log
from bms.fit.rows import FitSample, Shape, sample
from bms.fit.tables import Tables, fit_tables, shows_charging, spans_temperatures, stretched

_FEWEST_ROWS = 20
_LEAST_SPAN_PCT = 30.0
_CLEARLY = 1.25
# The rounding of an OCV, and so its least rise from one SOC to the next.
_OCV_STEP_V = 1e-4
# Steady currents tell the whole resistance, but hardly how fast each part of it acts.
_CHANGING_LOAD_PCT = 25.0
# Branches that act at once, and their knees over the capacity. A mix of them has any knee between.
_INSTANT_TAUS_S, _INSTANT_KNEES = (0.02, 0.02), (0.06, 0.7)


@dataclass(frozen=True)
class Fit:
    """`errors_v` has, for each of `logs`, measured less modelled voltage."""

    spec: Spec
    cell: Cell
    capacity: Capacity
    shape: Shape
    logs: list[FitSample]
    errors_v: list[Floats]
    notes: list[str]


def fit_cell(
    logs: list[Log], spec: Spec, progress: Callable[[float], None] = lambda _: None
) -> Fit:
    """Raises InputError, naming the test to run, if the logs tell too little."""
    notes: list[str] = []
    capacity, placed = place(_usable(logs, spec, notes), spec, notes)
    span_pct = float(np.ptp(np.clip(np.concatenate([each.soc_pct for each in placed]), 0, 100)))
    if span_pct < _LEAST_SPAN_PCT:
        raise InputError(
            f"the logs cover only {span_pct:.0f} % of a capacity of {capacity.ah:g} Ah "
            f"({capacity.source}). Run {test_to_run(spec)}"
        )
    shapes = _shapes(placed, spec, capacity.ah)
    may_bend = not spec.traits.capacitor and any(each.log.kind is Kind.PULSE for each in placed)

    def fitted(done: int, shape: Shape) -> tuple[Shape, list[FitSample], Tables]:
        def report_part(share: float) -> None:
            progress((done + share) / (len(shapes) + may_bend))

        rows = [sample(each, shape) for each in placed]
        return shape, rows, fit_tables(rows, spec, shape, capacity.ah, report_part)

    # The first shape is the usual one, and another must fit clearly better.
    fits = [fitted(*each) for each in enumerate(shapes)]
    best = min(fits, key=lambda fit: _misfit_v(*fit[1:]) * (1 if fit is fits[0] else _CLEARLY))
    if may_bend:
        bent = fitted(len(shapes), _bent(best[0], capacity.ah))
        best = bent if _CLEARLY * _step_misfit_v(*bent[1:]) < _step_misfit_v(*best[1:]) else best
    shape, rows, tables = best
    circuit = _circuit(tables, rows, spec, shape)
    if diffusion_s := fit_diffusion(rows, tables, spec, shape, capacity.ah):
        circuit["diffusion_s"] = diffusion_s
    cell = Cell.model_validate(
        {
            "capacity_ah": rounded(capacity.ah, 5),
            "ocv": _ocv(tables, spec, spans_temperatures(rows), shape),
            "circuit": circuit,
            "cut_off": fit_cut_off(placed, spec, capacity.ah, tables.temperatures_c),
            "untested": _untested(rows, spec),
        }
    )
    return Fit(spec, cell, capacity, shape, rows, tables.errors_v, notes)


def _usable(logs: list[Log], spec: Spec, notes: list[str]) -> list[Log]:
    usable = []
    for log in logs:
        if log.strays:
            notes.append(f"{log.name}: {log.strays} row(s) with a wild reading are left out.")
        if log.kind is Kind.REST:
            notes.append(f"{log.name} is left out: no current flows in it.")
        elif np.count_nonzero(log.dt_s) < _FEWEST_ROWS:
            notes.append(f"{log.name} is left out: it has fewer than {_FEWEST_ROWS} rows.")
        else:
            usable.append(log)
    if not usable:
        raise InputError(f"{' '.join(notes)} Run {test_to_run(spec)}")
    return usable


def _shapes(placed: list[Placed], spec: Spec, capacity_ah: float) -> list[Shape]:
    """Only branches that the logs are sampled fast enough, and last long enough, to show."""
    logs = [each.log for each in placed]
    finest_s = min(float(np.percentile(log.dt_s[log.dt_s > 0], 20)) for log in logs)
    longest_s = max(float(np.ptp(log.time_s)) for log in logs)
    varying = [log for log in logs if log.kind is not Kind.STEADY]
    # Under a steady current a slow branch looks just like a smaller capacitor.
    slowest_s = longest_s / (4 if varying else 15)
    branches = [b for b in spec.traits.branches if finest_s / 2 <= b[0] <= slowest_s]
    shape = Shape(
        tuple(tau_s for tau_s, _ in branches),
        tuple(knee and rounded(knee * capacity_ah, 2) for _, knee in branches),
        Ocv.model_fields["hysteresis_pct"].default,
    )
    if spec.averaged is not None:
        shape = replace(shape, averaged=spec.averaged)
    elif spec.traits.capacitor and varying:
        # Half a row's charge moves a capacitor's voltage as much as its resistance does.
        return [shape, replace(shape, averaged=True)]
    if spec.chemistry == "lfp" and varying:
        return [shape, *(replace(shape, hysteresis_pct=pct) for pct in (3.0, 20.0))]
    return [shape]


def _bent(shape: Shape, capacity_ah: float) -> Shape:
    """Kinetics that are too quick for the logs make the instant drop bend with the current."""
    knees_a = *(rounded(knee * capacity_ah, 2) for knee in _INSTANT_KNEES), *shape.knees_a
    return replace(shape, taus_s=(*_INSTANT_TAUS_S, *shape.taus_s), knees_a=knees_a)


def _step_misfit_v(logs: list[FitSample], tables: Tables) -> float:
    """By how much the error jumps where the load steps."""
    size_v = 0.0
    for rows, errors_v in zip(logs, tables.errors_v, strict=True):
        if rows.log.kind is Kind.PULSE:
            steps_a = np.abs(np.diff(rows.drives_a[:, 0])) * (np.diff(rows.time_s) < 1)
            size_v += float(steps_a @ np.abs(np.diff(errors_v)) / (steps_a.sum() or 1.0))
    return size_v


def _misfit_v(logs: list[FitSample], tables: Tables) -> float:
    pairs = zip(logs, tables.errors_v, strict=True)
    sizes_v = [r.weights @ np.abs(e) for r, e in pairs if r.log.kind is not Kind.STEADY]
    return float(sum(sizes_v))


def _ocv(tables: Tables, spec: Spec, varied: bool, shape: Shape) -> dict[str, Any]:
    rows_v = tables.discharge_v if varied else tables.discharge_v[:1]
    # No battery rests above the voltage that charged it.
    top_v = np.inf if spec.traits.capacitor else spec.max_v
    ocv: dict[str, Any] = {"soc_pct": list(spec.traits.ocv_knots_pct)}
    if varied:
        ocv["temperature_c"] = tables.temperatures_c.tolist()
    ocv["discharge_v"] = [_rising(row_v, top_v) for row_v in rows_v]
    if tables.gap_v.max() > _OCV_STEP_V:
        ocv["charge_v"] = [
            _rising(row_v + tables.gap_v, top_v) for row_v in np.array(ocv["discharge_v"])
        ]
        ocv["hysteresis_pct"] = shape.hysteresis_pct
    return ocv


def _rising(row_v: Floats, top_v: float) -> list[float]:
    ramp = np.arange(len(row_v))
    steps = np.minimum(row_v / _OCV_STEP_V - ramp, top_v / _OCV_STEP_V - ramp[-1])
    level = (np.maximum.accumulate(steps) + np.minimum.accumulate(steps[::-1])[::-1]) / 2
    return [round(step * _OCV_STEP_V, 4) for step in (level.round() + ramp).tolist()]


def _circuit(tables: Tables, logs: list[FitSample], spec: Spec, shape: Shape) -> dict[str, Any]:
    series, charging, *branches = (_table(ohms, 3) for ohms in tables.ohms)
    circuit = {
        "soc_pct": list(spec.traits.circuit_knots_pct),
        "temperature_c": tables.temperatures_c.tolist(),
        "series_ohm": series,
        "branches": [
            {"tau_s": tau_s, "ohm": ohm} | ({"knee_a": knee_a} if knee_a else {})
            for tau_s, knee_a, ohm in zip(shape.taus_s, shape.knees_a, branches, strict=True)
        ],
        "error_v": _table(_error_v(tables, logs, spec), 2),
    }
    return circuit | ({"charging_ohm": charging} if tables.ohms[1].any() else {})


def _error_v(tables: Tables, logs: list[FitSample], spec: Spec) -> Floats:
    """The local size of the error in the most life-like logs, and more where none went."""
    kind = next(
        k for k in (Kind.DRIVE, Kind.PULSE, Kind.STEADY) if any(r.log.kind is k for r in logs)
    )
    knots_pct, knots_c = np.array(spec.traits.circuit_knots_pct), tables.temperatures_c[:, None]
    squares, weights = np.zeros((2, len(knots_c), len(knots_pct)))
    for rows, errors_v in zip(logs, tables.errors_v, strict=True):
        if rows.log.kind is kind:
            lasting_v = ndimage.uniform_filter1d(errors_v, max(1, len(errors_v) // 250))
            apart = stretched(knots_pct, spec)[:, None] - stretched(rows.soc_pct, spec)
            by_soc = np.exp(-0.5 * (apart / 0.5) ** 2) + 1e-8
            by_c = (np.exp(-0.5 * ((knots_c - rows.temperature_c) / 10) ** 2) + 1e-4) * rows.weights
            squares += (by_c * lasting_v**2) @ by_soc.T
            weights += by_c @ by_soc.T
    seen_c = np.concatenate([rows.temperature_c for rows in logs if rows.log.kind is kind])
    seen_pct = np.concatenate([rows.soc_pct for rows in logs])
    beyond_c = np.maximum(0, np.maximum(seen_c.min() - knots_c, (knots_c - seen_c.max()) / 2) - 5)
    beyond_pct = np.maximum(0, np.maximum(seen_pct.min() - knots_pct, knots_pct - seen_pct.max()))
    # A fit to steady currents alone looks far better than it will be under a real load.
    floor_v = {Kind.DRIVE: 0.0005, Kind.PULSE: 0.003, Kind.STEADY: 0.01}[kind]
    unknown_v = spec.scale * (floor_v + 0.0005 * beyond_c + 0.01 * beyond_pct)
    error_v: Floats = np.sqrt(squares / weights + unknown_v**2)
    return error_v


def tested_currents_a(logs: list[FitSample]) -> tuple[float, float]:
    """The largest discharging and charging currents of the logs, less stray readings."""
    active_a = [rows.log.current_a[rows.log.active] for rows in logs]
    ranges_a = np.array([np.percentile(current_a, [0.02, 99.98]) for current_a in active_a])
    return max(0.0, -ranges_a.min()), max(0.0, ranges_a.max())


def _untested(logs: list[FitSample], spec: Spec) -> dict[str, float]:
    discharge_a, charge_a = (rounded(current_a, 3) for current_a in tested_currents_a(logs))
    untested = {"above_discharge_a": discharge_a, "above_charge_a": charge_a}
    seen_c = np.concatenate([rows.temperature_c for rows in logs])
    untested |= {"below_c": round(seen_c.min()), "above_c": round(seen_c.max())}
    if all(rows.log.kind is Kind.STEADY for rows in logs):
        untested["changing_load_pct"] = _CHANGING_LOAD_PCT
    driven = any(rows.log.kind is Kind.DRIVE for rows in logs)
    if not (spec.traits.capacitor or driven or shows_charging(logs)):
        untested["hysteresis_v"] = rounded(spec.traits.hysteresis_v * spec.scale, 2)
    return untested


def _table(values: Floats, figures: int) -> list[list[float]]:
    return [[rounded(value, figures) for value in row] for row in values.tolist()]
