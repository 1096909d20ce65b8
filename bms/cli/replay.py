"""`bms replay`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from bms.cli.common import DEFAULT_CONFIG, ConfigOption, ReportOption
from bms.cli.progress import progress_bar
from bms.cli.table_options import (
    SheetOption,
    SignOption,
    check_outputs,
    table_options,
)
from bms.common.files import check_named_outputs, printable, write_whole
from bms.config.load import config_files, load_config
from bms.config.names import check_name
from bms.config.schema import Config
from bms.core import Core
from bms.errors import InputError
from bms.limits.rows import RowLimits
from bms.logs.canlog import CanLog, can_format, expected_bus
from bms.logs.cantext.fields import CanOptions
from bms.logs.columns import ROLES
from bms.logs.table import read_table
from bms.replay.bus import BusReplay
from bms.replay.cells import write_cells
from bms.replay.table import TableReplay
from bms.report import ReportPage
from bms.report.recorder import Recorder
from bms.store import Store
from bms.store.cells.tracker import CellTracker


class Which(StrEnum):
    store = "store"
    battery = "battery"


def replay(
    log: Annotated[Path, typer.Argument(help="A CAN log or a measurement table.", metavar="LOG")],
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE.csv", help="The result.")],
    config: ConfigOption = DEFAULT_CONFIG,
    estimator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the config's.")
    ] = None,
    initial_soc: Annotated[
        float | None, typer.Option(metavar="PCT", help="SOC at the start. Default: from voltage.")
    ] = None,
    report: ReportOption = None,
    store: Annotated[
        Which | None,
        typer.Option(
            help="Of two stores, the one that a table, --estimator and --initial-soc are for. "
            "Default: a table is of 'store', and in a CAN log they are for both."
        ),
    ] = None,
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The bus to take from a CAN log of several.")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT=NAME",
            help="A column, by title or number; 'none' leaves an optional one out. Repeatable. "
            f"Of a table: {', '.join(ROLES)}. Of a CAN log: time, id, data, length, channel.",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT=UNIT",
            help="Its unit, as in current=mA or time=ms; of a CAN log also id=dec. Repeatable.",
        ),
    ] = None,
    discharge_positive: SignOption = None,
    sheet: SheetOption = None,
    cells: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Also each cell's state and finding at the end."),
    ] = None,
) -> None:
    """Run a CAN log or a measurement table through the estimators, and write SOC and energy."""
    if initial_soc is not None and not 0 <= initial_soc <= 100:
        raise InputError(f"--initial-soc {initial_soc:g}: should be from 0 to 100")
    settings, names = _configure(config, estimator, store)
    inputs = [log, *config_files(config, settings)]
    _check_outputs(out, cells, report, inputs)
    can_options = CanOptions(_pairs(column), _pairs(unit))
    form = can_format(log, can_options)
    if form and (discharge_positive is not None or sheet):
        raise InputError(f"{log}: is a CAN log, whose sign the config's inputs set")

    with write_whole(out, inputs) as file:
        run: BusReplay | TableReplay
        if form:
            core = Core(settings, replaying=True)
            stores, recorder = core.stores, Recorder(core) if report else None
            _seed([each for each in stores if each.name in names], initial_soc)
            tracker = _tracker(stores, names, f"{config} maps no cells; set store.cells", cells)
            with progress_bar(log.name) as progress:
                bus = expected_bus(core.receiver, core.config.bus.bitrate)
                frames = CanLog(log, form, progress, can_options, bus)
                run = BusReplay(frames, core, recorder, channel)
                run.run(file)
            notes = run.notes
            _report(log, notes)
        else:
            stores = [Store(names[0], settings.stores[names[0]], settings.margins)]
            recorder = Recorder(stores[0], "tester's count") if report else None
            _seed(stores, initial_soc)
            options = table_options(column, unit, discharge_positive, sheet)
            with progress_bar(f"reading {log.name}") as progress:
                table = read_table(log, options, stores[0].config.rest_current_a, progress)
            run = TableReplay(
                table, stores[0], RowLimits(stores[0], settings), recorder, initial_soc
            )
            notes = table.notes + run.notes
            _report(log, notes)
            lack = f"{log} has no columns such as cell1_v; name them with --column 'cells=V*'"
            tracker = _tracker(stores if run.cells else [], names, lack, cells)
            with progress_bar(f"replaying {log.name}") as progress:
                run.run(file, progress)
            if run.cells and (last := run.cells.last_notes()):
                notes += last
                _report(log, last)
        summary = "; ".join([f"charge {run.charge_ah:+.6g} Ah", *map(_last_soc, stores)])
        if tracker:
            summary += f"; {tracker.summary()}"
        if cells and tracker:
            with write_whole(cells, inputs) as cells_file:
                write_cells(cells_file, tracker)
        if report and recorder:
            page = ReportPage(f"Replay of {log.name}", f"config {Path(config).name}; {summary}")
            for warning in (note for note in notes if "warning:" in note):
                page.text(warning)
            recorder.fill(page)
            page.heading("How the log was read")
            page.text("\n".join(note for note in notes if not note.startswith("at ")))
            page.write(report, inputs)
    written = " and ".join(str(path) for path in (out, report, cells) if path)
    # The result itself may be going to standard output.
    print(
        printable(f"wrote {written}: {summary}", 2000),
        file=sys.stdout if out.is_file() else sys.stderr,
    )


def _configure(source: str, estimator: str | None, store: Which | None) -> tuple[Config, list[str]]:
    """The config to run, and the names of the stores that the flags are for."""
    config = load_config(source)
    if store and store not in config.stores:
        raise InputError(f"--store {store}: {source} has only one store")
    names = [str(store)] if store else list(config.stores)
    # A gap in a log is no fault of the loop's.
    overrides: dict[str, Any] = {"faults": {"loop_overrun": {"enabled": False}}}
    if estimator is not None:
        try:
            overrides |= {name: {"estimator": check_name(estimator)} for name in names}
        except ValueError as error:
            raise InputError(f"--estimator: {error}") from None
    return load_config(source, overrides), names


def _pairs(items: list[str] | None) -> dict[str, str]:
    parts = (item.partition("=") for item in items or ())
    return {what.strip(): value.strip() for what, _, value in parts}


def _check_outputs(out: Path, cells: Path | None, report: Path | None, inputs: list[Path]) -> None:
    check_outputs(out, report, inputs)
    check_named_outputs({"--out": out, "--cells": cells, "--report": report}, inputs)
    for path in filter(None, (out, cells)):
        if path.suffix.lower() in (".gz", ".xlsx", ".yaml", ".yml", ".dbc"):
            raise InputError(f"{path}: the result is plain CSV; give it a name such as result.csv")


def _tracker(
    stores: list[Store], names: list[str], lack: str, cells: Path | None
) -> CellTracker | None:
    """That of the first store whose cells are all followed. `lack` says why there may be none."""
    watches = (store.cells for store in stores if store.name in names)
    tracker = next((watch.tracker for watch in watches if watch and watch.tracker), None)
    if cells and tracker is None:
        raise InputError(f"--cells: {lack}")
    return tracker


def _seed(stores: list[Store], soc_pct: float | None) -> None:
    if soc_pct is not None:
        for store in stores:
            store.gauge.seed(soc_pct)


def _report(log: Path, notes: list[str]) -> None:
    print(f"{printable(str(log), 2000)}: " + "\n  ".join(notes), file=sys.stderr)


def _last_soc(store: Store) -> str:
    if store.soc_pct is None:
        return f"{store.name} SOC unknown at the end"
    return f"{store.name} SOC {store.soc_pct:.2f} % at the end ({store.config.estimator})"
