"""`bms-hil plant`: the plant and the VCU alone, in real time."""

from typing import Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG, BitrateOption, ChannelOption, InterfaceOption
from bms.errors import InputError


def plant(
    config: Annotated[
        str,
        typer.Option(
            "--config", "-c", metavar="FILE|PRESET", help="Picks the plant, the tick and the bus."
        ),
    ] = DEFAULT_CONFIG,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    serve: Annotated[
        str | None,
        typer.Option(metavar="127.0.0.1:PORT", help="Offer SLCAN adapters over TCP instead."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", min=0, help="Stop after this many seconds.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Draws the sensors' errors.")] = 0,
) -> None:
    """Run the emulated plant and VCU, for a BMS in another process."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.daemon.console import console_log
    from bms.link.link import Link
    from hil.realtime import run_realtime
    from hil.slcan_server import SlcanServer
    from hil.systems import system_for

    overrides = bus_overrides(interface, channel, bitrate)
    if serve is not None and (interface or channel):
        raise InputError("--serve is a bus of its own; leave out --interface and --channel")
    overrides["bus"]["listen_only"] = False
    settings = load_config(config, overrides)
    rig = system_for(config, settings).rig(seed, tick_s=settings.tick_s)
    bus = Link(settings.bus) if serve is None else SlcanServer(serve)
    with console_log(), bus:
        if isinstance(bus, SlcanServer):
            flags = f"--interface slcan --channel {bus.channel}"
        else:
            flags = f"--interface {settings.bus.interface} --channel {settings.bus.channel}"
        flags += "" if config == DEFAULT_CONFIG else f" --config {config}"
        print(f"The emulated plant is running. Manage it with: bms run {flags}", flush=True)
        run_realtime(rig, bus, settings.tick_s, duration)
    stores = zip(settings.stores, rig.net.stores, strict=True)
    socs = ", ".join(f"{name} {store.soc_pct:.1f} %" for name, store in stores)
    print(f"Driven for {rig.vcu.driven_s or 0:.1f} s. True SOC: {socs}.")
