"""`bms characterize`."""

import math
import os
import sys
import textwrap
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import ReportOption
from bms.cli.progress import progress_bar
from bms.cli.table_options import (
    ColumnOption,
    SheetOption,
    SignOption,
    UnitOption,
    check_outputs,
    table_options,
)
from bms.common.files import printable, write_whole
from bms.config.dump import dump_yaml
from bms.errors import InputError, nearest
from bms.fit.chemistry import Spec
from bms.fit.log import Log
from bms.limits.health import health_note
from bms.logs.table import Table, TableOptions, read_table
from bms.physics import PREFIX

if TYPE_CHECKING:
    from bms.fit.cell import Fit

_MOST_LOGS = 200


class Chemistry(StrEnum):
    LI_ION = "li-ion"
    LFP = "lfp"
    LEAD_ACID = "lead-acid"
    ULTRACAP = "ultracap"
    LIC = "lic"


def characterize(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="LOG", help="Slow discharges, pulse tests and drive logs; or one BPX file."
        ),
    ] = None,
    *,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FILE.yaml", help="The config.")],
    chemistry: Annotated[
        Chemistry | None, typer.Option(help="Needed with logs. lic is a lithium-ion capacitor.")
    ] = None,
    v_min: Annotated[
        float | None, typer.Option(metavar="V", help="The cell's lowest voltage. Needed with logs.")
    ] = None,
    v_max: Annotated[float | None, typer.Option(metavar="V", help="Its highest voltage.")] = None,
    pybamm: Annotated[
        str | None, typer.Option(metavar="NAME", help="Simulate the tests of this PyBaMM set.")
    ] = None,
    series: Annotated[
        int, typer.Option(metavar="N", min=1, max=10_000, help="Such cells in series.")
    ] = 1,
    parallel: Annotated[
        int, typer.Option(metavar="N", min=1, max=10_000, help="Such cells in parallel.")
    ] = 1,
    capacity_ah: Annotated[
        float | None, typer.Option(metavar="AH", help="One cell's. Default: from the logs.")
    ] = None,
    start_soc: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LOG=]PCT", help="Where one log, or every log, starts. Default: full."
        ),
    ] = None,
    temperature: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[LOG=]C", help="That of one log, or of every log that has none. Default: 25."
        ),
    ] = None,
    mean_voltage: Annotated[
        bool | None,
        typer.Option(
            "--mean-voltage/--instant-voltage",
            help="A row's voltage is the mean since the row before, or the value at its time. "
            "Default: the value, unless the mean fits a capacitor clearly better.",
            show_default=False,
        ),
    ] = None,
    report: ReportOption = None,
    column: ColumnOption = None,
    unit: UnitOption = None,
    discharge_positive: SignOption = None,
    discharge_positive_in: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LOG",
            help="Discharging is positive in this log, unlike the others. Repeatable.",
            rich_help_panel="Reading a table",
        ),
    ] = None,
    sheet: SheetOption = None,
) -> None:
    """Fit a cell's model to its test logs or a parameter set, and write a config that runs."""
    from bms.fit import summary  # scipy is slow to import, and `bms --help` imports this file
    from bms.fit.cell import fit_cell
    from bms.fit.config import build_config
    from bms.fit.report import fit_page

    logs = list({os.path.realpath(path): path for path in logs or ()}.values())
    _check_files(logs, out, report)
    if source := _parameter_set(logs, pybamm):
        given = (start_soc, temperature, column, unit, discharge_positive_in, sheet, capacity_ah)
        if any(given) or mean_voltage is not None or discharge_positive is not None:
            raise InputError(f"{source}: is simulated, so it takes none of the options for logs")
        fit = _fit_simulated(source, chemistry, v_min, v_max)
    else:
        spec = replace(_spec(chemistry, v_min, v_max, capacity_ah), averaged=mean_voltage)
        options = table_options(column, unit, discharge_positive, sheet)
        starts_pct = _by_log("--start-soc", start_soc, logs, 0, 100)
        temperatures_c = _by_log("--temperature", temperature, logs, -80, 200)
        flipped = {
            path
            for name in discharge_positive_in or ()
            for path in _named(f"--discharge-positive-in {name}", name, logs)
        }
        tables = (_read(path, options, path in flipped, len(logs) > 1) for path in logs)
        read = [_log(table, logs, starts_pct, temperatures_c) for table in tables]
        with progress_bar("fitting") as progress:
            fit = fit_cell(read, spec, progress)
    config = build_config(fit, series, parallel)

    lines = [*_aligned([summary.HEADER, *summary.log_lines(fit)]), ""]
    lines += summary.findings(fit, config.store)
    for title, notes in (
        ("Notes:", [*fit.notes, f"{health_note(config, 'store')}."]),
        ("The logs could not tell:", summary.unknowns(fit)),
    ):
        lines += ["", title] if notes else []
        for note in notes:
            lines += textwrap.wrap(note, 96, initial_indent="- ", subsequent_indent="  ")
    lines = [printable(line, 2000) for line in lines]
    with write_whole(out, logs) as file:
        head = [
            "Fitted by `bms characterize`. Inputs are hess.dbc's until store.inputs is set.",
            "",
        ]
        file.writelines(f"# {line}".rstrip() + "\n" for line in head + lines)
        file.write("\n" + dump_yaml(config, full=False))
        if report:
            fit_page(fit, config.store, out.stem).write(report, logs)
    lines += ["", printable(f"wrote {out}" + (f" and {report}" if report else ""), 2000)]
    # The config itself may be going to standard output.
    print("\n".join(lines), file=sys.stdout if out.is_file() else sys.stderr)


