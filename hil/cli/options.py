"""What several subcommands of `bms-hil` share."""

from pathlib import Path
from typing import Annotated

import typer

DriveOption = Annotated[
    str,
    typer.Option(metavar="NAME|FILE", help="cycle, town or charge; or a table or a recorded bus."),
]
JunitOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Write JUnit XML.")]
SocOption = Annotated[
    float, typer.Option(metavar="PCT", min=0, max=100, help="Each store's SOC at the start.")
]
SeedOption = Annotated[
    int, typer.Option(metavar="N", help="Draws the sensors' errors, and the town drive.")
]
PhysicsOption = Annotated[
    str | None,
    typer.Option(
        metavar="pybamm:NAME|FILE",
        help="The first store's physics: a PyBaMM set, a BPX file, or an FMU, which runs its code.",
    ),
]
PhysicsMapOption = Annotated[
    list[str] | None,
    typer.Option(metavar="OURS=NAME", help="An FMU's variable, as current_a=-I*0.001. Repeatable."),
]
