"""Runs a plant, or anything else that steps on frames, against the real clock."""

from collections.abc import Callable
from typing import Protocol

from bms.bus.frame import Frame
from bms.daemon.pacer import Pacer

# In periods. One long step would drive the plant on with no BMS able to answer.
_LONGEST_STEP = 10


class Node(Protocol):
    def step(self, now_s: float, frames: list[Frame]) -> list[Frame]: ...


class LiveBus(Protocol):
    """A Link or an SlcanServer."""

    def receive(self) -> list[Frame]: ...

    def send(self, frames: list[Frame]) -> None: ...


def run_realtime(
    node: Node,
    bus: LiveBus,
    period_s: float,
    duration_s: float | None = None,
    done: Callable[[], bool] = lambda: False,
) -> str | None:
    """Steps with the seconds since the start, less any stall, through which the node stands still.

    Gives the signal's name if one ended the run.
    """
    last_s = stalled_s = 0.0
    with Pacer(period_s, duration_s) as pacer:
        for now_s in pacer:
            stalled_s += max(0.0, now_s - last_s - _LONGEST_STEP * period_s)
            last_s = now_s
            bus.send(node.step(now_s - stalled_s, bus.receive()))
            if done():
                break
    return pacer.stopped_by
