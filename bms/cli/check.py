"""`bms check`: a config against its DBCs, and against a live bus."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import (
    DEFAULT_CONFIG,
    BitrateOption,
    ChannelOption,
    ConfigOption,
    InterfaceOption,
    say,
)

if TYPE_CHECKING:
    from bms.bus.reading import Reading
    from bms.checks.preview import Rehearsal
    from bms.config.schema import Config

_LISTEN_S = 3.0
_WIDEST = 48


def check(
    config: ConfigOption = DEFAULT_CONFIG,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", min=0.1, help="Listen for this long; 3 s if a bus is named."),
    ] = None,
) -> None:
    """Check a config, and show the frames it would send. Given a bus, listen for its inputs."""
    from bms.checks.preview import Rehearsal
    from bms.config import arrays
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config, old_copy_advice
    from bms.core import Core
    from bms.dbc import load_dbcs
    from bms.limits.health import health_note
    from bms.link.adapters import check_settings

    overrides = bus_overrides(interface, channel, bitrate)
    settings = load_config(config, overrides)
    check_settings(settings.bus)
    if second := settings.outputs.second_link(settings.bus):
        check_settings(second)
    core = Core(settings)
    say(f"{config} is valid, with {', '.join(Path(p).name for p in settings.bus.dbc)}.")
    if advice := old_copy_advice(settings.bus.dbc):
        say(f"Note: {advice}.")
    for name, store in settings.stores.items():
        say(
            f"{name}: {store.chemistry}, {store.series}s{store.parallel}p, "
            f"{store.capacity_ah:.4g} Ah, {store.limits.min_voltage_v:g} to "
            f"{store.limits.max_voltage_v:g} V, estimator {store.estimator}"
        )
        if note := health_note(settings, name):
            say(f"Note: {note}.")
    full, end_v = settings.store.full_charge, settings.outputs.charging.voltage_v
    if full and end_v and end_v < full.voltage_v:
        say(
            f"Note: a charge ends at {end_v:g} V, below the {full.voltage_v:g} V of "
            "store.full_charge. usable_soc_pct is then 100, but the estimator never sees a full "
            "store; lower store.full_charge.voltage_v."
        )
    if overrides["bus"] or duration:
        raise typer.Exit(0 if _listen(settings, duration or _LISTEN_S) else 1)
    rows = [(_short(name), r.mapping.text, _timeout(r)) for name, r in core.receiver.inputs.items()]
    for keys, array, count in arrays.mapped_arrays(settings):
        pages = arrays.find_pages(load_dbcs(settings.bus.dbc), array, count)
        timeout_s = arrays.timeout_s(pages, array, count, settings.tick_s)
        rows.append((".".join(keys), f"{count} × {array.text}", f"{timeout_s:.3g} s"))
    _table([("input", "signal", "time-out"), *rows])
    rehearsal = Rehearsal(settings)
    rehearsal.take(0.0, [])
    _show_frames(settings, rehearsal, "at the start")
    say("To see what arrives on the bus, add --duration 3, or --interface and --channel.")


def _timeout(reading: "Reading") -> str:
    return "learnt" if any(p.pace.is_learnt for p in reading.parts) else f"{reading.timeout_s:g} s"


def _show_frames(config: "Config", rehearsal: "Rehearsal", when: str) -> None:
    from bms.checks.preview import load_pct

    if config.bus.listen_only:
        say("It only listens, and sends nothing.")
        if config.outputs.is_plain:
            return
        say("Without listen_only it would send:")
    frames = rehearsal.finish()
    rows: list[tuple[str, ...]] = [("frame", "id", "every", when, "on stop")]
    for frame in frames:
        rows.append(frame.row())
        rows += [(f"  {signal} = {value}",) for signal, value in frame.signals.items()]
    _table(rows)
    for is_second, bus in enumerate((config.bus, config.outputs.second_link(config.bus))):
        if bus and (own := [frame for frame in frames if frame.is_second == is_second]):
            share_pct = load_pct(own, bus.bitrate)
            say(f"They take up to {share_pct:.1f} % of {bus.channel} at {bus.bitrate} bit/s.")


def _listen(config: "Config", duration_s: float) -> bool:
    from contextlib import ExitStack

    from bms.checks.preview import Rehearsal
    from bms.checks.survey import BusSurvey
    from bms.daemon.pacer import Pacer
    from bms.daemon.summary import status_line
    from bms.link.link import Link, on_second_bus

    survey = BusSurvey(config)
    rehearsal = None if config.outputs.is_plain else Rehearsal(config)
    with ExitStack() as stack:
        link, second = stack.enter_context(Link(config.bus)), None
        other = config.outputs.second_link(config.bus)
        if other and any(mapping.bus == "second" for _, mapping in config.mapped_inputs()):
            second = stack.enter_context(Link(other))
        say(f"Listening on {link.name} for {duration_s:g} s; nothing is sent.")
        for now_s in stack.enter_context(Pacer(config.tick_s, duration_s)):
            frames = link.receive()
            frames += on_second_bus(second.receive()) if second else []
            survey.take(now_s, frames)
            if rehearsal:
                rehearsal.take(now_s, frames)
    findings = survey.findings()
    rows = [
        (_short(f.name), f.signal, f"{f.rate_hz:.1f} Hz" if f.rate_hz else "none", f.values)
        for f in findings
    ]
    _table([("input", "signal", "rate", "values"), *rows])
    if rehearsal:
        _show_frames(config, rehearsal, "now")
    failed = [finding for finding in findings if finding.problem and finding.needed]
    for finding in failed if survey.counts else ():
        say(f"{_short(finding.name)}: {finding.problem}")
    if link.down:
        say(f"The link is down: {link.problem}")
    for note in survey.notes(link.set_aside):
        say(note)
    if failed:
        say(f"{len(failed)} of the inputs that the service needs cannot be used.")
    elif not survey.awaits_polls:
        say("Every input that the service needs arrives.")
        say(f"Its view: {status_line(survey.core)}")
    return not (failed or survey.awaits_polls)


def _short(name: str) -> str:
    return name.replace(".inputs.", ".")


def _table(rows: list[tuple[str, ...]]) -> None:
    """A row of one cell is a line of its own."""
    full = [row for row in rows if len(row) > 1]
    widths = [min(_WIDEST, max(map(len, column))) for column in zip(*full, strict=True)]
    say("")
    for row in rows:
        say("  ".join(map(str.ljust, row, widths)).rstrip())
    say("")
