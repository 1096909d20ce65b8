"""The CSV that replay writes. A value that is not known is an empty cell."""

from collections.abc import Sequence
from math import nan
from typing import TextIO

from bms.soc.base import Health
from bms.store import Store, StoreState

Values = Sequence[float | None]

FIXED = {
    "time_s": "%r",
    "soc_pct": "%.4f",
    "soc_sigma_pct": "%.4f",
    "charge_ah": "%.9g",
    "discharge_energy_wh": "%.6g",
    "charge_energy_wh": "%.6g",
}
MEASURED = {"current_a": "%.7g", "voltage_v": "%.7g", "temperature_c": "%.5g"}
POWERS = [f"{way}_power_{s}s_w" for way in ("discharge", "charge") for s in (2, 10)]
EXPECTED = ["expected_discharge_energy_wh", "expected_charge_energy_wh"]
_BLOCK_ROWS = 1024
_NO_SIGMAS = ",,"


class ResultTable:
    """`columns` maps each name to its format. With `words`, a row ends in those text cells."""

    def __init__(self, file: TextIO, columns: dict[str, str], words: Sequence[str] = ()) -> None:
        self.count = 0
        self._file, self._format = file, ",".join(columns.values())
        self._values: list[float | None] = []
        self._ends: list[str] = []
        file.write(",".join([*columns, *words]) + "\n")

    def add(self, values: Values, end: str = "\n") -> None:
        self._values += values
        self._ends.append(end)
        if len(self._ends) >= _BLOCK_ROWS:
            self.flush()

    def flush(self) -> None:
        """Formats a whole block in one call, for speed."""
        forms = self._format.join(["", *self._ends])
        try:
            text = forms % tuple(self._values)
        except TypeError:  # A value is None.
            text = forms % tuple([nan if value is None else value for value in self._values])
        self._file.write(text.replace(",nan", ","))
        self.count += len(self._ends)
        self._values, self._ends = [], []


class Details:
    """A store's further columns: its health, and the SOC of the estimators beside its own."""

    def __init__(self, store: Store, prefix: str = "") -> None:
        names = list(store.gauge.estimators)[1:]
        self._compared = [store.gauge.estimators[name] for name in names]
        health = {"capacity_pct": "%.2f", "resistance_pct": "%.2f", "current_offset_a": "%.4g"}
        columns = health | {f"soc_{_plain(name)}_pct": "%.4f" for name in names}
        self.columns = {prefix + name: form for name, form in columns.items()}
        # Columns that came after the first release go last, so that no other one moves.
        self.later = [f"{prefix}{name}_sigma_pct" for name in ("capacity", "resistance")]
        self._unknown = [None] * len(columns)
        self._health: Health | None = None
        self._learnt: Values = (None,) * len(health)
        self._sigmas = _NO_SIGMAS

    def values(self, state: StoreState | None) -> tuple[Values, str]:
        """Those of `columns`, and the cells of `later`, each after its comma."""
        if state is None:
            return self._unknown, _NO_SIGMAS
        # Health changes only when the filter steps.
        if state.health is not self._health:
            self._health = state.health
            self._learnt = state.capacity_pct, state.resistance_pct, state.current_offset_a
            self._sigmas = _cell(state.capacity_sigma_pct) + _cell(state.resistance_sigma_pct)
        values = list(self._learnt)
        for estimator in self._compared:
            values.append(estimator.soc_pct)
        return values, self._sigmas


def cells_of(values: Values) -> str:
    """Each after its comma."""
    return "".join(["," if value is None else f",{value:.6g}" for value in values])


def _cell(pct: float | None) -> str:
    return "," if pct is None else f",{pct:.2f}"


def _plain(name: str) -> str:
    return "".join(c if c.isalnum() else "_" for c in name)
