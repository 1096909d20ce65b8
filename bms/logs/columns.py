"""Finds a table's header, and in it the columns that matter and their units."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from bms.common.files import printable
from bms.errors import InputError, nearest
from bms.logs.cell_columns import CELL_ROLES, CellColumns
from bms.logs.rows import HEAD_LINES, Rows
from bms.logs.units import OFFSETS, UNITS, unit_named

REQUIRED = ("time", "current", "voltage")
ROLES = (*REQUIRED, "temperature", "charge", "direction", *CELL_ROLES)

# For each role, names from the best to the worst, in lower case and without their units.
_OF = r"((cell|batt?|battery|pack|terminal|measured|meas|store) ?)?"
_NOT = r"(?!.*\b(aux|set|setpoint|limit|max|min|range|control|nominal|ocv|open|d[a-z]|step)\b)"
_NAMES = {
    "time": (
        r"(test|total|cumulative|prog|program|elapsed|run|running) ?time|elapsed|test|"
        r"(test|lauf)zeit",
        r"time|zeit|temps|tiempo|tempo|(relative|rel) time|seconds|secs?|hours|minutes|millis",
        r"time ?stamp|date ?time|(dpt|absolute|real|system) ?time|zeitstempel|epoch|t|ts",
        _NOT + r".*\btime(stamp)?\b.*",
        r"date|datum|step ?time|duration",
    ),
    "current": (
        _OF + r"(current|curr?|i|amps?|amperes?|strom|stromstarke|courant|corriente|corrente)",
        r"i ?(batt?|cell|pack|meas)|" + _NOT + r".*\b(current|strom)\b.*",
    ),
    "voltage": (
        _OF + r"(voltage|volts?|[uv]|ecell|spannung|tension|voltaje|tensione)",
        r"[uv] ?(batt?|cell|pack|meas)|ewe|potential|" + _NOT + r".*\b(voltage|spannung)\b.*",
    ),
    "temperature": (
        _OF + r"(temperature|temp|temperatura?)( ?\d+)?",
        r"(?!.*(ambient|chamber|env|set|dt)).*temp(eratur[ea]?)?\d*\b.*|t ?(\d*|batt?|cell)",
        r".*\b(temp|temperature|celsius)\b.*",
    ),
    "charge": (r"charge|q qo|ah|ah ?accu|amp hours|net (capacity|charge)",),
    "charge in": (r"(charge|chg) cap(acity)?|q charge|amp hours charge",),
    "charge out": (r"(discharge|dchg) cap(acity)?|q discharge|amp hours discharge",),
    "capacity": (r"capacity|cap|amp hr|q|kapazitat|ladung",),
    "direction": (
        r"direction|dir|sign|charge discharge|c d",
        r"md|mode|state|status|step( type| name| mode)?|command|type",
    ),
    "date": (r"date|datum|day",),
}
_BRACKETED = re.compile(r"(.*\S)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_SUFFIXED = re.compile(r"(.*?\S)(?:\s+in\s+|\s*[/,]\s*|[_\s]+)([^/,_\s]+)")
_GROUPS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
# In a temperature's brackets: a unit of something else, and so no remark.
_OTHER_UNIT = re.compile(r"[/%Ω]|^(k?ohms?|[mk]?[va]|raw|adc|counts?|s)$", re.IGNORECASE)
_DATED = re.compile(r"\W*(\d{1,4}[-/.]\w+[-/.]\d{1,4})[ T_,]+\d+:\d\d")
_UNIX = re.compile(r"\s*1\d{9}([.,]\d*)?\s*$")
_MOST_WORDS = 20
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")
_DISCHARGING = re.compile(r"(?<![a-z])(d|dchg?|dis|dsg|dschg|disch\w*|entlad\w*)(?![a-z])")
_CHARGING = re.compile(r"(?<![a-z])(c|ch[ag]?|chrg|charg\w*|laden|ladung)(?![a-z])")


@dataclass(frozen=True)
class TableOptions:
    """What the user said in place of what would be detected. Keys are among ROLES."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    discharge_positive: bool | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str = ""
    stated: bool = False
    scale: float = 1.0
    offset: float = 0.0

    def describe(self) -> str:
        unit = f" in {self.unit}{'' if self.stated else ' (assumed)'}" if self.unit else ""
        return f"'{printable(self.title, 40)}'{unit}"


