"""Fits the OCV and every resistance, over SOC and temperature, to all logs at once.

Each table is kept smooth by a prior, which also fills in where no log went. Resistances are
solved for as logarithms: they stay positive, and extend in temperature as Arrhenius would.
The sigmas below were chosen by leaving out logs and temperatures of two measured cells.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from bms.fit.capacity import SLOW_C_RATE
from bms.fit.chemistry import Spec
from bms.fit.grid import across, bend, level, lookup, lookup_2d, slope
from bms.fit.log import ROOM_C, Floats, Kind
from bms.fit.rows import FitSample, Shape
from bms.fit.solve import Penalties, Solver

_PASSES = 5
# A log's errors are correlated, so it counts as only this many independent readings.
_READINGS = {Kind.DRIVE: 600.0, Kind.PULSE: 600.0, Kind.STEADY: 300.0}
_FLOOR_V, _LOAD_SHARE = 0.004, 0.05
# Every log lies a little off the others. A slow test is often of another age, too.
_OWN_KNOTS_PCT = np.linspace(0, 100, 11)
_OWN_V, _OWN_SLOW_V, _OWN_SPAN_PCT = 0.001, 0.01, 40.0
# Logs that span less than this say nothing about temperature.
NARROW_C = 8.0
_DIFFUSION_S = 60.0


@dataclass(frozen=True)
class Tables:
    """A row for each of `temperatures_c`. `ohms` holds series, charging and each branch."""

    temperatures_c: Floats
    discharge_v: Floats
    gap_v: Floats
    ohms: Floats
    # Measured less modelled voltage, for each log's rows.
    errors_v: list[Floats]


def spans_temperatures(logs: list[FitSample]) -> bool:
    return bool(np.ptp([rows.log.mean_c for rows in logs]) >= NARROW_C)


def shows_charging(logs: list[FitSample]) -> bool:
    """Whether the logs follow the charge curve over much of its length."""
    reached = np.concatenate([rows.soc_pct[rows.charged > 0.9] for rows in logs])
    return len(np.unique(reached // 10)) >= 5


def shows_resistance(logs: list[FitSample], spec: Spec, capacity_ah: float) -> bool:
    """At one slow current, a battery's resistance looks just like its hysteresis or its OCV."""
    currents_a = [rows.log.working_a for rows in logs]
    return (
        spec.traits.capacitor
        or any(rows.log.kind is not Kind.STEADY for rows in logs)
        or max(currents_a) > min(SLOW_C_RATE * capacity_ah, 1.5 * min(currents_a))
    )


def stretched(knots_pct: Floats, spec: Spec) -> Floats:
    """SOC on a scale along which a cell changes evenly: a battery does so fastest near empty."""
    if spec.traits.capacitor:
        return knots_pct / 10
    return np.interp(knots_pct, [0, 10, 25, 100], [0, 3, 6, 13.5])


