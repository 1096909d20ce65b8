"""How `bms clear` and `bms faults` are told which daemon they are for."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG
from bms.errors import InputError

if TYPE_CHECKING:
    from bms.daemon.address import Address

WhichConfigOption = Annotated[
    str | None,
    typer.Option("--config", "-c", metavar="FILE|PRESET", help="The daemon's config."),
]
StateOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The daemon's state. One daemon needs no flag."),
]


def find_daemon(
    config: str | None, interface: str | None, channel: str | None, state: Path | None
) -> tuple["Address | None", Path]:
    """The daemon that the flags mean, if it runs, and its state file in any case."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.daemon.address import config_name
    from bms.daemon.client import running
    from bms.daemon.state import default_path

    if state:
        return next(iter(running(state=state)), None), Path(os.path.realpath(state))
    source = config or DEFAULT_CONFIG
    settings = load_config(source, bus_overrides(interface, channel, None))
    usual = Path(os.path.realpath(default_path(Path(source).stem, settings)))
    daemons = running(settings.bus if config or interface or channel else None)
    if config and not (daemons or interface or channel):  # it was given its bus by flags
        daemons = [daemon for daemon in running() if daemon.config == config_name(config)]
    if config or interface or channel:
        daemons = [daemon for daemon in daemons if Path(daemon.state) == usual] or daemons
    if len(daemons) > 1:
        choices = "".join(f"\n  --state {daemon.state}  (on {daemon.bus})" for daemon in daemons)
        raise InputError(f"{len(daemons)} daemons are running; choose one:{choices}")
    if daemons:
        return daemons[0], Path(daemons[0].state)
    if not (config or interface or channel):  # the one that ran last
        usual = max(usual.parent.glob("*.json"), key=os.path.getmtime, default=usual)
    return None, usual
