"""`bms-hil scenario`: fault scenarios, in lockstep or against a BMS on a bus."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import BitrateOption, ChannelOption, InterfaceOption
from bms.errors import InputError

if TYPE_CHECKING:
    from hil.scenarios.run import Result


def scenario(
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILE...]", help="Files, folders or bundled names; default: all."),
    ] = None,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")] = None,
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
) -> None:
    """Run fault scenarios: in lockstep, or in real time if a bus is given."""
    from bms.config.daemon import bus_overrides
    from bms.config.load import config_files, load_config
    from bms.daemon.console import console_log
    from bms.files import check_output, write_whole
    from bms.link.link import Link
    from hil.realtime import Bus
    from hil.scenarios import run
    from hil.scenarios.junit import junit_xml
    from hil.scenarios.load import find_scenarios, load_scenarios
    from hil.slcan_server import SlcanServer

    paths = find_scenarios(files or [])
    scenarios = load_scenarios(paths)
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
        check_output(junit, [*paths, *(f for c in configs.items() for f in config_files(*c))])
    results: list[Result] = []
    with ExitStack() as stack:
        bus: Bus | None = None
        if serve is not None:
            bus = server = stack.enter_context(SlcanServer(serve))
            print(f"Connect the BMS with: --interface slcan --channel {server.channel}", flush=True)
        elif interface or channel:
            settings = load_config("hess42", bus_overrides(interface, channel, bitrate)).bus
            stack.enter_context(console_log())
            bus = stack.enter_context(Link(settings))
        for loaded in scenarios:
            if bus:
                used = any(not earlier.skipped for earlier in results)
                result = run.on_bus(loaded, bus, lead, slack, used)
            else:
                result = run.proved(loaded) if prove else run.in_lockstep(loaded)
            _tell(result, logs)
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


def _tell(result: "Result", logs: Path) -> None:
    from hil.buslog import bus_log

    if result.skipped:
        print(f"skip  {result.name}: {result.skipped}")
    else:
        print(f"{'FAIL' if result.failures else 'ok':5} {result.name}", flush=True)
    for failure in result.failures:
        print(f"        {failure}")
    for hint in result.hints:
        print(f"        note: {hint}")
    if result.failures:
        path = logs / f"{result.name}.log"
        try:
            logs.mkdir(parents=True, exist_ok=True)
            with bus_log(path, epoch_s=0.0) as record:
                for tick in result.ticks:
                    record(*tick)
            print(f"        the bus is in {path}")
        except (OSError, InputError) as error:
            print(f"        the bus could not be kept: {error}")
