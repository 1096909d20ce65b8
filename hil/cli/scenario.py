"""`bms-hil scenario`: fault scenarios, in lockstep or against a BMS on a bus."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import BitrateOption, ChannelOption, InterfaceOption
from bms.errors import InputError
from hil.cli.options import JunitOption, PhysicsMapOption, PhysicsOption

if TYPE_CHECKING:
    from hil.scenarios.run import Result


def scenario(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE", help="Files, folders or bundled names; default: all."),
    ] = None,
    junit: JunitOption = None,
    logs: Annotated[
        Path, typer.Option(metavar="DIR", help="Where a failure's candump log is kept.")
    ] = Path("scenario-logs"),
    prove: Annotated[
        bool, typer.Option("--prove", help="Each must also fail with its protection off.")
    ] = False,
    listing: Annotated[bool, typer.Option("--list", help="Show them, but run none.")] = False,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    bitrate: BitrateOption = None,
    serve: Annotated[
        str | None,
        typer.Option(metavar="127.0.0.1:PORT", help="Offer SLCAN adapters over TCP as the bus."),
    ] = None,
    lead: Annotated[
        float, typer.Option(metavar="S", min=0, help="On a bus: ignition off before each one.")
    ] = 8.0,
    slack: Annotated[
        float, typer.Option(metavar="S", min=0, help="On a bus: added to each deadline.")
    ] = 0.1,
    config: Annotated[
        str | None,
        typer.Option(
            "--config",
            "-c",
            metavar="FILE|PRESET",
            help="In place of each file's; with no file, its starter suite runs.",
        ),
    ] = None,
    physics: PhysicsOption = None,
    physics_map: PhysicsMapOption = None,
) -> None:
    """Run fault scenarios: in lockstep, or in real time if a bus is given."""
    from bms.common.files import check_output, write_whole
    from bms.config.daemon import bus_overrides
    from bms.config.load import config_files, load_config
    from bms.daemon.console import console_log
    from hil.live.buses import open_bus
    from hil.live.realtime import LiveBus
    from hil.physics.choice import Physics
    from hil.scenarios import run
    from hil.scenarios.junit import junit_xml
    from hil.scenarios.load import find_scenarios, load_scenarios, starter_scenarios

    own = Physics.of(physics, physics_map)
    if config and not files:
        scenarios = starter_scenarios(config, own)
        paths = [Path(loaded.name) for loaded in scenarios]
    else:
        paths = find_scenarios(files or [])
        scenarios = load_scenarios(paths, config, own)
    if listing:
        for path, loaded in zip(paths, scenarios, strict=True):
            print(f"{path}\n    {' '.join(loaded.scenario.about.split())}")
        return
    if prove + (serve is not None) + bool(interface or channel) > 1:
        raise InputError("choose one of --prove, --serve, and --interface with --channel")
    if bitrate and not (interface or channel):
        raise InputError("--bitrate goes with --interface and --channel")
    if junit:
        configs = {loaded.config_path: loaded.config for loaded in scenarios}
        check_output(
            junit,
            [
                *paths,
                *(own.files if own else ()),
                *(f for c in configs.items() for f in config_files(*c)),
            ],
        )
    for note in {loaded.system.note for loaded in scenarios if loaded.system.needs_note}:
        print(note)
    results: list[Result] = []
    with ExitStack() as stack:
        bus: LiveBus | None = None
        if serve is not None or interface or channel:
            flags = bus_overrides(interface, channel, bitrate)
            stack.enter_context(console_log())
            opened = stack.enter_context(
                open_bus(load_config(scenarios[0].config_path, flags), serve)
            )
            bus = opened.bus
            if serve is not None:
                print(f"Connect the BMS with: {opened.flags}", flush=True)
        for loaded in scenarios:
            if bus:
                used = any(not earlier.skipped for earlier in results)
                result = run.on_bus(loaded, bus, lead, slack, used)
            else:
                result = run.proved(loaded) if prove else run.in_lockstep(loaded)
            _report(result, logs)
            result.ticks = result.ticks[-1:]
            results.append(result)
    if junit:
        with write_whole(junit) as file:
            file.write(junit_xml(results))
    failed, skipped = (
        sum(bool(getattr(r, key)) for r in results) for key in ("failures", "skipped")
    )
    print(f"{len(results) - failed - skipped} passed, {failed} failed, {skipped} skipped")
    raise typer.Exit(1 if failed else 0)


def _report(result: "Result", logs: Path) -> None:
    from hil.lockstep.buslog import keep_log

    if result.skipped:
        print(f"skip  {result.name}: {result.skipped}")
    else:
        print(f"{'FAIL' if result.failures else 'ok':5} {result.name}", flush=True)
    for failure in result.failures:
        print(f"        {failure}")
    for text in result.unchecked:
        print(f"        not checked: {text}")
    for hint in result.hints:
        print(f"        note: {hint}")
    if result.failures:
        print(f"        {keep_log(logs / f'{result.name}.log', result.ticks)}")
