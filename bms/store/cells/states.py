"""The cells of a store at one moment, as differences from its mean cell."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple


class Finding(IntEnum):
    """Why a cell stands out. Of several reasons, the highest is given."""

    NONE = 0
    LOW_CHARGE = 1
    LOW_CAPACITY = 2
    HIGH_RESISTANCE = 3
    SELF_DISCHARGE = 4
    SENSE_WIRE = 5

    @property
    def words(self) -> str:
        return _WORDS[self]


_WORDS = (
    "",
    "low charge",
    "low capacity",
    "high resistance",
    "self-discharge",
    "broken sense wire",
)


class CellValues(NamedTuple):
    """One cell as it is published. Capacity and resistance are of the configured cell's."""

    soc_pct: float | None = None
    capacity_pct: float | None = None
    resistance_pct: float | None = None


class CellStates(NamedTuple):
    """Each list has a value for each cell."""

    # That of the mean cell; None where it is not known, or not learnt by the estimator.
    mean: CellValues
    offset_pct: Sequence[float]
    capacity_ratio: Sequence[float]
    resistance_ratio: Sequence[float]
    # How far above the mean it would read with no overvoltage; NaN if it is lost.
    rested_v: Sequence[float]
    # Whether the readings have told each of the first three yet.
    learnt: Sequence[Sequence[bool]]
    # One sigma of the charge that the cell can still take, in points of SOC.
    room_sigma_pct: Sequence[float]
    # By place, from 0; only of the cells that stand out.
    findings: Mapping[int, Finding]
    # The last readings were free of bleeding, none was odd, and enough have come to act on.
    settled: bool

    def values(self, place: int) -> CellValues:
        """A mean cell whose health is not learnt counts as configured."""
        soc_pct, capacity_pct, resistance_pct = self.mean
        values = (
            None if soc_pct is None else min(100.0, max(0.0, soc_pct + self.offset_pct[place])),
            (capacity_pct or 100.0) * self.capacity_ratio[place],
            (resistance_pct or 100.0) * self.resistance_ratio[place],
        )
        return CellValues(
            *(v if k else None for v, k in zip(values, self.learnt[place], strict=True))
        )

    def describe(self) -> str:
        return ", ".join(f"cell {p + 1}: {f.words}" for p, f in sorted(self.findings.items()))


class WeakCell(NamedTuple):
    """A cell that may be the first at a limit, with its uncertainty counted in."""

    offset_pct: float
    # The same, by the time that it is empty or full.
    end_offset_pct: float
    # What its SOC and resistance do not explain of its voltage.
    offset_v: float = 0.0
    resistance_ratio: float = 1.0
    # How much faster its SOC moves than the mean cell's, as a share.
    faster: float = 0.0
    # The part of `end_offset_pct` that is for its uncertainty.
    margin_pct: float = 0.0


class Weakest(NamedTuple):
    """All by direction."""

    cells: Mapping[int, Sequence[WeakCell]]
    # The store's voltage at which the first of them reaches its limit.
    limit_v: Mapping[int, float]
    # Where every cell is read: what the store's voltmeter shows just short of that.
    read_v: Mapping[int, float] | None = None
