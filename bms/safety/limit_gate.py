"""The gate for the limits: none above what the stores are rated for, and a ramp when they fail."""

from collections.abc import Sequence
from typing import NamedTuple

from bms.common.quick import lesser
from bms.common.timing import EPSILON_S
from bms.config.schema import Config
from bms.orders.limits import CHARGE, DISCHARGE, Cause, Causes, Energies, NetLimits, Powers

# The last limits held for 2 s, so that they can be ramped down within this.
_RAMP_S = 1.0
_BY_FAULT = Causes(Cause.FAULT, Cause.FAULT)


class Permit(NamedTuple):
    """The currents that the faults and the temperatures leave a store."""

    discharge_a: float
    charge_a: float

    def of(self, sign: int) -> float:
        return self.charge_a if sign == CHARGE else self.discharge_a


class LimitGate:
    def __init__(self, config: Config) -> None:
        self._top_v = config.store.limits.max_voltage_v
        self._bottom_v = config.store.limits.min_voltage_v
        self._ramp_s = min(_RAMP_S, config.contactors.ramp_s) if config.contactors else _RAMP_S
        self._ramped_s = 0.0
        self.is_ramping = False
        # The last that was let through before any ramp, and what that was made of.
        self._sound = NetLimits()
        self._asked: NetLimits | None = None
        self._permits: Sequence[Permit | None] | None = None

    def passed(
        self,
        dt_s: float,
        asked: NetLimits,
        permits: Sequence[Permit | None] | None,
        ramps_down: bool,
    ) -> NetLimits:
        """`permits` is None while nothing may be offered."""
        if not (ramps_down or self._ramped_s) and asked is self._asked and permits == self._permits:
            return self._sound
        is_urgent, is_new = asked.urgent, permits != self._permits
        self._asked, self._permits = asked, permits
        self._ramped_s = self._ramped_s + max(dt_s, EPSILON_S) if ramps_down else 0.0
        was_ramping = self.is_ramping
        self.is_ramping = bool(
            ramps_down and permits and self._sound.offered and self._ramped_s < self._ramp_s
        )
        if self.is_ramping:
            asked = _scaled(self._sound, 1 - self._ramped_s / self._ramp_s)
        elif ramps_down or permits is None:
            asked = asked.withdrawn()
        limits = self._within(asked, permits) if permits and asked.offered else self._safe(asked)
        is_cut = is_new and _powers(limits) != _powers(self._sound)
        if (is_urgent := is_urgent or is_cut or was_ramping > self.is_ramping) != limits.urgent:
            limits = limits._replace(urgent=is_urgent)
        if not self.is_ramping:
            self._sound = limits
            # News is sent once.
            self._asked = None if limits.urgent else self._asked
        return limits

    def _safe(self, limits: NetLimits) -> NetLimits:
        """Nothing is offered, and a charger's voltages are within the store's."""
        return self._with_allowed(limits.withdrawn(), None, None)

    def _within(self, limits: NetLimits, permits: Sequence[Permit | None]) -> NetLimits:
        down_a, up_a = _summed_a(permits, DISCHARGE), _summed_a(permits, CHARGE)
        down_w = _all_capped(limits.discharge_power_w, down_a * self._top_v)
        up_w = _all_capped(limits.charge_power_w, up_a * self._top_v)
        if (down_w, up_w) != _powers(limits):
            limits = limits._replace(discharge_power_w=down_w, charge_power_w=up_w)
        if not (down_a and up_a):
            limits = limits._replace(
                energy_wh=_if_permitted(limits.energy_wh, down_a, up_a),
                expected_wh=_if_permitted(limits.expected_wh, down_a, up_a),
            )
        return self._with_allowed(limits, down_a, up_a)

    def _with_allowed(
        self, limits: NetLimits, down_a: float | None, up_a: float | None
    ) -> NetLimits:
        if (allowed := limits.allowed) is None:
            return limits
        charge_v, discharge_v = allowed.charge_voltage_v, allowed.discharge_voltage_v
        allowed = allowed._replace(
            charge_voltage_v=charge_v if charge_v <= self._top_v else self._top_v,
            discharge_voltage_v=discharge_v if discharge_v >= self._bottom_v else self._bottom_v,
            charge_current_a=_capped(allowed.charge_current_a, up_a),
            discharge_current_a=_capped(allowed.discharge_current_a, down_a),
        )
        return limits._replace(allowed=allowed)


def _summed_a(permits: Sequence[Permit | None], sign: int) -> float:
    """The first store is always on the net, so a direction that it has lost is lost to all."""
    total_a = 0.0
    if permits[0] and permits[0].of(sign):
        for permit in permits:
            total_a += permit.of(sign) if permit else 0.0
    return total_a


def _all_capped(powers_w: Powers, most_w: float) -> Powers:
    return Powers(_capped(powers_w.short, most_w), _capped(powers_w.long, most_w))


def _if_permitted(energy_wh: Energies, down_a: float, up_a: float) -> Energies:
    down_wh, up_wh = energy_wh
    return Energies(
        down_wh if down_a else _capped(down_wh, 0.0), up_wh if up_a else _capped(up_wh, 0.0)
    )


def _powers(limits: NetLimits) -> tuple[Powers, Powers]:
    return limits.discharge_power_w, limits.charge_power_w


def _capped(value: float | None, most: float | None) -> float | None:
    """What is no number, or negative, is unknown."""
    return None if value is None or most is None or not value >= 0.0 else lesser(value, most)


def _scaled(sound: NetLimits, share: float) -> NetLimits:
    """Energy is no longer known, so only the powers and the currents are kept."""

    def part(value: float | None) -> float | None:
        return None if value is None else share * value

    allowed = sound.allowed and sound.allowed._replace(
        charge_current_a=part(sound.allowed.charge_current_a),
        discharge_current_a=part(sound.allowed.discharge_current_a),
    )
    return NetLimits(
        offered=True,
        discharge_power_w=Powers(*map(part, sound.discharge_power_w)),
        charge_power_w=Powers(*map(part, sound.charge_power_w)),
        discharge_cause=_BY_FAULT,
        charge_cause=_BY_FAULT,
        allowed=allowed,
    )
