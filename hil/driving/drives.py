"""Drives by name, and from a table of power or current, a tester's export, or a recorded bus."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from bms.bus.receiver import Receiver
from bms.common.files import printable
from bms.config.schema import Config
from bms.dbc import load_dbcs
from bms.errors import InputError, nearest
from bms.logs.canlog import CanLog, can_format, expected_bus
from bms.logs.rows import Rows
from bms.logs.table import read_table
from bms.logs.units import UNITS, unit_named
from bms.replay.ticks import Ticker
from hil.driving.cycle import Mode, Phase, Profile, town_drive
from hil.plant.net import Net
from hil.scenarios.schema import NAMED_DRIVES
from hil.scenarios.values import bare
from hil.system.rig import Rig
from hil.system.systems import System, size_of

_CHARGE_TIMES = 20
_TAIL_C, _TAIL_S = 0.01, 90.0
_MOST_ROWS = 2_000_000
_POWER_UNITS = {"w": 1.0, "kw": 1e3}
_TITLE = re.compile(r"(time|power|current|mode|voltage)(?:[\s_/(\[]+(.*?)[\s)\]]*)?", re.IGNORECASE)
# But not a spreadsheet's error, such as #DIV/0!.
_COMMENT = re.compile(r"\s*#(?![A-Z][A-Z/0]+[!?]?\s*$)")
_MODES = {bare(mode.name): mode for mode in Mode} | {str(mode.value): mode for mode in Mode}
# A recorded bus is averaged over this long, and a silence of this length is no load.
_LEG_S, _SILENCE_S = 0.1, 10.0


class _Point(NamedTuple):
    """Holds until the next one. Without a mode, the power's sign gives one."""

    time_s: float
    power_w: float = 0.0
    current_a: float = 0.0
    mode: Mode | None = None


class _Column(NamedTuple):
    place: int
    scale: float


def find_drive(name: str, system: System, config: Config, seed: int, folder: Path) -> Profile:
    """One of NAMED_DRIVES, or else a file relative to `folder`."""
    if name == "cycle":
        return system.profile
    if name == "town":
        return town_drive(seed).scaled(size_of(config))
    if name == "charge":
        # Long enough for a whole charge and its taper; the limits that are sent end it.
        stores = config.stores.values()
        slowest_a = min(store.limits.max_charge_a for store in stores)
        duration_s = _CHARGE_TIMES * 3600 * sum(store.capacity_ah for store in stores) / slowest_a
        return Profile([Phase(duration_s, Mode.STANDBY, 0.0, config.store.limits.max_charge_a)])
    if not (path := folder / Path(name).expanduser()).exists():
        raise InputError(f"{path}: no such file or drive; {nearest(name, NAMED_DRIVES)}")
    return _read_drive(path, config)


def driven_rig(system: System, config: Config, drive: str, seed: int, soc_pct: float) -> Rig:
    """As the commands' options ask. The drive repeats."""
    system = replace(system, profile=find_drive(drive, system, config, seed, Path()))
    return system.rig(seed, soc_pct, soc_pct, config.store.assumed_temperature_c, config.tick_s)


def _read_drive(path: Path, config: Config) -> Profile:
    """A bus is read by the config's mapping."""
    if form := can_format(path):
        return _profile(path, _recorded(path, form, config))
    rows = Rows(path)
    header_line, columns = _header(rows)
    if "time" in columns and (
        "power" in columns or ("current" in columns and "voltage" not in columns)
    ):
        return _profile(path, _tabled(rows, header_line, columns))
    try:
        samples = read_table(path).samples()
    except InputError as error:
        raise InputError(
            f"{error}. A drive's own table has time_s, and power_w or current_a"
        ) from None
    # A tester writes down what flowed before each row.
    points = zip(samples.time_s.tolist(), [*samples.current_a[1:].tolist(), 0.0], strict=True)
    return _profile(path, (_Point(time_s, current_a=current_a) for time_s, current_a in points))


def _profile(path: Path, points: Iterable[_Point]) -> Profile:
    phases: list[Phase] = []
    for point, following in pairwise(points):
        if len(phases) >= _MOST_ROWS:
            raise InputError(f"{path}: longer than the limit of {_MOST_ROWS:,} steps for a drive")
        if following.time_s > point.time_s:
            usual = Mode.BRAKE if point.power_w + point.current_a > 0 else Mode.DRIVE
            mode = usual if point.mode is None else point.mode
            phases.append(
                Phase(following.time_s - point.time_s, mode, point.power_w, point.current_a)
            )
    if not phases:
        raise InputError(f"{path}: a drive needs a load at two times or more")
    return Profile(phases)


