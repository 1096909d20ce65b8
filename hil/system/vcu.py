"""The load on the net: a VCU, a charger or an inverter that keeps within what it is sent."""

import math
from collections.abc import Mapping

from bms.common.quick import lesser
from bms.config.store import Limits
from hil.driving.cycle import Mode, Phase, Profile
from hil.plant.delay import Delayed
from hil.plant.net import Net
from hil.wiring.orders import Fixed, Order

_WAYS = {"discharge": -1, "charge": 1}
# With no BMS to obey, it keeps this far inside the store's limits by itself.
_OWN_CURRENT, _OWN_VOLTAGE = 0.9, 0.02


def own_limits(orders: Mapping[str, Order], limits: Limits) -> dict[str, Order]:
    """For each direction in which the BMS sends no limit at all."""
    own = {
        "discharge": (limits.max_discharge_a, limits.min_voltage_v * (1 + _OWN_VOLTAGE)),
        "charge": (limits.max_charge_a, limits.max_voltage_v * (1 - _OWN_VOLTAGE)),
    }
    found: dict[str, Order] = {}
    for way, (most_a, end_v) in own.items():
        if not any(name.startswith((f"{way}_power", f"{way}_current")) for name in orders):
            found[f"{way}_current_a"] = Fixed(_OWN_CURRENT * most_a)
            found[f"{way}_voltage_v"] = Fixed(end_v)
    return found


class Vcu:
    """`orders` are by the names of the published values. An unknown limit allows nothing."""

    def __init__(
        self, profile: Profile, orders: Mapping[str, Order], net: Net, late_s: float = 0.0
    ) -> None:
        self.profile = profile
        self.ignition = self.wants_pack = True
        self.clear_faults = False
        # A faulty VCU, or a test that wants a power whatever the BMS says.
        self.obeys_limits = True
        self.phase = Phase(0.0, Mode.STANDBY, 0.0)
        # The profile starts when the BMS first offers power.
        self.driven_s: float | None = None
        self._net = net
        limits = {name: order for name, order in orders.items() if name.split("_")[0] in _WAYS}
        self._orders = list(limits.values())
        # For each direction, the places and the units of its limits.
        self._limits = {
            sign: [
                (n, name.split("_")[-1]) for n, name in enumerate(limits) if name.startswith(way)
            ]
            for way, sign in _WAYS.items()
        }
        self._heard = Delayed[list[float | None]](late_s, [None] * len(limits))

    def drive(self, profile: Profile) -> None:
        self.profile, self.driven_s = profile, 0.0

    def power_w(self, dt_s: float) -> float:
        """The power into the net during this step."""
        heard = []
        for order in self._orders:
            heard.append(order.value)
        followed = self._heard.step(heard, dt_s)
        if self.driven_s is None:
            if not any(all(heard[n] is not None for n, _ in way) for way in self._limits.values()):
                return 0.0
            self.driven_s = 0.0
        self.phase = phase = self.profile.at(self.driven_s)
        self.driven_s += dt_s
        if phase.current_a:
            wanted_w = phase.power_w + self._net.power_at(phase.current_a, dt_s)
            self.phase = phase = phase._replace(power_w=wanted_w)
        if not (self.obeys_limits and phase.power_w):
            return phase.power_w
        sign, size_w = (1, phase.power_w) if phase.power_w > 0 else (-1, -phase.power_w)
        for n, unit in self._limits[sign]:
            limit = followed[n] or 0.0
            size_w = lesser(
                size_w, limit if unit == "w" else self._most_w(sign, unit, followed[n], dt_s)
            )
        return sign * size_w

    def _most_w(self, sign: int, unit: str, limit: float | None, dt_s: float) -> float:
        if limit is None or unit == "allowed":
            return math.inf if limit else 0.0
        if unit == "v":
            emf_v, ohm = self._net.thevenin(dt_s)
            limit = sign * (limit - emf_v) / ohm
        return abs(self._net.power_at(sign * max(0.0, limit), dt_s))