class _Problem:
    def __init__(self, logs: list[FitSample], spec: Spec, shape: Shape, capacity_ah: float) -> None:
        self.logs, self.spec, traits = logs, spec, spec.traits
        self.fine, self.coarse = np.array(traits.ocv_knots_pct), np.array(traits.circuit_knots_pct)
        self.temperatures_c = _temperature_knots(logs)
        self.taus_s = shape.taus_s
        self.varied = spans_temperatures(logs)
        charging = shows_charging(logs)
        self.hysteretic = charging and not traits.capacitor
        self.drives = [0, *[1] * (charging and traits.gasses), *range(2, 2 + len(shape.taus_s))]
        cells = len(self.temperatures_c) * len(self.coarse)
        self.size = 0
        self.ocv, self.gap = self._block(len(self.fine)), self._block(len(self.fine))
        self.warmth = self._block(cells)
        self.ohms = [self._block(cells) for _ in self.drives]
        self.own = [self._block(len(_OWN_KNOTS_PCT)) for _ in logs]
        self.all_ohms = slice(self.ohms[0].start, self.ohms[-1].stop)
        self.resistive = shows_resistance(logs, spec, capacity_ah)
        self.typical_ohm = _typical_ohms(logs, spec, shape, capacity_ah)

    def _block(self, size: int) -> slice:
        self.size += size
        return slice(self.size - size, self.size)

    def design(self) -> sparse.csr_matrix:
        shared = []
        for rows in self.logs:
            curve = lookup(self.fine, rows.soc_pct)
            table = lookup_2d(self.temperatures_c, rows.temperature_c, self.coarse, rows.soc_pct)
            parts = [curve, curve.multiply(rows.charged[:, None] * self.hysteretic)]
            parts += [
                table * self.varied,
                *(table.multiply(rows.drives_a[:, [n]]) for n in self.drives),
            ]
            shared.append(sparse.hstack(parts))
        own = sparse.block_diag([lookup(_OWN_KNOTS_PCT, rows.soc_pct) for rows in self.logs])
        return sparse.hstack([sparse.vstack(shared), own]).tocsr()

    def prior(self) -> tuple[Penalties, Floats]:
        """The prior, and a first guess."""
        prior, guess = Penalties(self.size), np.zeros(self.size)
        self._smooth_ocv(prior)
        tens, along = self.temperatures_c / 10, stretched(self.coarse, self.spec)
        usual_c = np.mean([rows.log.mean_c for rows in self.logs])
        warming = -self.spec.traits.fall_per_10c * np.repeat(tens - usual_c / 10, len(along))
        for block, drive in zip(self.ohms, self.drives, strict=True):
            guess[block] = around = np.log(self.typical_ohm[drive]) + warming
            # Charge acceptance collapses towards full, by orders of magnitude.
            rough = 10.0 if drive == 1 else 1.0 if self.resistive else 0.05
            for by_temperature, by_soc, sigma in (
                (level(tens), level(along), 2.0 if self.spec.traits.capacitor else rough * 0.5),
                (level(tens), slope(along) / self._freedom(drive)[:, None], rough * 0.07),
                (slope(tens), level(along), 0.5 if self.varied else 0.02),
                (bend(tens), level(along), 0.06),
                (slope(tens), slope(along), 0.02),
            ):
                prior.add(block, across(by_temperature, by_soc) / sigma, around)
        return prior, guess

    def _freedom(self, drive: int) -> Floats:
        """How freely a resistance changes between each two SOCs.

        Steady currents cannot tell which resistance grows towards empty. It is diffusion's.
        """
        steady = all(rows.log.kind is Kind.STEADY for rows in self.logs)
        slow = drive > 1 and self.taus_s[drive - 2] > _DIFFUSION_S
        diffusing = steady and not self.spec.traits.capacitor and drive != 1
        near_empty = (5.0 if slow else 0.5) if diffusing else 1.0
        return np.asarray(np.interp(self.coarse[1:], [20, 40], [near_empty, 1.0]))

    def _smooth_ocv(self, prior: Penalties) -> None:
        scale, capacitor = self.spec.scale, self.spec.traits.capacitor
        bends_v = np.interp(self.fine[1:-1], [0, 10, 15, 92, 100], [0.5, 0.02, 0.005, 0.005, 0.3])
        prior.add(self.ocv, bend(self.fine) / (0.002 if capacitor else bends_v[:, None]) / scale)
        prior.add(
            self.gap, np.vstack([slope(self.fine) / 0.005, np.eye(len(self.fine)) / 0.1]) / scale
        )

        def looser(knots_pct: Floats, at_empty: float) -> Floats:
            ends = [1, 1, 1] if capacitor else [at_empty, 3, 1]
            return np.interp(knots_pct, [0, 10, 20], ends) * scale

        tens, along = self.temperatures_c / 10, stretched(self.coarse, self.spec)
        loose = looser(self.coarse, 10)
        levels, slopes = level(along) / loose, slope(along) / loose[1:, None]
        for by_temperature, by_soc, sigma_v in (
            (level(tens), levels, 0.05 / len(along) ** 0.5),
            (level(tens), slopes, 0.005),
            (slope(tens), levels, 0.01),
            (bend(tens), levels, 0.002),
            (slope(tens), slopes, 0.004),
        ):
            prior.add(self.warmth, across(by_temperature, by_soc) / sigma_v)

        alike = np.exp(-np.abs(_OWN_KNOTS_PCT[:, None] - _OWN_KNOTS_PCT) / _OWN_SPAN_PCT)
        whitened = np.linalg.cholesky(np.linalg.inv(alike)).T / looser(_OWN_KNOTS_PCT, 6)
        dynamic = any(rows.log.kind is not Kind.STEADY for rows in self.logs)
        for block, rows in zip(self.own, self.logs, strict=True):
            slow = dynamic and rows.log.kind is Kind.STEADY and not capacitor
            prior.add(block, whitened / (_OWN_SLOW_V if slow else _OWN_V))