def _header(rows: Rows) -> tuple[int, dict[str, _Column]]:
    for (line, cells), (next_line, below) in pairwise([*rows.head, (0, [])]):
        titles = [(n, m) for n, c in enumerate(cells) if (m := _TITLE.fullmatch(c.strip(" \t#")))]
        roles = [title[1].lower() for _, title in titles]
        # Voltage marks a tester's export, which has a reader of its own.
        if "time" in roles and len(roles) > 1 and not {"current", "voltage"} <= set(roles):
            if doubled := next((role for role in roles if roles.count(role) > 1), None):
                raise rows.error(line, f"two columns give the {doubled}")
            if {"power", "current"} <= set(roles):
                raise rows.error(line, "a drive is given by power or by current, not by both")
            units = [cell.strip("()[]-– \t#") for cell in below] + [""] * len(cells)
            clock = titles[roles.index("time")][0]
            if not unit_named("time", units[clock]):
                units, next_line = [""] * len(cells), line
            columns = {t[1].lower(): _Column(n, _scale(rows, line, t, units[n])) for n, t in titles}
            return next_line, columns
    return 0, {}


def _scale(rows: Rows, line: int, title: re.Match[str], below: str) -> float:
    """`below` is its unit in a row of units."""
    role = title[1].lower()
    scales = {_factor(rows, line, role, unit) for unit in (title[2], below) if unit}
    if len(scales) > 1:
        raise rows.error(line, f"the {role} is in '{title[2]}', but in '{below}' in the next row")
    return scales.pop() if scales else 1.0


def _factor(rows: Rows, line: int, role: str, unit: str) -> float:
    if role == "mode":
        return 1.0
    if role == "power" and unit.lower() in _POWER_UNITS:
        return _POWER_UNITS[unit.lower()]
    if known := unit_named(role, unit):
        return UNITS[role][known]
    units = ", ".join(UNITS.get(role, ("W", "kW")))
    raise rows.error(line, f"the {role} is in '{printable(unit, 20)}', which is none of {units}")


def _tabled(rows: Rows, header_line: int, columns: dict[str, _Column]) -> Iterator[_Point]:
    def cell(role: str) -> str:
        place = columns[role].place
        return cells[place].strip() if place < len(cells) else ""

    def number(role: str) -> float:
        value = rows.number(cell(role)) * columns[role].scale if role in columns else 0.0
        if not abs(value) < (math.inf if role == "time" else 1e7):
            raise ValueError(f"the {role} is missing, or is no real value")
        return value

    last_s = -math.inf
    for line, cells in rows:
        if line <= header_line or _COMMENT.match(cells[0]):
            continue
        try:
            mode = _mode(cell("mode")) if "mode" in columns and cell("mode") else None
            point = _Point(number("time"), number("power"), number("current"), mode)
        except ValueError as error:
            raise rows.error(line, str(error)) from None
        if point.time_s < last_s:
            raise rows.error(line, f"the time goes back from {last_s:g} to {point.time_s:g} s")
        last_s = point.time_s
        yield point


def _mode(text: str) -> Mode:
    if (mode := _MODES.get(bare(text) if text[0].isalpha() else text)) is None:
        names = (mode.name.lower() for mode in Mode)
        raise ValueError(f"no mode '{printable(text, 20)}'; {nearest(text, names)}")
    return mode


def _recorded(path: Path, form: str, config: Config) -> Iterator[_Point]:
    """One store is driven by its current. Two share the power that they took together."""
    mapped = {".".join(keys): mapping for keys, mapping in config.mapped_inputs()}
    receiver = Receiver(
        load_dbcs(config.bus.dbc),
        mapped,
        _LEG_S,
        averaged=[f"{name}.inputs.current" for name in config.stores],
    )
    log = CanLog(path, form, bus=expected_bus(receiver, config.bus.bitrate))
    readings = receiver.inputs
    pairs = [
        [readings[f"{name}.inputs.{q}"] for q in ("current", "voltage")] for name in config.stores
    ]
    heard, last = False, 0
    for tick in Ticker(_LEG_S, _SILENCE_S).ticks((at_s, frame) for at_s, _, frame in log):
        if (tick.number - last) * _LEG_S > _SILENCE_S:
            yield _Point((last + 1) * _LEG_S)
        time_s, last = tick.number * _LEG_S, tick.number
        receiver.take(time_s, tick.frames)
        mode = (
            _MODES.get(f"{readings['vcu.mode'].value or 0:g}")
            if readings["vcu.mode"].updates
            else None
        )
        heard |= pairs[0][0].value is not None
        if config.battery:
            yield _Point(
                time_s, sum((a.value or 0.0) * (v.value or 0.0) for a, v in pairs), 0.0, mode
            )
        else:
            yield _Point(time_s, 0.0, pairs[0][0].value or 0.0, mode)
    if not heard:
        raise InputError(f"{path}: has no reading of {config.store.inputs.current.text}")


class ChargeEnd:
    """A charge is over once next to no current has flowed for a while."""

    def __init__(self, net: Net) -> None:
        self._net, self._flowed_s = net, 0.0
        self._tail_a = _TAIL_C * sum(store.capacity_ah for store in net.stores)

    def has_come(self, now_s: float) -> bool:
        if sum(store.current_a for store in self._net.stores) > self._tail_a:
            self._flowed_s = now_s
        return now_s > self._flowed_s + _TAIL_S