def _parameter_set(logs: list[Path], pybamm: str | None) -> str | None:
    """What is to be simulated, if that is given in place of logs."""
    sources = [str(path) for path in logs if path.suffix.lower() == ".json"]
    sources += [] if pybamm is None else [PREFIX + pybamm.removeprefix(PREFIX)]
    if sources and len(logs) + (pybamm is not None) > 1:
        raise InputError("give either logs, or one BPX file, or --pybamm NAME")
    if not (sources or logs):
        raise InputError("Missing argument LOG: give test logs, a BPX file, or --pybamm NAME")
    return sources[0] if sources else None


def _fit_simulated(
    source: str, chemistry: Chemistry | None, v_min: float | None, v_max: float | None
) -> "Fit":
    from bms.fit.simulated import fit_simulated
    from bms.physics.cell import PybammCell
    from bms.physics.parameters import load_parameters

    with progress_bar("simulating and fitting") as progress:
        given = load_parameters(source)
        low_v, high_v = given.min_v if v_min is None else v_min, v_max or given.max_v
        spec = _spec(chemistry or Chemistry(given.chemistry), low_v, high_v, None)
        return fit_simulated(PybammCell(replace(given, min_v=low_v, max_v=high_v)), spec, progress)


def _spec(
    chemistry: Chemistry | None, v_min: float | None, v_max: float | None, capacity_ah: float | None
) -> Spec:
    if chemistry is None or v_min is None or v_max is None:
        given = {"--chemistry": chemistry, "--v-min": v_min, "--v-max": v_max}
        missing = ", ".join(flag for flag, value in given.items() if value is None)
        raise InputError(f"Missing option {missing}: logs do not tell that")
    if not 0 <= v_min < v_max < 1e5:
        raise InputError(f"--v-min {v_min:g} and --v-max {v_max:g}: need 0 <= v-min < v-max")
    if capacity_ah is not None and not 0 < capacity_ah < 1e7:
        raise InputError(f"--capacity-ah {capacity_ah:g}: should be a number above zero")
    return Spec(chemistry.value, v_min, v_max, capacity_ah)


def _check_files(logs: list[Path], out: Path, report: Path | None) -> None:
    if len(logs) > _MOST_LOGS:
        raise InputError(f"{len(logs)} logs are more than the limit of {_MOST_LOGS}")
    check_outputs(out, report, logs)
    # `--out logs/*.csv` with the name forgotten would otherwise replace the first log.
    if out.suffix.lower() not in ("", ".yaml", ".yml"):
        raise InputError(f"{out}: the config is YAML; give it a name such as cell.yaml")


def _by_log(
    flag: str, items: list[str] | None, logs: list[Path], low: float, high: float
) -> dict[Path | None, float]:
    """The value under None is for every log."""
    values: dict[Path | None, float] = {}
    for item in items or ():
        name, _, text = item.rpartition("=")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise InputError(f"{flag} {item}: should end in a number from {low:g} to {high:g}")
        values |= dict.fromkeys(_named(f"{flag} {item}", name, logs) if name else [None], value)
    return values


def _named(argument: str, name: str, logs: list[Path]) -> list[Path]:
    named = [p for p in logs if name == p.name or os.path.realpath(name) == os.path.realpath(p)]
    if not named:
        raise InputError(f"{argument}: no such log; {nearest(name, (p.name for p in logs))}")
    return named


def _read(path: Path, options: TableOptions, flipped: bool, several: bool) -> Table:
    if flipped:
        options = replace(options, discharge_positive=True)
    try:
        with progress_bar(f"reading {path.name}") as progress:
            table = read_table(path, options, progress=progress)
    except InputError as error:
        if several and str(error).endswith("pass --discharge-positive"):
            alone = f"--discharge-positive-in {path.name} for this log alone"
            raise InputError(f"{error}, or {alone}") from None
        raise
    if table.contradicted and several and options.discharge_positive and not flipped:
        raise InputError(
            f"{path}: charging seems to be positive here, against --discharge-positive. "
            "Name each log that needs it with --discharge-positive-in LOG instead"
        )
    print(table.describe(), file=sys.stderr)
    return table


def _log(
    table: Table,
    logs: list[Path],
    starts_pct: dict[Path | None, float],
    temperatures_c: dict[Path | None, float],
) -> Log:
    path, samples = table.path, table.samples()
    unlogged_c = temperatures_c.get(None) if samples.temperature_c is None else None
    return Log.of(
        path.name if sum(path.name == other.name for other in logs) == 1 else str(path),
        samples,
        table.survey.gap_s,
        temperatures_c.get(path, unlogged_c),
        starts_pct.get(path, starts_pct.get(None)),
    )


def _aligned(rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            text.ljust(width) if n < 2 else text.rjust(width)
            for n, (text, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    ]