@dataclass(frozen=True)
class TableLayout:
    """`columns` may also hold "charge in" and "charge out", and a "date" that completes "time"."""

    columns: dict[str, Column]
    header: list[list[str]]
    first_line: int
    width: int
    cells: CellColumns
    # A column of dates and times beside the time, and what was left out or assumed.
    wall_clock: Column | None = None
    notes: Sequence[str] = ()


def find_layout(rows: Rows, options: TableOptions) -> TableLayout:
    """The header is the last row that names the required columns ahead of rows of numbers."""
    best: tuple[int, int] | None = None
    named: int | None = None
    for k, (_, cells) in enumerate(rows.head):
        if sum(map(_is_value, cells)) < 2:
            score = sum(bool(_candidates(role, cells, options)) for role in REQUIRED)
            if score == len(REQUIRED) and (named is None or len(set(cells)) >= len(REQUIRED)):
                named = k if named is None or not _is_unit_row(cells) else named
            if best is None or score >= best[0]:
                best = (score, k)
        elif named is not None and len(cells) >= len(REQUIRED):
            return _layout(rows, named, k, options)
    if named is not None:
        raise rows.error(rows.head[named][0], "no rows of numbers follow the header")
    if all(options.columns.get(role, "").isdecimal() for role in REQUIRED):
        return _layout(rows, None, 0, options)
    if best is None or best[0] == 0:
        raise InputError(
            f"{rows.path}: no header with time, current and voltage in the first {HEAD_LINES} "
            "lines; give the columns by name or number, as in --column time=1 --column current=2 "
            "--column voltage=3"
        )
    line, cells = rows.head[best[1]]
    role = next(role for role in REQUIRED if not _candidates(role, cells, options))
    raise rows.error(line, _missing(role, cells, options))


def direction_of(cell: str) -> int:
    """1 where a tester's word means charging, -1 discharging, else 0."""
    word = re.sub(r"^(cc|cv|cp|cr)+", " ", cell.strip().lower())
    return -1 if word == "-1" or _DISCHARGING.search(word) else int(bool(_CHARGING.search(word)))


def _layout(rows: Rows, named: int | None, first: int, options: TableOptions) -> TableLayout:
    data = [cells for _, cells in rows.head[first:]]
    line, titles = rows.head[named or 0]
    header = [] if named is None else [cells for _, cells in rows.head[named:first]]
    if named is None:
        titles = [f"column {k + 1}" for k in range(len(titles))]
    titles = [title.strip().lstrip("~#% ") for title in titles]
    for cells in filter(_is_unit_row, header[1:]):
        units = [cell.strip("()[] ") for cell in cells] + [""] * len(titles)
        titles = [f"{t} [{u}]" if u.strip("-") else t for t, u in zip(titles, units, strict=False)]

    def cells_of(index: int) -> list[str]:
        return [cells[index] for cells in data if index < len(cells)]

    columns: dict[str, Column] = {}
    notes: list[str] = []
    for role in _NAMES:
        found = [
            index
            for index in _candidates(role, titles, options)
            if role in options.columns or all(index != c.index for c in columns.values())
        ]
        if role == "direction" and role not in options.columns:
            found = _direction(rows, [*found, *range(len(titles))], cells_of, len(found))
        if not found and (role in REQUIRED or options.columns.get(role, "none") != "none"):
            raise rows.error(line, _missing(role, titles, options))
        if len(found) > 1 and role in ("current", "voltage"):
            names = " or ".join(f"'{printable(titles[k], 40)}' (column {k + 1})" for k in found[:4])
            raise rows.error(line, f"the {role} may be {names}; choose with --column {role}=NAME")
        try:
            if found:
                columns[role] = _column(role, found[0], titles[found[0]], options)
        except ValueError as error:
            if role in REQUIRED or role in options.columns:
                raise rows.error(line, str(error)) from None
            title = titles[found[0]]
            if role == "temperature" and not _OTHER_UNIT.search(_split(role, title)[1]):
                columns[role] = Column(found[0], title, "C")
                notes.append(f"warning: taken as °C, but {error}")
            else:
                notes.append(f"warning: left out, as {error}")
    _keep_one_counter(columns, "charge" in options.columns)
    date, clock = columns.get("date"), columns["time"]
    if date and (
        any(":" in cell for cell in cells_of(date.index)[:5])
        or not re.fullmatch(r"time|zeit", _split("time", clock.title)[0])
        or not any(re.match(r"\s*\d+:", cell) for cell in cells_of(clock.index)[:5])
    ):
        del columns["date"]
    width = len(titles)
    try:
        cell_columns = CellColumns(titles, options.columns)
    except ValueError as error:
        raise rows.error(line, str(error)) from None
    dated = (k for k in range(width) if k != clock.index and _is_wall_clock(titles[k], cells_of(k)))
    wall_clock = next((Column(k, titles[k]) for k in dated), None)
    return TableLayout(columns, header, rows.head[first][0], width, cell_columns, wall_clock, notes)


