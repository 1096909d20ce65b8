"""The switch and the DC/DC converter."""

import math
from collections.abc import Mapping
from typing import Literal

from bms.common.quick import greater, lesser
from hil.plant.delay import Delayed
from hil.plant.store import read_parameters
from hil.plant.variation import NOMINAL, DcdcVariation, SwitchVariation

SwitchFault = Literal["none", "welded", "welded_silently", "stuck_open"]
DcdcFault = Literal["none", "dead", "stuck"]
# No multiple of a usual frame rate, so that samples of it wander.
_RIPPLE_HZ = 23.0
_STOPPED_A = 0.05


class Switch:
    def __init__(
        self, variation: SwitchVariation = NOMINAL.switch, ohm: float | None = None
    ) -> None:
        self.ohm: float = variation.ohm or ohm or read_parameters("actuators")["switch"]["ohm"]
        self.closed = False
        self.fault: SwitchFault = "none"
        self.closings = 0
        self._travel_s = {True: variation.close_s, False: variation.open_s}
        self._bounce_s = variation.bounce_s
        self._moving_s = self._bouncing_s = 0.0
        self._armature = False

    def step(self, close: bool, dt_s: float) -> None:
        close = close and self.fault != "stuck_open"
        self._moving_s = self._moving_s + dt_s if close != self._armature else 0.0
        if self._moving_s + 1e-9 >= self._travel_s[close] and close != self._armature:
            self._armature, self._moving_s = close, 0.0
            self._bouncing_s = self._bounce_s if close else 0.0
            self.closings += close and not self.closed
            touching = close
        elif self._bouncing_s > 1e-9:
            self._bouncing_s -= dt_s
            touching = not self.closed
        else:
            touching = self._armature
        # Contacts weld only while they touch.
        self.closed = touching or (self.closed and self.fault.startswith("welded"))

    @property
    def feedback(self) -> bool:
        """An auxiliary contact that is not linked to the main ones misses a weld."""
        return self._armature if self.fault == "welded_silently" else self.closed


class Converter:
    """Its current is on the battery's side; positive charges the battery."""

    def __init__(
        self, variation: DcdcVariation = NOMINAL.dcdc, rating: Mapping[str, float] | None = None
    ) -> None:
        self._p: Mapping[str, float] = rating or read_parameters("actuators")["dcdc"]
        self._variation = variation
        self.most_a = variation.max_current_a or self._p["max_current_a"]
        self._setpoint = Delayed(variation.delay_s, 0.0)
        self.current_a = self.mean_a = self._running_s = 0.0
        self.fault: DcdcFault = "none"

    def step(self, setpoint_a: float, net_v: float, battery_v: float, dt_s: float) -> float:
        """Returns the power that it takes from the net."""
        setpoint_a = self._setpoint.step(setpoint_a, dt_s)
        if not (setpoint_a or self.mean_a):
            return 0.0
        variation = self._variation
        if self.fault == "dead" or not self._works(setpoint_a or self.mean_a, net_v, battery_v):
            setpoint_a = self.mean_a = 0.0
        elif not setpoint_a:
            left_a = self.mean_a * variation.stop_s / (dt_s + variation.stop_s or 1.0)
            self.mean_a = left_a if abs(left_a) > _STOPPED_A else 0.0
        elif self.fault != "stuck":
            wanted_a = setpoint_a * (variation.gain_pct / 100)
            wanted_a = lesser(self.most_a, greater(-self.most_a, wanted_a))
            self.mean_a += (wanted_a - self.mean_a) * dt_s / (dt_s + variation.lag_s or 1.0)
        self.current_a = self.mean_a + self._ripple_a(dt_s)
        if not (self.mean_a or setpoint_a):
            return 0.0
        power_w, taken_w = (
            self.current_a * battery_v,
            self._with_losses_w(self.current_a, battery_v),
        )
        # The side that gives the power feeds the losses.
        return lesser(0.0, taken_w) if (setpoint_a or power_w) < 0 and power_w <= 0 else taken_w

    def _with_losses_w(self, current_a: float, battery_v: float) -> float:
        p, power_w = self._p, current_a * battery_v
        loss_w = p["fixed_loss_w"] + p["loss_ohm"] * current_a**2
        return power_w + loss_w + p["proportional_loss"] * abs(power_w)

    def taken_w(self, current_a: float, battery_v: float) -> float:
        """From the net, at a steady current."""
        taken_w = self._with_losses_w(current_a, battery_v) if current_a else 0.0
        return lesser(0.0, taken_w) if current_a < 0 else taken_w

    def battery_w(self, taken_w: float, battery_v: float) -> float:
        """Into the battery, for this power from the net."""
        power_w = taken_w
        for _ in range(4):
            power_w += taken_w - self._with_losses_w(power_w / battery_v, battery_v)
        return power_w

    def _works(self, current_a: float, net_v: float, battery_v: float) -> bool:
        p, feeds_a_flat_net = self._p, self._variation.precharges and current_a < 0
        lowest_v = battery_v if feeds_a_flat_net else min(net_v, battery_v)
        return p["min_voltage_v"] < lowest_v and max(net_v, battery_v) < p["max_voltage_v"]

    def _ripple_a(self, dt_s: float) -> float:
        if not self._variation.ripple_a:
            return 0.0
        self._running_s += dt_s
        size_a = lesser(self._variation.ripple_a, abs(self.mean_a) / 4)
        return size_a * math.sin(math.tau * _RIPPLE_HZ * self._running_s)
