"""The true state of energy: what a copy of the plant gives or takes at the reference power."""

from typing import NamedTuple

from bms.config.schema import Config
from bms.config.store import StoreConfig
from hil.plant.net import Net
from hil.plant.store import PlantStore, voltage_at_power
from hil.scores.power import is_within

# Of the time that the whole capacity takes: a step, and the shortest that it is cut down to.
_STEP, _FINEST = 0.02, 0.0005
_INSTANT_S = 0.01


class EnergyScorer(NamedTuple):
    """A strategy spares its battery at an estimated SOC, so it may go on past the true one."""

    real_wh: float
    most_wh: float


def true_energy(
    net: Net, config: Config, power_w: float, battery_error_pct: float = 0.0
) -> EnergyScorer | None:
    """`battery_error_pct` is by how much the battery's published SOC is too high."""
    if net.battery is None:
        energy_wh = _alone_wh(net.store, config.store, power_w)
        return None if energy_wh is None else EnergyScorer(energy_wh, energy_wh)
    strategy, sign = config.strategy, 1 if power_w > 0 else -1
    end_pct = strategy.battery_max_soc_pct if sign > 0 else strategy.battery_min_soc_pct
    store_wh = _alone_wh(net.store, config.store, power_w)
    real_wh = _through_wh(net, config, power_w, end_pct)
    if store_wh is None or real_wh is None:
        return None
    # It stops when it has counted its own way there, in a capacity that may be as configured.
    assert config.battery is not None
    soc_pct, ratio = net.battery.soc_pct, config.battery.capacity_ah / net.battery.capacity_ah
    further_pct = soc_pct + max(1.0, ratio) * (end_pct - soc_pct - battery_error_pct)
    most_wh = real_wh
    if sign * (further_pct - end_pct) > 0:
        most_wh = _through_wh(net, config, power_w, further_pct) or 0.0
    return EnergyScorer(store_wh + real_wh, store_wh + max(real_wh, most_wh))


def _alone_wh(start: PlantStore, config: StoreConfig, power_w: float) -> float | None:
    if (store := start.branch(coarse=True)) is None:
        return None
    sign, whole_s = 1 if power_w > 0 else -1, _whole_s(store, config, power_w)
    if sign * (store.voltage_v - _limit_v(config, sign)) > config.limits.max_voltage_v / 10:
        return 0.0
    lasts_s = store.lasts_s(power_w, lambda at: is_within(at, config, sign), 2 * whole_s)
    if lasts_s is not None:
        return abs(power_w) * lasts_s / 3600
    step_s, held_s = _STEP * whole_s, 0.0
    while step_s > _FINEST * whole_s and held_s < 2 * whole_s:
        trial = _stepped(store, power_w, step_s)
        is_full = config.chemistry == "lead-acid" and trial.soc_pct > 99.9 and sign > 0
        if is_within(trial, config, sign) and not is_full:
            store, held_s = trial, held_s + step_s
        else:
            step_s /= 2
    return abs(power_w) * held_s / 3600


def _through_wh(net: Net, config: Config, power_w: float, end_pct: float) -> float | None:
    """What the battery adds on the net. At its limit it tapers, and the store makes up the rest."""
    assert net.battery is not None and config.battery is not None
    battery, sign = net.battery.branch(coarse=True), 1 if power_w > 0 else -1
    if battery is None:
        return None
    limits = config.store.limits
    # The store can be brought to its other end meanwhile, and so lend all that it holds.
    buffer_wh = net.store.capacity_ah * (limits.min_voltage_v + limits.max_voltage_v) / 2
    whole_s, share, energy_wh = _whole_s(battery, config.battery, power_w), 1.0, 0.0
    step_s = _STEP * whole_s / 4
    while share > 0.05 and buffer_wh > 0 and sign * (end_pct - battery.soc_pct) > 0:
        wanted_w = share * power_w
        own_w = net.dcdc.battery_w(wanted_w, battery.voltage_v)
        trial = _stepped(battery, own_w, step_s)
        if is_within(trial, config.battery, sign) and abs(trial.current_a) <= net.dcdc.most_a:
            moved_pct = abs(trial.soc_pct - battery.soc_pct) + 1e-9
            missing_wh = (1 - share) * abs(power_w) * step_s / 3600 + 1e-12
            part = min(1.0, abs(end_pct - battery.soc_pct) / moved_pct, buffer_wh / missing_wh)
            energy_wh += part * abs(wanted_w) * step_s / 3600
            battery, buffer_wh = trial, buffer_wh - missing_wh
            if moved_pct < 1e-3:
                break
        else:
            share -= 0.02
    return energy_wh


def _limit_v(config: StoreConfig, sign: int) -> float:
    return config.limits.max_voltage_v if sign > 0 else config.limits.min_voltage_v


def _whole_s(store: PlantStore, config: StoreConfig, power_w: float) -> float:
    return 3600 * store.capacity_ah * config.limits.max_voltage_v / abs(power_w)


def _stepped(store: PlantStore, power_w: float, step_s: float) -> PlantStore:
    """A copy, after this power has flowed. Its current is that of the step's middle."""
    current_a = power_w / max(1e-3, voltage_at_power(*store.thevenin(_INSTANT_S), power_w))
    trials = [store.branch(), store.branch()]
    for part, trial in zip((0.5, 1.0), filter(None, trials), strict=True):
        trial.step(current_a, part * step_s)
        current_a = power_w / max(1e-3, trial.voltage_v)
    trial.step(current_a, _INSTANT_S)
    return trial
