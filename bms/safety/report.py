"""What the stages above tell the safety layer. It can raise faults, and can end no other."""

from collections.abc import Set
from dataclasses import dataclass


@dataclass(slots=True)
class Report:
    """Of one store. None is not checked."""

    stuck_pct: float | None = None
    unexplained_pct: float | None = None
    reversals: float = 0.0
    # The places of the cells whose sense wire is broken, and how many cells stand out.
    loose_wires: Set[int] | None = None
    findings: int | None = None
    # In words: those cells, and what is wrong with the estimator.
    cells: str = ""
    failure: str = ""
