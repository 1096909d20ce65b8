"""A table's columns for each cell and each probe, and for the lowest and the highest cell."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bms.common.files import printable
from bms.config.pack import MOST_CELLS, MOST_PROBES
from bms.logs.units import OFFSETS, UNITS, unit_named

Floats = NDArray[np.float64]

_CELL = r"(bms )?(single )?(cells?|zellen?|batt?|c)"
_VOLTS = r"(voltage|volts?|vol|spannung|[uv])"
_TEMP = r"(temperature|temperatur|temp|t|ntc|probe|thermistor)"
_MODULE = r"((module|mod|m|slave) # )?"
_EXTREME = r"(bms )?({0} ?{1} ?{2}?|{0} ?{2} ?{1}|{1} ?{0} ?{2}?|({1} ?{2}|{2} ?{1}) ?{0})"
# Titles as lower-case words without their units, with # for each number; the better form first.
_FORMS = {
    "cells": (
        rf"{_MODULE}({_CELL} #( {_VOLTS})?|({_CELL} ?{_VOLTS}|{_VOLTS} ?{_CELL}) #)",
        rf"{_MODULE}{_VOLTS} #",
    ),
    "probes": (rf"{_MODULE}((({_CELL}|probe) ?)?{_TEMP} #|({_CELL}|probe) # {_TEMP})",),
    "lowest_cell": (_EXTREME.format("(lowest|min|minimum|low)", "(cell|zelle)", _VOLTS),),
    "highest_cell": (_EXTREME.format("(highest|max|maximum|high)", "(cell|zelle)", _VOLTS),),
}
CELL_ROLES = tuple(_FORMS)
_MOST = {"cells": MOST_CELLS, "probes": MOST_PROBES}
_UNIT = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:[_/ ]|(?<=\d))([^\d_/ ]+))")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
# With no unit given, a cell that reads more than this is in mV.
_MOST_CELL_V = 100.0
# The cells may sum to this share more or less than the store; its probes may be this far off.
_SUM_SHARE, _APART_C = 0.1, 15.0

_Numbered = list[tuple[tuple[int, ...], int]]


class CellRows(NamedTuple):
    """In V and °C, a row for each of the table's, and NaN where empty. None if it has none."""

    cells: Floats | None = None
    probes: Floats | None = None
    lowest_cell: Floats | None = None
    highest_cell: Floats | None = None


