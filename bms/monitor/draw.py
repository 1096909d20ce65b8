"""The monitor's two forms: a screen of 80 × 24, and one plain line."""

import textwrap

from rich.text import Text

from bms.common.files import printable
from bms.monitor.view import HISTORY_S, View

WIDTH, HEIGHT = 80, 24
_LABEL, _COLUMN, _BAR = 14, 33, 30
_UNKNOWN = "--"
_LEVELS = "▁▂▃▄▅▆▇█"
# The trend's picture spans at least this, so that noise does not look like a swing.
_LEAST_SPAN_PCT = 2.0
_STATE_STYLES = {"ready": "green", "derated": "yellow", "tripped": "red"}


def screen(view: View, title: str, problem: str = "") -> Text:
    """`problem` is what is wrong with the link, if anything."""
    load = f"load {_figure(view.load_pct, '.0f')} %"
    right = f"{_clock(view.now_s)}  {load}, {_figure(view.frames_per_s, '.0f')} frames/s "
    left = " " + printable(title, WIDTH - len(right) - 5)
    lines = [Text(left.ljust(WIDTH - len(right)) + right, "bold white on blue")]
    state = view.state_text()
    vcu = ""
    if ignition := view.word("vcu.ignition"):
        vcu = f"ignition {ignition}, mode {view.word('vcu.mode') or _UNKNOWN}"
    lines.append(_row("BMS", Text(state, f"bold {_STATE_STYLES.get(state, 'yellow')}"), vcu))
    lines.append(Text())
    columns = [_store_column(view, store) for store in view.stores]
    lines += [_row(label, *(cells[label] for cells in columns)) for label in columns[0]]
    if any(ranges := [_cell_range(view, store) for store in view.stores]):
        lines.append(_row("Cells", *ranges))
    lines += [Text(), *_system_rows(view), Text()]
    lists = _lists(view, problem)
    if len(lines) + len(lists) >= HEIGHT:
        lines = [text_line for text_line in lines if text_line]
    for k, (label, items, style, otherwise) in enumerate(lists):
        room = 1 if label == "Link" else HEIGHT - 1 - len(lines) - (len(lists) - 1 - k)
        for n, text in enumerate(_wrapped(items, room) or [otherwise]):
            lines.append(_row("" if n else label, Text(text, style if items else "")))
    for text_line in lines:
        text_line.truncate(WIDTH)
    return Text("\n", no_wrap=True, overflow="crop").join(lines)


def _lists(view: View, problem: str) -> list[tuple[str, list[str], str, str]]:
    """Label, items, their style, and what stands in for none; without that it is left out."""
    faults = view.faults()
    lists = [
        ("Link", [f"down: {problem}"] if problem else [], "red", ""),
        ("Faults", faults or [], "bold red", _UNKNOWN if faults is None else "none"),
        ("Findings", view.findings(), "yellow", ""),
        ("Stale", view.stale(), "yellow", "none"),
    ]
    return [each for each in lists if each[1] or each[3]]


def line(view: View, problem: str = "") -> str:
    parts = [f"{view.now_s:7.1f} s", f"BMS {view.state_text()}"]
    for store in view.stores:
        soc = _soc(view, store.title()).replace(" ± ", "+-")
        current, voltage, temperature = _measured(view, store)
        parts.append(f"{store} {soc} {current} {voltage} {temperature.replace('°', '')}")
    out, into = (_figure(_energy_wh(view, way), ".1f") for way in ("Discharge", "Charge"))
    parts.append(f"energy {out} Wh out, {into} Wh in")
    if len(view.stores) > 1:
        dcdc = _figure(view.value("dcdc.feedback"), "+.1f")
        parts.append(f"switch {view.word('SwitchState') or _UNKNOWN}, DC/DC {dcdc} A")
    if waiting := view.waiting():
        parts.append(f"held back by {waiting}")
    if contactors := view.word("ContactorState"):
        parts.append(f"contactors {contactors}")
    parts.append(f"load {_figure(view.load_pct, '.0f')} %")
    lists = {"faults": view.faults(), "findings": view.findings(), "stale": view.stale()}
    for label, items in lists.items():
        if items:
            parts.append(f"{label}: {', '.join(items)}")
    if problem:
        parts.append(f"link down: {problem}")
    return printable(" | ".join(parts), 2000)


def _store_column(view: View, store: str) -> dict[str, Text | str]:
    name, value = store.title(), view.value
    config = view.config.stores.get(store)
    trend = view.trend_pct_per_min(store)
    moving = ""
    if trend is not None and value(f"{name}Soc") is not None:
        moving = (
            "steady" if abs(trend) < 0.05 else f"{'↑' if trend > 0 else '↓'} {abs(trend):.1f} %/min"
        )
    current, voltage, temperature = _measured(view, store)
    capacity, resistance = value(f"{name}Capacity"), value(f"{name}Resistance")
    health = f"capacity {_figure(capacity, '.0f')} %, R {_figure(resistance, '.0f')} %"
    out, into = (_scaled(value(f"{name}{way}Energy"), "Wh") for way in ("Discharge", "Charge"))
    return {
        "": Text.assemble((name, "bold"), (f"  {config.chemistry}" if config else "", "dim")),
        "SOC ± sigma": Text.assemble((_soc(view, name).ljust(16), "bold"), moving),
        " ": _bar(value(f"{name}Soc")),
        f"Last {HISTORY_S} s": Text(_sparkline(list(view.history[store])), "cyan"),
        "Current": current,
        "Voltage": voltage,
        "Temperature": temperature,
        "Assured": f"{out} out, {into} in",
        "Health": _UNKNOWN if capacity is None else health,
    }


