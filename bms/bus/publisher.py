"""Encodes the service's own messages, each at the cycle time that its DBC gives."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import NamedTuple

from cantools.database.can import Message

from bms.bus.codec import MessageWriter
from bms.bus.frame import Frame
from bms.dbc import find_message
from bms.status import Status
from bms.store import Store

# The tick, counted within their cycle, at which messages go: the work is spread over several.
ENERGY_SLOT, _SOC_SLOT, POWER_SLOT, _STATUS_SLOT = 1, 3, 5, 7
_USUAL_CYCLE_MS = 100

Values = Sequence[float | None]


class _Entry(NamedTuple):
    writer: MessageWriter
    values: Callable[[], Values]
    every: int
    slot: int


def fault_signal(fault: str) -> str:
    return fault.title().replace("_", "")


class Publisher:
    def __init__(
        self,
        messages: Sequence[Message],
        tick_s: float,
        status: Status,
        stores: Sequence[Store],
        faults: Iterable[str],
    ) -> None:
        self._messages, self._tick_s = messages, tick_s
        self._entries: list[_Entry] = []
        add, s, names = self._add, status, tuple(faults)
        if len(stores) > 1:
            signals = ["SwitchCommand", "DcdcEnable", "DcdcSetpoint"]
            add(
                "Command",
                signals,
                0,
                lambda: (s.command.close, bool(s.command.dcdc_a), s.command.dcdc_a),
            )
        add(
            "Faults", map(fault_signal, names), _STATUS_SLOT, lambda: [n in s.faults for n in names]
        )
        signals = ["State", "SwitchState", "WorstSeverity"]
        add("Status", signals, _STATUS_SLOT, lambda: (s.state, s.switch_state, s.severity))
        for way in ("Discharge", "Charge"):
            values = partial(getattr, s, f"{way.lower()}_power_w")
            add(f"{way}Limits", [f"{way}Power2s", f"{way}Power10s"], POWER_SLOT, values, True)
        self.power_every = self._entries[-1].every
        add("Energy", ["DischargeEnergy", "ChargeEnergy"], ENERGY_SLOT, lambda: s.energy_wh, True)
        self.energy_every = self._entries[-1].every
        add(
            "SystemSoc",
            ["SystemSoc", "SystemSocSigma"],
            _SOC_SLOT,
            lambda: (s.soc_pct, s.sigma_pct),
        )
        for store in stores:
            for message, signals, slot, values in (
                ("Energy", ["DischargeEnergy", "ChargeEnergy"], ENERGY_SLOT,
                 partial(getattr, s, f"{store.name}_energy_wh")),
                ("Soc", ["Soc", "SocSigma", "SocCompared"], _SOC_SLOT, partial(_soc, store)),
                ("Health", ["Capacity", "Resistance", "CurrentOffset"], 9, partial(_health, store)),
            ):  # fmt: skip
                prefix = store.name.title()
                add(
                    prefix + message,
                    [prefix + n for n in signals],
                    slot,
                    values,
                    message == "Energy",
                )
        self._round = math.lcm(*(entry.every for entry in self._entries))
        self._due = lru_cache(maxsize=1000)(self._find_due)
        self.keys = frozenset(entry.writer.key for entry in self._entries)

    def _add(
        self,
        name: str,
        signals: Iterable[str],
        slot: int,
        values: Callable[[], Values],
        round_down: bool = False,
    ) -> None:
        message = find_message(self._messages, f"BMS_{name}")
        cycle_s = (message.cycle_time or _USUAL_CYCLE_MS) / 1000
        every = max(1, int(cycle_s / self._tick_s + 1e-9))
        writer = MessageWriter(message, list(signals), round_down)
        self._entries.append(_Entry(writer, values, every, slot % every))

    def frames(self, tick: int, everything: bool) -> list[Frame]:
        due = self._entries if everything else self._due(tick % self._round)
        return [writer.frame(*values()) for writer, values, _, _ in due]

    def _find_due(self, tick: int) -> list[_Entry]:
        return [entry for entry in self._entries if tick % entry.every == entry.slot]


def _soc(store: Store) -> Values:
    others = list(store.gauge.estimators.values())[1:]
    compared_pct = others[0].soc_pct if others and store.current_a is not None else None
    return store.soc_pct, store.sigma_pct, compared_pct


def _health(store: Store) -> Values:
    health = store.gauge.published.health
    if health is None or store.soc_pct is None:
        return None, None, None
    return 100 * health.capacity_ratio, 100 * health.resistance_ratio, health.current_offset_a
