"""`bms-hil plant`: the plant and the VCU alone, in real time."""

import shlex
from typing import Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG, BitrateOption, ChannelOption, InterfaceOption
from bms.errors import InputError
from hil.cli.options import DriveOption, PhysicsMapOption, PhysicsOption, SeedOption, SocOption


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
    seed: SeedOption = 0,
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NODE",
            help="Play only these: vcu, store-sensor, battery-sensor, switch, dcdc, contactors.",
        ),
    ] = None,
    drive: DriveOption = "cycle",
    soc: SocOption = 60.0,
    physics: PhysicsOption = None,
    physics_map: PhysicsMapOption = None,
) -> None:
    """Run the emulated plant and VCU, or some of their nodes, for a BMS in another process."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import load_config
    from bms.daemon.console import console_log
    from hil.driving.drives import driven_rig
    from hil.live.buses import open_bus
    from hil.live.guest import Guest, nodes_named
    from hil.live.realtime import run_realtime
    from hil.physics.choice import Physics
    from hil.system.systems import system_for

    overrides = bus_overrides(interface, channel, bitrate)
    if serve is not None and (interface or channel):
        raise InputError("--serve is a bus of its own; leave out --interface and --channel")
    settings = load_config(config, overrides)
    system = system_for(config, settings, Physics.of(physics, physics_map))
    rig = driven_rig(system, settings, drive, seed, soc)
    if only:
        rig.play_only(nodes_named(only, rig))
    # No node can have joined a bus that has only just been offered.
    guest = Guest(rig, listens_first=serve is None)
    with console_log(), open_bus(settings, serve) as (bus, flags):
        if run_realtime(guest, bus, settings.tick_s, guest.listen_s):
            return
        guest.speak()
        flags += "" if config == DEFAULT_CONFIG else f" --config {shlex.quote(config)}"
        if system.needs_note:
            print(system.note)
        if only:
            print(f"Playing only: {', '.join(rig.nodes)}.")
        print(f"The emulated plant is running. Manage it with: bms run {flags}", flush=True)
        run_realtime(guest, bus, settings.tick_s, duration)
    stores = zip(settings.stores, rig.net.stores, strict=True)
    socs = [
        f"{name} {store.soc_pct:.1f} %"
        for name, store in stores
        if f"{name}-sensor" in rig.nodes and store.tells_soc
    ]
    print(
        f"Driven for {rig.vcu.driven_s or 0:.1f} s."
        + (f" True SOC: {', '.join(socs)}." if socs else "")
    )
