"""What the vehicle control unit asks for."""

from collections.abc import Mapping
from dataclasses import dataclass

from bms.bus.receiver import Reading


@dataclass(frozen=True, slots=True)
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
        self._heard: tuple[float | None, ...] = ()
        self._request = VcuRequest(True, None, False)

    def request(self) -> VcuRequest:
        heard = self._ignition.value, self._mode.value, self._clear.value if self._clear else None
        if heard != self._heard or self._request.clear_faults:
            self._heard, self._request = heard, self._understood(*heard)
        return self._request

    def _understood(
        self, ignition: float | None, mode: float | None, clear: float | None
    ) -> VcuRequest:
        # A VCU that falls silent after switching off has gone to sleep.
        self.is_on = bool(ignition) if ignition is not None else self.is_on or not self._required
        heard = not self._required or (ignition is not None and mode is not None)
        asked = round(mode or 0) if self.is_on and heard else None
        return VcuRequest(self.is_on, asked, self._asks_to_clear(clear))

    def _asks_to_clear(self, clear: float | None) -> bool:
        if clear is None:
            return False
        was_clearing, self._clearing = self._clearing, clear == 1
        return self._clearing and not was_clearing
