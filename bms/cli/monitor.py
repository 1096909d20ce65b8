"""`bms monitor`."""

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

WebOption = Annotated[
    str | None,
    typer.Option(
        metavar="[HOST:]PORT", help="Serve a live page and /metrics; default host: 127.0.0.1."
    ),
]


def monitor(
    config: ConfigOption = DEFAULT_CONFIG,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", min=0.1, help="Stop after this long. Default: at Ctrl-C."),
    ] = None,
    state: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The state file of the daemon to watch.")
    ] = None,
    web: WebOption = None,
) -> None:
    """Watch the bus live, without ever transmitting. Piped, it prints a line each second."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.daemon.client import watch
    from bms.daemon.pacer import Pacer
    from bms.monitor.screen import Screen
    from bms.monitor.view import View

    settings = load_config(config, bus_overrides(interface, channel, bitrate))
    view = View(settings)
    with (
        watch(settings.bus, state) as link,
        Pacer(settings.tick_s, duration) as pacer,
        Screen(view, f"{Path(config).name} on {link.name}", web=web) as screen,
    ):
        for now_s in pacer:
            view.take(now_s, link.receive())
            screen.show(link.problem if link.down else "")