def _is_wall_clock(title: str, cells: list[str]) -> bool:
    is_unix = re.search("unix|epoch", title, re.IGNORECASE) is not None
    return bool(cells) and (_UNIX if is_unix else _DATED).match(cells[0]) is not None


def _direction(
    rows: Rows, places: list[int], cells_of: Callable[[int], list[str]], titled: int
) -> list[int]:
    """The column that speaks of discharging anywhere, whatever its title. The first `titled`
    places have a likely one."""
    if telling := [k for k in places if _tells_direction(cells_of(k))]:
        return telling
    worded = [
        k for k in dict.fromkeys(places) if any(c.strip()[:1].isalpha() for c in cells_of(k)[:50])
    ]
    if worded and len(rows.head) == HEAD_LINES:
        words = {k: set(cells_of(k)) for k in worded}
        for line, cells in rows:
            for k in [k for k in words if k < len(cells) and cells[k] not in words[k]]:
                if line > rows.head[-1][0] and len(cells) >= len(rows.head[-1][1]):
                    words[k].add(cells[k])
                    if _tells_direction(list(words[k])):
                        return [k]
                    if len(words[k]) >= _MOST_WORDS:
                        del words[k]
            if not words:
                break
    return places[:titled]


def _keep_one_counter(columns: dict[str, Column], chosen: bool) -> None:
    pair = {role: columns.pop(role) for role in list(columns) if role.startswith("charge ")}
    capacity = columns.pop("capacity", None)
    if chosen or "charge" in columns:
        return
    if len(pair) == 2:
        columns.update(pair)
    elif capacity:
        columns["charge"] = capacity


def _candidates(role: str, titles: list[str], options: TableOptions) -> list[int]:
    if (wanted := options.columns.get(role)) is not None:
        if wanted.isdecimal():
            return [int(wanted) - 1] if 0 < int(wanted) <= len(titles) else []
        plain = [title.strip().lstrip("~#% ") for title in titles]
        for forms in (plain, [title.rpartition(" [")[0] for title in plain]):
            if found := [k for k, f in enumerate(forms) if f.lower() == wanted.lower().lstrip("~")]:
                return found
        return []
    names = [_split(role, title) if len(title) < 80 else ("", "") for title in titles[:1000]]
    for pattern in _NAMES[role]:
        found = [k for k, (name, _) in enumerate(names) if re.fullmatch(pattern, name)]
        # A lone T is a time or a temperature, and only its unit or its case tells which.
        found = [k for k in found if names[k][0] != "t" or _t_fits(role, titles[k], names[k][1])]
        found = [k for k in found if names[k][0] != "test" or unit_named(role, names[k][1])]
        # A size in bars, as |I|, is an impedance's amplitude if the signed value is there too.
        found = [k for k in found if not titles[k].startswith("|")] or found
        if found:
            return found
    # A title that says nothing may still carry a unit that does.
    found = [k for k, (name, unit) in enumerate(names) if unit_named(role, unit or name)]
    found = [k for k in found if role in REQUIRED or "°" in names[k][1]]
    return found if len(found) == 1 else []


