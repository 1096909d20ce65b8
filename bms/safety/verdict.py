"""What the active faults forbid."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bms.config.faults import Hits
from bms.safety.fault import Fault

SEVERITIES = ("none", "warn", "derate", "trip")
TRIP = SEVERITIES.index("trip")


class Allowance(NamedTuple):
    """What is left of one store. The shares are of its current limits."""

    trusted: bool = True
    discharge_share: float = 1.0
    charge_share: float = 1.0


@dataclass(frozen=True, slots=True)
class Verdict:
    stores: tuple[Allowance, ...]
    faults: tuple[str, ...] = ()
    severity: int = 0
    switch_ok: bool = True
    dcdc_ok: bool = True
    limits_ok: bool = True
    welded: bool = False
    # No trip stands, but for a voltage limit that the store can be brought back from, or a ramp.
    pack_ok: bool = True
    # The store is past a voltage limit, and energy must be taken (1) or given (-1).
    relief: int = 0
    # The limits can no longer be worked out, so the load is ramped down.
    ramps_down: bool = False
    # Messages whose readings are not to be used.
    distrusted: frozenset[str] = frozenset()


def _hits(faults: Iterable[Fault], severity: str) -> Hits:
    hits = Hits.NOTHING
    for fault in faults:
        if fault.active and fault.rule.severity == severity:
            hits |= fault.watch.hits
    return hits


def summed_up(
    stores: Sequence[Collection[Fault]],
    system: Collection[Fault],
    derate_share: float,
    distrusted: frozenset[str],
) -> Verdict:
    active = [fault for faults in (*stores, system) for fault in faults if fault.active]
    lost = _hits(system, "trip")
    derated = any(fault.active and fault.rule.severity == "derate" for fault in system)
    allowances = []
    for n, faults in enumerate(stores):
        tripped, lowered = _hits(faults, "trip"), _hits(faults, "derate")
        if derated or Hits.READINGS in lowered:
            lowered = Hits.CURRENT
        shares = [
            0.0 if way in tripped else derate_share if way in lowered else 1.0
            for way in (Hits.DISCHARGE, Hits.CHARGE)
        ]
        allowances.append(Allowance(Hits.READINGS not in tripped, *shares))
        # In parallel nobody controls the current between the two. But the battery helps a
        # store that has tripped only one way, as it takes load off it and holds its voltage.
        if tripped and (n or Hits.CURRENT in tripped):
            lost |= Hits.SWITCH
    relieved = _hits((fault for fault in stores[0] if Hits.RELIEF in fault.watch.hits), "trip")
    trips = [fault.watch.hits for fault in active if fault.rule.severity == "trip"]
    gentle = Hits.RELIEF | Hits.RAMP
    return Verdict(
        stores=tuple(allowances),
        faults=tuple(fault.name for fault in active),
        severity=max((SEVERITIES.index(fault.rule.severity) for fault in active), default=0),
        switch_ok=Hits.SWITCH not in lost,
        dcdc_ok=Hits.DCDC not in lost,
        limits_ok=Hits.LIMITS not in lost,
        pack_ok=all(hits & gentle for hits in trips) and Hits.CURRENT not in relieved,
        welded=Hits.JOINED in lost,
        relief=(Hits.CHARGE in relieved) - (Hits.DISCHARGE in relieved),
        ramps_down=Hits.RAMP in lost | _hits(stores[0], "trip"),
        distrusted=distrusted,
    )
