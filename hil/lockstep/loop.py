"""The BMS and the rig in lockstep, as fast as the CPU allows. Only frames pass between them."""

from bms.bus.frame import SECOND_BUS, Frame
from bms.core import Core
from hil.system.rig import Rig


def answer(core: Core, now_s: float, frames: list[Frame]) -> list[Frame]:
    """A step of the core, with what it sends on both of its buses."""
    sent = core.step(now_s, frames)
    if core.second_frames:
        return [*sent, *((key | SECOND_BUS, data) for key, data in core.second_frames)]
    return sent


class Loop:
    def __init__(self, rig: Rig, core: Core) -> None:
        self.rig, self.core = rig, core
        self.now_s = 0.0
        self.to_bms: list[Frame] = []
        self.from_bms: list[Frame] = []
        self._ticks, self._tick_s = 0, core.config.tick_s

    def step(self) -> None:
        self.now_s = now_s = self._ticks * self._tick_s
        self._ticks += 1
        self.to_bms = self.rig.step(now_s, self.from_bms)
        self.from_bms = answer(self.core, now_s, self.to_bms)

    def run(self, duration_s: float) -> None:
        for _ in range(round(duration_s / self._tick_s)):
            self.step()
