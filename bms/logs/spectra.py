"""Reads impedance spectra, or points of impedance against voltage, from tables."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bms.common.files import printable
from bms.errors import InputError
from bms.logs.parse import MAX_READING, Floats
from bms.logs.rows import Row, Rows

MAX_ROWS = 200_000
_SWEEP_ROWS = 4
# Titles in lower case, without their unit, spaces, brackets and underscores.
_NAMES = {
    "voltage": r"(cell|terminal|dc)?(voltage|potential|ocv|bias)|[uve]|ewe|ecell|vdc|spannung",
    "frequency": r"f|freq|frequency|frequenz",
    "real": r"z?(re|real)z?|z'|real(part|impedance)|impedancereal",
    "imaginary": r"""-?(z?(im|imag|imaginary)z?|z''|z"|imag(inary)?(part|impedance))""",
    "impedance": r"(total)?(impedance|resistance|z|r)(total|mod)?|\|z\||modulus|magnitude",
    "phase": r"-?(phasez?|zphz|angle)",
}
_OHMS = {"ohm": 1.0, "mohm": 1e-3, "milliohm": 1e-3, "uohm": 1e-6, "kohm": 1e3}
_UNITS = {
    "voltage": {"v": 1.0, "volt": 1.0, "mv": 1e-3},
    "frequency": {"hz": 1.0, "khz": 1e3},
    "real": _OHMS,
    "imaginary": _OHMS,
    "impedance": _OHMS,
    "phase": {"deg": math.pi / 180, "°": math.pi / 180, "rad": 1.0},
}
_VOLTS_IN_NAME = re.compile(r"(?<![\d.,])(\d+(?:[.,p]\d+)?) ?(m?)v(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Spectrum:
    voltage_v: float
    frequency_hz: Floats
    impedance_ohm: NDArray[np.complex128]


@dataclass(slots=True)
class ImpedanceFile:
    """Holds spectra, or else points of (voltage_v, impedance_ohm). `notes` says how it was read."""

    notes: list[str]
    spectra: list[Spectrum] = field(default_factory=list)
    points: list[tuple[float, float]] = field(default_factory=list)


def read_impedance(path: Path) -> ImpedanceFile:
    rows = Rows(path)
    header, columns = _find_header(rows)
    taken = [f"{role} '{printable(header[1][n].strip(), 30)}'" for role, (n, _) in columns.items()]
    result = ImpedanceFile([", ".join(taken)])
    table = np.array(list(_numbers(rows, header, columns)))
    if not table.size:
        raise rows.error(header[0], "no rows of numbers follow the header")
    whole = ~np.isnan(table).any(axis=1)
    if not whole.all():
        result.notes.append(f"{np.sum(~whole)} row(s) with an empty cell were left out")
    if not whole.any():
        role = list(columns)[int(np.isnan(table).sum(axis=0).argmax())]
        raise rows.error(header[0], f"every row has an empty cell, mostly in the {role} column")
    values = dict(zip(columns, table[whole].T, strict=True))
    if "frequency" not in values:
        voltages_v, ohms = values["voltage"].tolist(), values["impedance"].tolist()
        result.points = list(zip(voltages_v, ohms, strict=True))
        return result

    frequency_hz = values["frequency"]
    if "real" in values:
        impedance_ohm = values["real"] + 1j * values["imaginary"]
    else:
        impedance_ohm = values["impedance"] * np.exp(1j * values["phase"])
    if not impedance_ohm.all():
        raise InputError(f"{path}: an impedance is zero")
    # Instruments differ on the sign, but at low frequencies every cell is capacitive.
    if np.median(impedance_ohm.imag[frequency_hz <= np.quantile(frequency_hz, 0.3)]) > 0:
        impedance_ohm = impedance_ohm.conj()
        result.notes.append("the imaginary part is taken as negated")
    if "voltage" not in values:
        values["voltage"] = np.full(len(frequency_hz), _voltage_in_name(path))
        result.notes.append(f"{values['voltage'][0]:g} V, from the file's name")
    for index in _sweeps(values["voltage"], frequency_hz):
        voltage_v = float(np.median(values["voltage"][index]))
        result.spectra.append(Spectrum(voltage_v, frequency_hz[index], impedance_ohm[index]))
    return result


def _find_header(rows: Rows) -> tuple[Row, dict[str, tuple[int, float]]]:
    """The header's row, and each role's column with its factor to V, Hz, ohm or rad."""
    for (line, titles), (_, below) in zip(rows.head, [*rows.head[1:], (0, [])], strict=True):
        found: dict[str, list[tuple[int, float]]] = {}
        for n, title in enumerate(titles):
            unit_below = below[n] if n < len(below) and title.strip() else ""
            if meaning := _meaning(title + unit_below) or _meaning(title):
                found.setdefault(meaning[0], []).append((n, meaning[1]))
        swept = found.keys() & {"frequency", "real", "imaginary", "phase"}
        for roles in (
            ("frequency", "real", "imaginary"),
            ("frequency", "impedance", "phase"),
            ("voltage", "impedance"),
        ):
            if found.keys() >= set(roles) and ("frequency" in roles or not swept):
                wanted = [role for role in _NAMES if role in (*roles, "voltage") and role in found]
                for role in wanted:
                    if len({titles[n].strip().lower() for n, _ in found[role]}) < len(found[role]):
                        raise rows.error(line, f"two {role} columns have the same title")
                return (line, titles), {role: found[role][0] for role in wanted}
    raise InputError(
        f"{rows.path}: no header that names the columns: voltage_v, frequency_hz, z_real_ohm and "
        "z_imag_ohm for spectra, or voltage_v and impedance_ohm for points"
    )


def _meaning(title: str) -> tuple[str, float] | None:
    text = unicodedata.normalize("NFKC", title).lower().replace("ω", "ohm").replace("μ", "u")
    text = re.sub(r"[\s_/,()\[\]<>\u200b]|(?<=ohm)s|\bin\b", "", text)
    text = text.replace("−", "-").replace("\u2032", "'").replace("’", "'")
    for role, names in _NAMES.items():
        if match := re.fullmatch(f"(?:{names})(?P<unit>{'|'.join(_UNITS[role])})?", text):
            return role, _UNITS[role][match["unit"] or next(iter(_UNITS[role]))]
    return None


def _numbers(
    rows: Rows, header: Row, columns: dict[str, tuple[int, float]]
) -> Iterator[list[float]]:
    count = 0
    for line, cells in rows:
        if line <= header[0] or cells[0].lstrip().startswith("#"):
            continue
        wanted = [cells[n] if n < len(cells) else "" for n, _ in columns.values()]
        # A row of units, a repeated header or a closing remark holds no reading.
        if not any(cell.strip(" \"'=+-−.,")[:1].isdecimal() for cell in wanted):
            continue
        if "".join(cells[len(header[1]) :]).strip():
            raise rows.error(line, f"{len(cells)} cells under a header of {len(header[1])}")
        if (count := count + 1) > MAX_ROWS:
            raise rows.error(line, f"more than the limit of {MAX_ROWS} rows")
        values = []
        for cell, (role, (n, scale)) in zip(wanted, columns.items(), strict=True):
            try:
                value = rows.number(cell) * scale
            except ValueError as error:
                raise rows.error(line, f"column {n + 1}: {error}") from None
            positive = role in ("voltage", "frequency", "impedance")
            if abs(value) > MAX_READING or (positive and value < 1 / MAX_READING):
                raise rows.error(line, f"column {n + 1}: {value:g} is no possible {role} value")
            values.append(value)
        yield values


def _voltage_in_name(path: Path) -> float:
    found = _VOLTS_IN_NAME.findall(path.name)
    if len(found) != 1:
        raise InputError(
            f"{path}: no voltage column; add voltage_v, or name the file as in cell_3.10V.csv"
        )
    number, milli = found[0]
    return float(re.sub("[,pP]", ".", number)) / (1000 if milli else 1)


def _sweeps(voltage_v: Floats, frequency_hz: Floats) -> list[NDArray[np.intp]]:
    """Rows by voltage where that is a set value; where it is measured and wanders, by sweep."""
    rows = np.arange(len(voltage_v))
    _, counts = np.unique(voltage_v, return_counts=True)
    if counts.min() >= max(_SWEEP_ROWS, counts.max() / 2):
        return np.split(np.argsort(voltage_v, kind="stable"), np.cumsum(counts)[:-1])
    steps = np.sign(np.diff(frequency_hz))
    return np.split(rows, np.flatnonzero(steps == -math.copysign(1, steps.sum())) + 1)