def _tells_direction(cells: list[str]) -> bool:
    words = {cell.strip() for cell in cells}
    return 1 < len(words) < _MOST_WORDS and any(
        word != "-1" and direction_of(word) < 0 for word in words
    )


def _t_fits(role: str, title: str, unit: str) -> bool:
    return bool(unit_named(role, unit)) if unit else title.strip().islower() == (role == "time")


def _split(role: str, title: str) -> tuple[str, str]:
    """A title's plain words, and its unit as written."""
    name, unit = unicodedata.normalize("NFKC", title).strip(), ""
    if match := _BRACKETED.fullmatch(name):
        # Beside the unit there may be remarks, in its brackets or in their own.
        parts = [
            part for group in _GROUPS.findall(name) for part in (group, *re.split("[,;] ", group))
        ]
        if known := [part for part in parts if unit_named(_quantity(role), part)]:
            is_last = known[-1] == match[2]
            name, unit = match[1] if is_last else _GROUPS.sub("", name).strip(), known[-1]
        else:
            name, unit = match.groups()
    if (match := _SUFFIXED.fullmatch(name)) and unit_named(_quantity(role), match[2]):
        name, unit = match[1], unit or match[2]
    name = unicodedata.normalize("NFKD", _CAMEL.sub(" ", name)).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z0-9]+", name.lower())), unit.strip()


def _quantity(role: str) -> str:
    return "charge" if role in ("charge in", "charge out", "capacity") else role


def _column(role: str, index: int, title: str, options: TableOptions) -> Column:
    quantity = _quantity(role)
    if quantity not in UNITS:
        return Column(index, title)
    name, written = _split(role, title)
    written = options.units.get(quantity, written)
    if not written and (match := _SUFFIXED.fullmatch(title)) and "/" in title:
        written = match[2] if quantity != "time" else ""
    unit = unit_named(quantity, written or ("ms" if name == "millis" else name))
    # A time's brackets may hold a zone or a date's format instead.
    if written and not unit and not (role == "time" and re.search(r"[:/-]|UTC|GMT|local", written)):
        raise ValueError(
            f"'{printable(title, 40)}' has the unit '{printable(written, 20)}'; say which of "
            f"{', '.join(UNITS[quantity])} it is with --unit {quantity}=UNIT"
        )
    if name == "t" and not written:
        unit = None
    taken = unit or next(iter(UNITS[quantity]))
    return Column(index, title, taken, bool(unit), UNITS[quantity][taken], OFFSETS.get(taken, 0.0))


def _missing(role: str, titles: list[str], options: TableOptions) -> str:
    names = [printable(title.strip(), 40) for title in titles if title.strip()]
    if wanted := options.columns.get(role):
        return f"no column '{wanted}'; {nearest(wanted, names)}"
    listed = ", ".join(f"'{name}'" for name in names[:30])
    return f"no {role} column among {listed}; name it with --column {role}=NAME"


def _is_value(cell: str) -> bool:
    return bool(
        re.match(
            r"""\s*=?["']?[-+−]?[.,]?\d[-+\d\s.,:/eET'"]*( [a-zA-Z°]{1,3})?$|\s*\d.*\d:\d\d""",
            cell[:80],
        )
    )


def _is_unit_row(cells: list[str]) -> bool:
    def is_unit(cell: str) -> bool:
        return any(unit_named(role, cell[:40]) for role in UNITS)

    return sum(map(is_unit, cells)) >= 2
