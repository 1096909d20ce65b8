"""The true state of power: the most that a copy of the plant holds within the config's limits."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bms.config.control import Margins
from bms.config.store import StoreConfig
from hil.plant.net import Net
from hil.plant.store import PlantStore

# The search ends within this share of the answer.
_CLOSE, _MOST_TRIALS = 0.003, 10


class Use(NamedTuple):
    """How far one limit is used: `used` of the `room` that there is with no load."""

    used: float
    room: float
    # Zero for a limit of current.
    limit_v: float


class Capability(NamedTuple):
    power_w: float
    uses: Sequence[Use] = ()

    def left_by(self, margins: Margins) -> tuple[float, float]:
        """The power, over this one, at which a limit less its margin is met: of current, and of
        voltage. Each use is taken to be in proportion to the power."""
        by_current = by_voltage = math.inf
        for used, room, limit_v in self.uses:
            if used > 0 and limit_v:
                left = max(0.0, room - limit_v * margins.voltage_pct / 100) / used
                by_voltage = min(by_voltage, left / (1 + margins.power_resistance_pct / 100))
            elif used > 0:
                by_current = min(by_current, room * (1 - margins.current_pct / 100) / used)
        return by_current, by_voltage


def true_power(
    net: Net, configs: Sequence[StoreConfig], sign: int, duration_s: float, guess_w: float
) -> Capability | None:
    """With the switch as it is. The converter stops, unless it helps. None without a copy."""
    if (start := net.branch(sign)) is None:
        return None
    idle = _extremes(start, configs, sign, 0.0, duration_s)
    if idle is None:
        return None
    low_w, high_w, power_w, found = 0.0, math.inf, guess_w, Capability(0.0)
    if any(sign * value >= sign * limit for value, limit, _ in idle):
        return found
    for _ in range(_MOST_TRIALS):
        reached = _extremes(start, configs, sign, power_w, duration_s)
        uses = [
            Use(sign * (value - rest), sign * (limit - rest), limit_v)
            for (value, _, _), (rest, limit, limit_v) in zip(reached or (), idle, strict=False)
        ]
        worst = max((use.used / use.room for use in uses), default=2.0)
        if abs(worst - 1) < _CLOSE:
            return Capability(power_w / worst, uses)
        if worst < 1:
            low_w, found = power_w, Capability(power_w, uses)
        else:
            high_w = power_w
        # Each use is nearly in proportion to the power, until the voltage gives way.
        power_w /= max(worst, 0.1) ** 0.9
        if not low_w < power_w < high_w:
            power_w = (low_w + high_w) / 2
    return found


def _extremes(
    start: Net, configs: Sequence[StoreConfig], sign: int, power_w: float, duration_s: float
) -> list[tuple[float, float, float]] | None:
    """For each limit: the furthest value, the limit, and that again if it is of a voltage."""
    net = start.branch(sign)
    assert net is not None
    stores = net.stores if net.switch.closed else net.stores[:1]
    furthest: list[tuple[float, float, float]] = []
    for is_held in net.hold(sign * power_w, duration_s):
        if not is_held:
            return None
        now = [each for pair in zip(stores, configs, strict=False) for each in _of(*pair, sign)]
        furthest = list(map(max if sign > 0 else min, furthest or now, now))
    return furthest


def _of(store: PlantStore, config: StoreConfig, sign: int) -> Iterator[tuple[float, float, float]]:
    limits, is_charge = config.limits, sign > 0
    limit_v = limits.max_voltage_v if is_charge else limits.min_voltage_v
    yield store.current_a, limits.max_charge_a if is_charge else -limits.max_discharge_a, 0.0
    yield store.voltage_v, limit_v, limit_v
    if config.cells or (config.inputs.highest_cell if is_charge else config.inputs.lowest_cell):
        cell_v = config.cell_limits_v[is_charge]
        yield store.highest_cell_v if is_charge else store.lowest_cell_v, cell_v, cell_v


def is_within(store: PlantStore, config: StoreConfig, sign: int) -> bool:
    """Whether it is within its limits of current and voltage on this side."""
    return all(sign * value <= sign * limit for value, limit, _ in _of(store, config, sign))
