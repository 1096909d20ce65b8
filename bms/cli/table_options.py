"""What replay and characterize share: the table reader's flags, and the checks of outputs."""

from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from bms.common.files import check_named_outputs
from bms.errors import InputError, nearest
from bms.logs.columns import ROLES, TableOptions
from bms.logs.units import UNITS, unit_named

_PANEL = "Reading a table"

ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="WHAT=NAME",
        help=f"The column, by name or number, for one of: {', '.join(ROLES)}. "
        "NAME 'none' leaves an optional one out. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="WHAT=UNIT",
        help="A column's unit, as in current=mA or time=h. Repeatable.",
        rich_help_panel=_PANEL,
    ),
]
SignOption = Annotated[
    bool | None,
    typer.Option(
        "--discharge-positive/--charge-positive",
        help="The current's sign. Default: charging is positive, checked against the voltage.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
SheetOption = Annotated[
    str | None,
    typer.Option(
        "--sheet",
        metavar="NAME",
        help="The sheet of a workbook. Default: the longest that has the columns.",
        rich_help_panel=_PANEL,
    ),
]


def table_options(
    column: list[str] | None,
    unit: list[str] | None,
    discharge_positive: bool | None,
    sheet: str | None,
) -> TableOptions:
    units = _pairs("--unit", unit, UNITS)
    for role, name in units.items():
        if not unit_named(role, name):
            raise InputError(f"--unit {role}={name}: choose from {', '.join(UNITS[role])}")
    return TableOptions(_pairs("--column", column, ROLES), units, discharge_positive, sheet)


def check_outputs(out: Path, report: Path | None, inputs: list[Path]) -> None:
    check_named_outputs({"--out": out, "--report": report}, inputs)
    # `--report logs/*.csv`, with the name forgotten, would otherwise replace the first log.
    if report and report.suffix.lower() not in ("", ".html", ".htm"):
        raise InputError(f"{report}: the report is HTML; give it a name such as report.html")


def _pairs(flag: str, items: list[str] | None, roles: Collection[str]) -> dict[str, str]:
    pairs = {}
    for item in items or ():
        role, _, value = (part.strip() for part in item.partition("="))
        if not value:
            raise InputError(f"{flag} {item}: write WHAT=VALUE, where WHAT is {', '.join(roles)}")
        if role not in roles:
            raise InputError(f"{flag} {item}: unknown '{role}'; {nearest(role, roles)}")
        pairs[role] = value
    return pairs
