"""What the vehicle control unit asks for."""

from collections.abc import Mapping
from dataclasses import dataclass

from bms.bus.receiver import Reading


@dataclass(slots=True)
class VcuRequest:
    ignition: bool
    # None if the ignition is off or a required VCU is unheard.
    mode: int | None
    # In this tick only.
    clear_faults: bool


class VcuReader:
    def __init__(self, inputs: Mapping[str, Reading], required: bool) -> None:
        self._ignition, self._mode = inputs["vcu.ignition"], inputs["vcu.mode"]
        self._clear = inputs.get("vcu.clear_faults")
        self._required = required
        self.is_on = True
        # A request that already stands at start-up is no new one.
        self._clearing = True

    def request(self) -> VcuRequest:
        ignition, mode = self._ignition.value, self._mode.value
        # A VCU that falls silent after switching off has gone to sleep.
        self.is_on = bool(ignition) if ignition is not None else self.is_on or not self._required
        heard = not self._required or (ignition is not None and mode is not None)
        asked = round(mode or 0) if self.is_on and heard else None
        return VcuRequest(self.is_on, asked, self._asks_to_clear())

    def _asks_to_clear(self) -> bool:
        if self._clear is None or self._clear.value is None:
            return False
        was_clearing, self._clearing = self._clearing, self._clear.value == 1
        return self._clearing and not was_clearing
