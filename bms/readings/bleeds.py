"""Hears balancing commands on hess.dbc as a cell monitor does: for a replay, and the emulator."""

from collections.abc import Sequence

from cantools.database.can import Message

from bms.bus.codec import SignalReader
from bms.bus.receiver import Receiver
from bms.config.inputs import Bus, Input
from bms.dbc import find_message, find_signal

GROUP_CELLS, BLEED_TIMEOUT_S = 32, 2.0


class HeardBleed:
    def __init__(
        self, store: str, count: int, messages: Sequence[Message], receiver: Receiver, bus: Bus
    ) -> None:
        stem = f"{store.title()}Bleed"
        message = find_message(messages, f"BMS_{stem}")
        self._readers = [
            SignalReader(*find_signal([message], stem + end)) for end in ("Enable", "Group", "Mask")
        ]
        receiver.listen(message, self, Input(signal=message.name, bus=bus))
        self._count = count
        self._heard_s: dict[int, float] = {}
        self._masks: dict[int, int] = {}
        self._bits, self._places = 0, frozenset[int]()

    def take(self, now_s: float, data: bytes) -> None:
        enable, group, mask = (reader.read(data) for reader in self._readers)
        if not enable:
            self._masks.clear()
        elif group is not None and mask is not None:
            self._heard_s[round(group)], self._masks[round(group)] = now_s, round(mask)

    def places(self, now_s: float) -> frozenset[int]:
        """Of the cells that bleed, from 0; the same object until they change."""
        bits = 0
        for group, mask in self._masks.items():
            if now_s - self._heard_s[group] <= BLEED_TIMEOUT_S:
                bits += mask << group * GROUP_CELLS
        if bits != self._bits:
            self._bits = bits
            self._places = frozenset(place for place in range(self._count) if bits >> place & 1)
        return self._places