def _cell_range(view: View, store: str) -> str:
    cells = view.cells(store)
    range_v = view.value(f"{store}.lowest_cell"), view.value(f"{store}.highest_cell")
    if not cells and range_v == (None, None):
        return ""
    text = " to ".join(_figure(voltage_v, ".3f") for voltage_v in range_v) + " V"
    balancing = sum(bool(cell.balancing) for cell in cells)
    return f"{text}, {balancing} balancing" if balancing else text


def _energy_wh(view: View, way: str) -> float | None:
    """The expected; a BMS with an older DBC sends only the assured."""
    expected_wh = view.value(f"Expected{way}Energy")
    return view.value(f"{way}Energy") if expected_wh is None else expected_wh


def _system_rows(view: View) -> list[Text]:
    rows = []
    for way, label in (("Discharge", "Can give"), ("Charge", "Can take")):
        energy = Text(_scaled(_energy_wh(view, way), "Wh"), "bold")
        powers = (f"{_scaled(view.value(f'{way}Power{s}s'), 'W')} for {s} s" for s in (2, 10))
        assured = f"{_scaled(view.value(f'{way}Energy'), 'Wh')} assured"
        rows.append(_row(label, energy, ", ".join([assured, *powers])))
    if waiting := view.waiting():
        rows.append(_row("Held back by", Text(printable(waiting), "yellow")))
    elif view.has_heard("DischargePower2sSetBy"):
        out, into = (view.word(f"{way}Power2sSetBy") or _UNKNOWN for way in ("Discharge", "Charge"))
        rows.append(_row("2 s set by", printable(f"give: {out}"), printable(f"take: {into}")))
    if len(view.stores) > 1:
        switch, reported = (view.word(n) or _UNKNOWN for n in ("SwitchState", "switch.feedback"))
        wanted, dcdc = (_figure(view.value(n), "+.1f") for n in ("DcdcSetpoint", "dcdc.feedback"))
        rows = [
            _row("System SOC", Text(_soc(view, "System"), "bold")),
            *rows,
            _row("Switch", printable(switch), f"reports {printable(reported)}"),
            _row(
                "DC/DC",
                "off" if view.value("DcdcEnable") == 0 else f"{wanted} A",
                f"reports {dcdc} A",
            ),
        ]
    if view.has_heard("ContactorState"):
        link = f"link {_figure(view.value('contactors.link_voltage'), '.1f')} V"
        rows.append(_row("Contactors", printable(view.word("ContactorState") or _UNKNOWN), link))
    return rows


def _row(label: str, *cells: Text | str) -> Text:
    row = Text.assemble((f" {label}".ljust(_LABEL), "dim"))
    for k, cell in enumerate(cells):
        row.pad_right(_LABEL + k * _COLUMN - len(row))
        row.append(cell)
    return row


def _wrapped(items: list[str], room: int) -> list[str]:
    """As many as fit in `room` lines, and a count of the rest."""
    for count in range(len(items), 0, -1):
        more = f" and {len(items) - count} more" if count < len(items) else ""
        lines = textwrap.wrap(printable(", ".join(items[:count]), 4000) + more, WIDTH - _LABEL)
        if len(lines) <= room or count == 1:
            return lines[: max(room, 1)]
    return []


def _measured(view: View, store: str) -> tuple[str, str, str]:
    return (
        f"{_figure(view.value(f'{store}.current'), '+.1f')} A",
        f"{_figure(view.value(f'{store}.voltage'), '.2f')} V",
        f"{_figure(view.value(f'{store}.temperature'), '.1f')} °C",
    )


def _soc(view: View, name: str) -> str:
    soc_pct, sigma_pct = view.value(f"{name}Soc"), view.value(f"{name}SocSigma")
    return f"{_UNKNOWN} %" if soc_pct is None else f"{soc_pct:.1f} ± {_figure(sigma_pct, '.1f')} %"


def _bar(soc_pct: float | None) -> Text:
    full = min(_BAR, round((soc_pct or 0) / 100 * _BAR))
    rest = "" if soc_pct is None else "─" * (_BAR - full)
    return Text.assemble(("━" * full, "green"), (rest, "dim"))


def _sparkline(history: list[float | None]) -> str:
    shown = history[:: -HISTORY_S // _BAR][:_BAR][::-1]
    known = [value for value in shown if value is not None] or [0.0]
    span_pct = max(_LEAST_SPAN_PCT, max(known) - min(known))
    floor_pct = (min(known) + max(known) - span_pct) / 2
    return "".join(
        " "
        if value is None
        else _LEVELS[round((value - floor_pct) / span_pct * (len(_LEVELS) - 1))]
        for value in shown
    )


def _figure(value: float | None, form: str) -> str:
    return _UNKNOWN if value is None else format(value, form.replace(".", "z."))


def _scaled(value: float | None, unit: str) -> str:
    if value is not None and value >= 1000:
        decimals = 2 if value < 9995 else 1 if value < 99950 else 0
        return f"{value / 1000:.{decimals}f} k{unit}"
    return f"{_figure(value, '.1f' if unit == 'Wh' else '.0f')} {unit}"


def _clock(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
