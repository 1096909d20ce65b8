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


def monitor(
    config: ConfigOption = DEFAULT_CONFIG,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", min=0.1, help="Stop after this long. Default: at Ctrl-C."),
    ] = None,
) -> None:
    """Watch the bus live, without ever transmitting. Piped, it prints a line each second."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.daemon.pacer import Pacer
    from bms.link.link import Link
    from bms.monitor.screen import Screen
    from bms.monitor.view import View

    settings = load_config(config, bus_overrides(interface, channel, bitrate))
    view = View(settings)
    with (
        Link(settings.bus.model_copy(update={"listen_only": True})) as link,
        Pacer(settings.tick_s, duration) as pacer,
        Screen(view, f"{Path(config).name} on {link.name}") as screen,
    ):
        for now_s in pacer:
            view.take(now_s, link.receive())
            screen.show(link.problem if link.down else "")
