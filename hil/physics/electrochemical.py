"""A store of equal PyBaMM cells.

The solver takes 7 ms for any step, so it takes the mean current of a tenth of a second or more.
In between, the voltage follows the current at once, on the curve of the solver's last state.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bms.config.store import StoreConfig
from bms.errors import InputError
from bms.physics import PREFIX
from bms.physics.cell import Piece, PybammCell, State
from bms.physics.parameters import load_parameters
from hil.plant.store import PlantError, PlantStore, config_limits

if TYPE_CHECKING:
    from hil.plant.builder import Builder

# The solver's step grows from the first to the second, as this share of the time that the current
# has stayed within this share of 1 C.
_STEP_S, _LONGEST_STEP_S, _GROWTH, _STEADY = 0.0999, 2.0, 0.2, 0.03
# The curve's currents, in shares of the config's largest. It bends most near zero.
_CURVE = np.sinh(np.linspace(-4.0, 4.0, 17)) / np.sinh(4.0) * 2
# A config is of these cells if its voltages, and its capacity, are within these factors of theirs.
_SAME_V, _SAME_AH = 1.25, 1.4


@cache
def _cell(source: str, changed_ns: int) -> PybammCell:
    return PybammCell(load_parameters(source))


class CellSource:
    def __init__(self, source: str, store: StoreConfig) -> None:
        changed_ns = 0 if source.startswith(PREFIX) else Path(source).stat().st_mtime_ns
        cell, limits = _cell(source, changed_ns), store.limits
        given, middle_v = cell.parameters, (limits.min_voltage_v + limits.max_voltage_v) / 2
        units = middle_v / ((given.min_v + given.max_v) / 2)
        series = store.series if 1 / _SAME_V < units / store.series < _SAME_V else 0
        series = series or (store.series // given.cells if given.cells > 1 else 0)
        if store.chemistry != given.chemistry or not (
            series and 1 / _SAME_V < units / series < _SAME_V
        ):
            raise InputError(
                f"{source} is {given.chemistry} of {given.min_v:g} to {given.max_v:g} V, but the "
                f"config's store is {store.series} {store.chemistry} cell(s) of "
                f"{limits.min_voltage_v:g} to {limits.max_voltage_v:g} V in all. Make a config "
                "with "
                f"`bms characterize {source.replace(PREFIX, '--pybamm ')} --out cell.yaml`"
            )
        size = store.capacity_ah / cell.capacity_ah
        parallel = store.parallel if 1 / _SAME_AH < size / store.parallel < _SAME_AH else size
        self.build: Builder = partial(Electrochemical, cell, store, series, parallel)
        self.note = (
            f"The store is emulated by PyBaMM, from {source}: {series} in series and "
            f"{parallel:.3g} in parallel. Nothing here was measured. {' '.join(given.notes)}"
        ).strip()


class Electrochemical(PlantStore):
    """Less capacity is less electrode area, and more resistance is a resistor in series."""

    cell_spread, bends = 0.0, True

    def __init__(
        self,
        cell: PybammCell,
        config: StoreConfig,
        series: int,
        parallel: float,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self.cells, self.limits = config.series, config_limits(config)
        self.temperature_c = self.ambient_c = temperature_c
        self._cell, self._series, self._parallel = cell, series, parallel * capacity_ratio
        self.capacity_ah = cell.capacity_ah * self._parallel
        self._state, self._soc_pct = _resting(cell, round(soc_pct, 6), temperature_c)
        self._grid_a = _CURVE * config.limits.largest_a
        self._extra_ohm = self.current_a = self._aim_a = self._last_a = 0.0
        self._span_s = self._span_as = self._steady_s = self._heat_k = 0.0
        self._take_curve()
        one_c_ohm = (self._at(0.0)[0] - self._at(-self.capacity_ah)[0]) / self.capacity_ah
        self._extra_ohm = max(0.0, resistance_ratio * capacity_ratio - 1) * one_c_ohm
        self.voltage_v = self._at(0.0)[0]

    @property
    def soc_pct(self) -> float:
        return self._soc_pct

    def _take_curve(self) -> None:
        currents_a = np.union1d(self._grid_a, [round(self.current_a, 3)])
        cell_v = self._cell.at_once_v(self._state, currents_a / self._parallel, self.ambient_c)
        known = np.isfinite(cell_v)
        if known.sum() < 2:
            raise self._failure(self.current_a)
        self._curve_a, self._curve_v = (
            currents_a[known].tolist(),
            (self._series * cell_v[known]).tolist(),
        )

    def _at(self, current_a: float) -> tuple[float, float]:
        """The voltage at once at this current, and its slope."""
        currents_a, voltages_v = self._curve_a, self._curve_v
        n = bisect_right(currents_a, current_a, 1, len(currents_a) - 1)
        ohm = max(1e-9, (voltages_v[n] - voltages_v[n - 1]) / (currents_a[n] - currents_a[n - 1]))
        voltage_v = voltages_v[n] + ohm * (current_a - currents_a[n])
        return voltage_v + current_a * self._extra_ohm, ohm + self._extra_ohm

    def aim(self, power_w: float, load_a: float) -> None:
        current_a, most_a = -load_a, self._curve_a[-1]
        for _ in range(6):
            current_a = max(-most_a, power_w / max(1e-3, self._at(current_a)[0]) - load_a)
        self._aim_a = current_a

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        voltage_v, ohm = self._at(self._aim_a)
        return voltage_v - ohm * self._aim_a, ohm

    def step(self, current_a: float, dt_s: float) -> None:
        has_changed = abs(current_a - self._last_a) > _STEADY * self.capacity_ah
        if has_changed and self._span_s >= _STEP_S:
            self._solve()
        if has_changed:
            self._last_a, self._steady_s = current_a, 0.0
        self.current_a = self._aim_a = current_a
        self._soc_pct += current_a * dt_s / 36 / self.capacity_ah
        self._span_s, self._steady_s = self._span_s + dt_s, self._steady_s + dt_s
        self._span_as += current_a * dt_s
        if self._span_s >= min(_LONGEST_STEP_S, max(_STEP_S, _GROWTH * self._steady_s)):
            self._solve()
        self.voltage_v = self._at(current_a)[0]

    def heat(self, kelvin: float) -> None:
        self._heat_k, self._steady_s = self._heat_k + kelvin, 0.0
        self.temperature_c += kelvin

    def _solve(self) -> None:
        mean_a, state = self._span_as / self._span_s, self._state
        state = self._cell.warmed(state, self._heat_k) if self._heat_k else state
        run = partial(self._cell.run, ambient_c=self.ambient_c, stops=False)
        piece = run(state, "a", mean_a / self._parallel, self._span_s)
        if piece is None or not piece.whole:
            raise self._failure(mean_a)
        self._state, self.temperature_c = piece.state, float(piece.rows[-1, 3])
        self._span_s = self._span_as = self._heat_k = 0.0
        self._take_curve()

    def _failure(self, current_a: float) -> PlantError:
        return PlantError(
            f"{self._cell.parameters.name}: PyBaMM's solver fails at {current_a:.4g} A, "
            f"{self._soc_pct:.1f} % SOC and {self.temperature_c:.0f} °C: that is beyond its model"
        )

    def _powered(self, power_w: float, duration_s: float, period_s: float) -> Piece | None:
        """The solver knows nothing of the resistor, so the cells give its heat too."""
        if self._span_s > 1e-3:
            self._solve()
        self.aim(power_w, 0.0)
        own_w = (power_w - self._aim_a**2 * self._extra_ohm) / self._series / self._parallel
        is_long = period_s > _LONGEST_STEP_S
        return self._cell.run(
            self._state, "w", own_w, duration_s, self.ambient_c, period_s, is_long
        )

    def _rows(self, piece: Piece) -> Iterator[float]:
        """Puts it in each of these moments in turn, and gives their times."""
        for time_s, cell_a, cell_v, _ in piece.rows.tolist():
            self.current_a = cell_a * self._parallel
            self.voltage_v = cell_v * self._series + self.current_a * self._extra_ohm
            yield time_s

    def hold(self, power_w: float, duration_s: float) -> Iterator[bool]:
        piece = self._powered(power_w, duration_s, duration_s / 8)
        if piece is None or not piece.whole:
            yield False
        else:
            yield from (True for _ in self._rows(piece))

    def lasts_s(
        self, power_w: float, is_within: Callable[[PlantStore], bool], most_s: float
    ) -> float:
        piece, held_s = self._powered(power_w, most_s, most_s / 1000), 0.0
        for time_s in self._rows(piece) if piece else ():
            if not is_within(self):
                break
            held_s = time_s
        return held_s


@cache
def _resting(cell: PybammCell, soc_pct: float, temperature_c: float) -> tuple[State, float]:
    """And the SOC that it has come to, which is within 0 and 100 %."""
    state, current_a = cell.full, cell.parameters.nominal_ah / 20
    wanted_s, drawn_s = (100 - soc_pct) * 36 * cell.capacity_ah / current_a, 0.0
    if wanted_s > 1:
        piece = cell.must(state, "a", -current_a, wanted_s)
        state, drawn_s = piece.state, float(piece.rows[-1, 0])
    return cell.rested(state, temperature_c), 100 - current_a * drawn_s / 36 / cell.capacity_ah
