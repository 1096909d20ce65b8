"""The invariant of a pack's contactors."""

import math
from collections.abc import Sequence

from hil.invariants.facts import Facts
from hil.invariants.sensor_faults import SensorFaults
from hil.plant.link import LinkedNet

# The two voltmeters may differ by this share.
_METERS_PCT = 1.0
# The feedback's period, and how long the link must be adrift for that to count.
_NOTICE_S = 0.02 + 0.1


class Precharge:
    """The pack is never closed onto a link that is not charged, nor the resistor overheated."""

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        self._facts, switch = facts, facts.scenario.plant.switch
        # A contactor that falls open may close again before any command can have reached it.
        self._blind_s = 2 * facts.latency_s + _NOTICE_S + switch.close_s + switch.bounce_s
        self._joined, self._joined_s = False, -math.inf

    def check(self) -> str | None:
        facts, net, config = self._facts, self._facts.net, self._facts.config.contactors
        if config is None or not isinstance(net, LinkedNet):
            return None
        if net.resistor_j > config.resistor_j:
            return f"the precharge resistor took {net.resistor_j:.0f} J of {config.resistor_j:g}"
        closing, self._joined = net.joined and not self._joined, net.joined
        unforeseen = facts.now_s - self._joined_s < self._blind_s
        self._joined_s = facts.now_s if net.joined else self._joined_s
        allowed_v = (config.gap_pct + _METERS_PCT) / 100 * net.store.voltage_v
        if not closing or unforeseen or net.closed_on_v <= allowed_v:
            return None
        # With no feedback that shows it, only closing minus can find a plus that is welded.
        plus = net.contactors["plus"]
        hidden = plus.fault == "welded_silently" or config.plus is None or self._is_misread()
        if not net.told["plus"] and hidden:
            return None
        return f"the pack closed on {net.closed_on_v:.1f} V; precharge must leave {allowed_v:.1f}"

    def _is_misread(self) -> bool:
        tampers = (t for t in self._facts.tampers if t.event.at_s <= self._facts.now_s)
        return any("contactors.plus" in tamper.misreads for tamper in tampers)