class CellColumns:
    """Columns that were only guessed at, and turn out to be something else, are left out."""

    def __init__(self, titles: Sequence[str], wanted: Mapping[str, str]) -> None:
        """Raises ValueError if those in `wanted` are not there."""
        self.notes: list[str] = []
        self._titles, self._wanted = titles, wanted
        self._found: dict[str, list[int]] = {}
        for role in CELL_ROLES:
            try:
                self._found[role] = _find(role, titles, wanted.get(role))
            except ValueError as error:
                if role in wanted:
                    raise
                self.notes.append(f"warning: the {role} are not read: {error}")
        # A tester's T1 and T2 are the cell and the room.
        if "probes" not in wanted and (not self._found.get("cells") or "temperature" in wanted):
            self._found["probes"] = []
        self._found = {role: found for role, found in self._found.items() if found}
        self.indexes = [index for found in self._found.values() for index in found]
        self._seen: list[Floats] = []
        self._conversions: dict[str, tuple[slice, Floats, Floats]] = {}
        self.typical_cell_v: float | None = None

    def add(self, numbers: Floats) -> None:
        """`numbers` has a row for each of `indexes`. A few of each block tell what they are."""
        self._seen.append(numbers[:, :: max(1, numbers.shape[1] // 16)].copy())

    def settle(self, typical_v: float, temperature_c: float | None) -> None:
        """Takes what the table's own voltage and first temperature bear out."""
        seen, start = np.hstack(self._seen), 0
        for role, found in self._found.items():
            rows, start = slice(start, start + len(found)), start + len(found)
            needless = role != "probes" and "cells" in self._conversions
            if needless or not np.isfinite(seen[rows]).any():
                continue
            usual = "mV" if np.nanmedian(seen[rows]) > _MOST_CELL_V else "V"
            usual = "C" if role == "probes" else usual
            units = [_split(role, self._titles[k])[1] or usual for k in found]
            scale = np.array([UNITS[_quantity(role)][unit] for unit in units])
            offset = np.array([OFFSETS.get(unit, 0.0) for unit in units])
            values = seen[rows].T * scale + offset
            first, last = (printable(self._titles[found[k]], 40) for k in (0, -1))
            names = f"'{first}' to '{last}'" if len(found) > 1 else f"'{first}'"
            objection = (
                None if role in self._wanted else _objection(role, values, typical_v, temperature_c)
            )
            if objection:
                self.notes.append(f"{names} not taken as {role}: {objection}; --column insists")
                continue
            self._conversions[role] = rows, scale, offset
            self.notes.append(f"{role}: {names} in {units[0]}")
            if role != "probes":
                self.typical_cell_v = float(np.nanmedian(values))

    def count(self, role: str) -> int:
        return len(self._found[role]) if role in self._conversions else 0

    def split(self, numbers: Floats) -> CellRows:
        taken = self._conversions.items()
        return CellRows(**{r: numbers[rows].T * scale + add for r, (rows, scale, add) in taken})


def _objection(role: str, values: Floats, typical_v: float, first_c: float | None) -> str | None:
    typical = float(np.nanmedian(values))
    if role == "probes":
        start_c = float(np.nanmedian(values[np.isfinite(values).any(axis=1)][0]))
        is_apart = first_c is not None and abs(start_c - first_c) > _APART_C
        return f"they read {start_c:.4g} °C at {first_c:.4g} °C" if is_apart else None
    if role == "cells":
        sum_v = typical * np.isfinite(values).any(axis=0).sum()
        is_apart = abs(sum_v - typical_v) > _SUM_SHARE * typical_v
        return f"they sum to {sum_v:.4g} V of {typical_v:.4g} V" if is_apart else None
    if not 0 < typical < (1 + _SUM_SHARE) * typical_v:
        return f"it reads {typical:.4g} V of {typical_v:.4g} V"
    return "it never changes" if len(values) > 8 and np.nanstd(values) < 1e-9 else None


def _quantity(role: str) -> str:
    return "temperature" if role == "probes" else "voltage"


def _find(role: str, titles: Sequence[str], wanted: str | None) -> list[int]:
    """In the order of their numbers. In `wanted`, each * stands for a number."""
    numbered: _Numbered
    if wanted == "none":
        return []
    if wanted is None:
        numbered = next(filter(None, (list(_usual(role, titles, f)) for f in _FORMS[role])), [])
        if role in _MOST and len(numbered) < 2:
            return []
    else:
        form = re.compile(r"(\d+)".join(map(re.escape, wanted.split("*"))) + r"( \[.*\])?", re.I)
        hits = ((k, form.fullmatch(title)) for k, title in enumerate(titles))
        numbered = [(tuple(map(int, hit.groups()[:-1])), k) for k, hit in hits if hit]
        if role not in _MOST and wanted.isdecimal() and 0 < int(wanted) <= len(titles):
            numbered = [((), int(wanted) - 1)]
        if len(numbered) < (2 if role == "cells" else 1):
            raise ValueError(f"no columns like '{printable(wanted, 40)}'; a * stands for a number")
    numbered.sort()
    _check_numbers(role, titles, numbered)
    return [k for _, k in numbered]


def _usual(role: str, titles: Sequence[str], form: str) -> Iterator[tuple[tuple[int, ...], int]]:
    for k, title in enumerate(titles[:2000]):
        words = _WORD.findall(_split(role, title)[0]) if len(title) < 80 else []
        if re.fullmatch(form, " ".join("#" if w.isdecimal() else w.lower() for w in words)):
            yield tuple(int(word) for word in words if word.isdecimal()), k


def _split(role: str, title: str) -> tuple[str, str | None]:
    """The title without its unit, and the unit."""
    match = _UNIT.fullmatch(title.strip())
    unit = unit_named(_quantity(role), match[2] or match[3] or "") if match else None
    return (match[1], unit) if match and unit else (title, None)


def _check_numbers(role: str, titles: Sequence[str], numbered: _Numbered) -> None:
    """A cell is named by its place, so none may be doubled or left out."""
    advice = f"choose with --column '{role}=NAME', where a * stands for a number"
    for (numbers, k), (following, other) in pairwise(numbered):
        both = f"'{printable(titles[k], 40)}' and '{printable(titles[other], 40)}'"
        if numbers == following:
            raise ValueError(f"{both} seem the same; {advice}")
        if role == "cells" and numbers[:-1] == following[:-1] and following[-1] > numbers[-1] + 1:
            raise ValueError(f"no cell is between {both}; {advice}")
    if len(numbered) > _MOST.get(role, 1):
        raise ValueError(f"there are {len(numbered)}, of at most {_MOST.get(role, 1)}; {advice}")
