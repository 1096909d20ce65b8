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
)
from bms.files import printable

if TYPE_CHECKING:
    from bms.config.schema import Config

_LISTEN_S = 3.0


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
    """Check a config against its DBC. Given a bus, also listen for its inputs."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.core import Core
    from bms.link.adapters import check_settings

    overrides = bus_overrides(interface, channel, bitrate)
    settings = load_config(config, overrides)
    check_settings(settings.bus)
    core = Core(settings)
    _say(f"{config} is valid, with {', '.join(Path(p).name for p in settings.bus.dbc)}.")
    for name, store in settings.stores.items():
        _say(
            f"{name}: {store.chemistry}, {store.series}s{store.parallel}p, "
            f"{store.capacity_ah:.4g} Ah, {store.limits.min_voltage_v:g} to "
            f"{store.limits.max_voltage_v:g} V, estimator {store.estimator}"
        )
    if overrides["bus"] or duration:
        raise typer.Exit(0 if _listen(settings, duration or _LISTEN_S) else 1)
    rows = [
        (_short(name), reading.mapping.signal, f"{reading.timeout_s:g} s")
        for name, reading in core.receiver.inputs.items()
    ]
    _table([("input", "signal", "time-out"), *rows])
    _say("To see what arrives on the bus, add --duration 3, or --interface and --channel.")


def _listen(config: "Config", duration_s: float) -> bool:
    from bms.daemon.pacer import Pacer
    from bms.daemon.summary import status_line
    from bms.link.link import Link
    from bms.survey import Survey

    survey = Survey(config)
    with Link(config.bus) as link, Pacer(config.tick_s, duration_s) as pacer:
        _say(f"Listening on {link.name} for {duration_s:g} s; nothing is sent.")
        for now_s in pacer:
            survey.take(now_s, link.receive())
    findings = survey.findings()
    rows = [
        (_short(f.name), f.signal, f"{f.rate_hz:.1f} Hz" if f.rate_hz else "none", f.values)
        for f in findings
    ]
    _table([("input", "signal", "rate", "values"), *rows])
    failed = [finding for finding in findings if finding.problem and finding.needed]
    for finding in failed if survey.counts else ():
        _say(f"{_short(finding.name)}: {finding.problem}")
    if link.down:
        _say(f"The link is down: {link.problem}")
    for note in survey.notes(link.set_aside):
        _say(note)
    if failed:
        _say(f"{len(failed)} of the inputs that the service needs cannot be used.")
    else:
        _say("Every input that the service needs arrives.")
        _say(f"Its view: {status_line(survey.core)}")
    return not failed


def _short(name: str) -> str:
    return name.replace(".inputs.", ".")


def _table(rows: list[tuple[str, ...]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    _say("")
    for row in rows:
        _say("  ".join(map(str.ljust, row, widths)).rstrip())
    _say("")


def _say(text: str) -> None:
    print(printable(text, limit=2000), flush=True)
