"""`bms run`: the daemon."""

import os
from pathlib import Path
from typing import Annotated

import typer

from bms.cli.common import (
    DEFAULT_CONFIG,
    BitrateOption,
    ChannelOption,
    ConfigOption,
    InterfaceOption,
)
from bms.errors import InputError


def run(
    config: ConfigOption = DEFAULT_CONFIG,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    state: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Saved state; default: one for each config and bus."),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Record the bus; .log is candump's format. It rotates."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")
    ] = None,
    listen_only: Annotated[
        bool, typer.Option("--listen-only", help="Estimate, but never transmit.")
    ] = False,
) -> None:
    """Run the service on a CAN bus."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import config_files, load_config
    from bms.daemon.loop import run_daemon
    from bms.daemon.state import default_path

    overrides = bus_overrides(interface, channel, bitrate)
    if listen_only:
        overrides["bus"]["listen_only"] = True
    settings = load_config(config, overrides)
    state = state or default_path(Path(config).stem, settings)
    taken = config_files(config, settings)
    for flag, path in (("--state", state), ("--log", log)):
        if path and os.path.realpath(path) in map(os.path.realpath, taken):
            raise InputError(f"{path}: is in use for something else; choose another {flag}")
        taken += [path] if path else []
    run_daemon(settings, state, log, duration, config)