def fit_tables(
    logs: list[FitSample],
    spec: Spec,
    shape: Shape,
    capacity_ah: float,
    progress: Callable[[float], None],
) -> Tables:
    problem = _Problem(logs, spec, shape, capacity_ah)
    design, (prior, guess) = problem.design(), problem.prior()
    measured_v = np.concatenate([rows.voltage_v for rows in logs])
    counts = np.concatenate([rows.weights * _READINGS[rows.log.kind] for rows in logs])
    borders = np.cumsum([len(rows.weights) for rows in logs])[:-1]
    logarithmic = np.zeros(problem.size, dtype=bool)
    logarithmic[problem.all_ohms] = True
    guess[problem.ocv] = np.median(measured_v)
    solver = Solver(design, measured_v, prior, logarithmic, guess)
    loads_a = abs(design[:, problem.all_ohms])
    soc_pct = np.concatenate([rows.soc_pct for rows in logs])
    # No circuit fits a nearly empty battery under load, and that must not bend the rest.
    misfit = (
        np.interp(soc_pct, [0, 30], [10, 2])
        * _LOAD_SHARE
        * (loads_a @ solver.values()[logarithmic])
    )
    misfit = misfit**2
    floor_v = _FLOOR_V * spec.scale / (4 if spec.traits.capacitor else 1)
    for done in range(_PASSES):
        progress(done / _PASSES)
        load_v = loads_a @ solver.values()[logarithmic] * (not spec.traits.capacitor)
        solver.improve(counts / (floor_v**2 + (_LOAD_SHARE * load_v) ** 2 + misfit))
        squares = (measured_v - design @ solver.values()) ** 2
        nearby = [ndimage.uniform_filter1d(part, 41) for part in np.split(squares, borders)]
        misfit = np.abs(np.concatenate(nearby)) + squares / 4

    values, count = solver.values(), len(problem.temperatures_c)
    values[problem.own[0].start :] = 0.0
    warmth_v = values[problem.warmth].reshape(count, -1) @ lookup(problem.coarse, problem.fine).T
    ohms = np.zeros((2 + len(shape.taus_s), count, len(problem.coarse)))
    ohms[problem.drives] = values[problem.all_ohms].reshape(len(problem.drives), count, -1)
    return Tables(
        problem.temperatures_c,
        values[problem.ocv] + warmth_v,
        np.maximum(values[problem.gap], 0.0),
        ohms,
        np.split(measured_v - design @ values, borders),
    )


def _temperature_knots(logs: list[FitSample]) -> Floats:
    if not any(rows.log.has_temperature for rows in logs):
        return np.array([ROOM_C])
    low_c, high_c = np.percentile(
        np.concatenate([rows.temperature_c for rows in logs]), [0.5, 99.5]
    )
    if spans_temperatures(logs):
        first_c = 5 * round(low_c / 5) - 10
        knots_c = np.arange(first_c, high_c + 15, 10.0)
    else:
        knots_c = 5 * round((low_c + high_c) / 10) + np.array([-30.0, -15.0, 0.0, 15.0])
    return np.unique(np.clip(knots_c, -80, 200))


def _typical_ohms(
    logs: list[FitSample], spec: Spec, shape: Shape, capacity_ah: float
) -> list[float]:
    """What each resistance is taken to be where the logs do not tell."""
    steps_ohm = [rows.log.step_ohm for rows in logs if rows.log.step_ohm]
    usual_ohm = spec.traits.ohm_ah_per_v * spec.max_v / capacity_ah
    series_ohm = float(np.median(steps_ohm)) if steps_ohm else usual_ohm
    if not spec.traits.capacitor:
        return [series_ohm, series_ohm, *[series_ohm / 2] * len(shape.taus_s)]
    # Each stage of redistribution holds a percent or so of the charge.
    farads = 3600 * capacity_ah / spec.window_v
    return [series_ohm, series_ohm, *(0.01 * tau_s / farads for tau_s in shape.taus_s)]
