"""What the active faults forbid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from bms.config.faults import Hits
from bms.protection.guard import Guard
from bms.protection.store_guard import StoreGuard
from bms.readings.sample import Sample
from bms.store import StoreState

SEVERITIES = ("none", "warn", "derate", "trip")


class Allowance(NamedTuple):
    """What is left of one store. The shares are of its current limits."""

    trusted: bool = True
    discharge_share: float = 1.0
    charge_share: float = 1.0
    doubt_v: float = 0.0


_EVERYTHING = Allowance()


@dataclass(frozen=True, slots=True)
class Verdict:
    stores: tuple[Allowance, ...]
    faults: tuple[str, ...] = ()
    severity: int = 0
    switch_ok: bool = True
    dcdc_ok: bool = True
    promise_ok: bool = True
    welded: bool = False
    # No trip stands, but for a voltage limit that the store can be brought back from.
    pack_ok: bool = True
    # The store cannot be disconnected: the converter must take (1) or give (-1) energy.
    relief: int = 0
    # Messages whose readings are not to be used.
    distrusted: frozenset[str] = frozenset()

    def applied_to(
        self, states: Sequence[StoreState | None], samples: Sequence[Sample] = ()
    ) -> list[StoreState | None]:
        """The states that later stages may use: known, trusted, and with their limits lowered."""
        allowed = []
        for n, state in enumerate(states):
            allowed.append(_allowed(state, self.stores[n]))
        if not self.distrusted:
            return allowed
        # The reader learns only at the next tick which messages have just lost our trust.
        for n, sample in enumerate(samples):
            parts = (part for reading in sample.inputs.values() for part in reading.parts)
            if any(part.message.name in self.distrusted for part in parts):
                allowed[n] = None
        return allowed


def _allowed(state: StoreState | None, allowance: Allowance) -> StoreState | None:
    if state is None or not (state.known and allowance.trusted):
        return None
    if allowance == _EVERYTHING:
        return state
    _, discharge_share, charge_share, doubt_v = allowance
    return replace(
        state, discharge_share=discharge_share, charge_share=charge_share, doubt_v=doubt_v
    )


def summed_up(
    guards: Sequence[StoreGuard], system: Guard, derate_share: float, distrusted: frozenset[str]
) -> Verdict:
    active = [f for guard in (*guards, system) for f in guard.faults.values() if f.active]
    lost = system.hits("trip")
    derated = any(f.active and f.rule.severity == "derate" for f in system.faults.values())
    allowances = []
    for guard in guards:
        tripped = guard.hits("trip")
        lowered = guard.hits("derate")
        if derated or Hits.READINGS in lowered:
            lowered = Hits.CURRENT
        shares = [
            0.0 if way in tripped else derate_share if way in lowered else 1.0
            for way in (Hits.DISCHARGE, Hits.CHARGE)
        ]
        allowances.append(
            Allowance(Hits.READINGS not in tripped, shares[0], shares[1], guard.doubt_v)
        )
        # In parallel nobody controls the current between the two. But the battery helps a
        # store that has tripped only one way, as it takes load off it and holds its voltage.
        if tripped and (guard is not guards[0] or Hits.CURRENT in tripped):
            lost |= Hits.SWITCH
    relieved = Hits.NOTHING
    for fault in guards[0].faults.values():
        if fault.active and fault.rule.severity == "trip" and Hits.RELIEF in fault.watch.hits:
            relieved |= fault.watch.hits
    trips = [fault.watch.hits for fault in active if fault.rule.severity == "trip"]
    return Verdict(
        stores=tuple(allowances),
        faults=tuple(fault.name for fault in active),
        severity=max((SEVERITIES.index(fault.rule.severity) for fault in active), default=0),
        switch_ok=Hits.SWITCH not in lost,
        dcdc_ok=Hits.DCDC not in lost,
        promise_ok=Hits.PROMISE not in lost,
        pack_ok=all(Hits.RELIEF in hits for hits in trips) and Hits.CURRENT not in relieved,
        welded=Hits.JOINED in lost,
        relief=(Hits.CHARGE in relieved) - (Hits.DISCHARGE in relieved),
        distrusted=distrusted,
    )
