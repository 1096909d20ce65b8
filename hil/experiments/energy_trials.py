"""Puts the published energy and power to the test: the VCU really draws or pushes them."""

import copy
import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal, TypeVar

from bms.config.base import Section
from bms.config.load import load_config
from bms.config.schema import Config
from bms.core import Core
from bms.limits.energy import StoreEnergy
from bms.limits.power import HORIZONS_S
from hil.driving.cycle import Mode, Phase, Profile, town_drive
from hil.lockstep.loop import Loop
from hil.plant.net import Net
from hil.system.rig import Rig
from hil.system.systems import System, system_named

_TICK_S = 0.01
# Loads that last up to an hour run at a slower tick; what is checked is published at 10 ms.
_SLOW_TICK_S = {"hess42": 0.4, "ultracap42": 0.05}
_SETTLE_S, _REJOIN_S = 3.0, 20.0
_BRIEF_DELAYS = ("skew_s", "jitter_s", "bunch_s", "delay_s", "bounce_s")
_DRIVES, _DRIVE_S, _DRIVE_TICK_S = 3, 100.0, 0.1
# The BMS has run for a second; for some minutes of one load; or for a few drives before those.
STARTS = ("first second", "cold start", "followed")

_Section = TypeVar("_Section", bound=Section)


@dataclass(frozen=True)
class Case:
    """A state to start from, on a plant drawn from its seed unless it is `nominal`."""

    system: str
    seed: int
    store_soc_pct: float
    battery_soc_pct: float
    temperature_c: float = 25.0
    start: str = STARTS[1]
    nominal: bool = False
    lost: Literal["switch", "dcdc"] | None = None
    earlier: Phase = Phase(_SETTLE_S, Mode.STANDBY, 0.0)  # noqa: RUF009 - a tuple is immutable
    recent: Phase = Phase(_SETTLE_S, Mode.STANDBY, 0.0)  # noqa: RUF009


@dataclass(frozen=True)
class EnergyOutcome:
    """Energies are (discharge, charge). A published None offered nothing."""

    published_wh: tuple[float | None, float | None]
    real_wh: tuple[float, float]
    powers_held: int
    powers_broken: int
    expected_wh: tuple[float | None, float | None] = (None, None)


def random_case(system: str, seed: int) -> Case:
    rng, hybrid = random.Random(f"{system} {seed}"), system == "hess42"
    mode = rng.choice(list(Mode))
    start, earlier_s = STARTS[seed % len(STARTS)], rng.uniform(0, 200 if hybrid else 60)
    recent_s = rng.uniform(0.3, 1) if start == STARTS[0] else _SETTLE_S + rng.uniform(0, 3)
    return Case(
        system,
        seed,
        store_soc_pct=rng.uniform(2, 98),
        battery_soc_pct=rng.uniform(10, 98),
        temperature_c=rng.uniform(-25, 50),
        start=start,
        lost=rng.choice([None, None, "switch", "dcdc"]) if hybrid else None,
        earlier=Phase(_SETTLE_S + earlier_s, mode, rng.uniform(-600, 600)),
        recent=Phase(recent_s, mode, rng.uniform(-5000, 3300)),
    )


@cache
def full_scale_wh(system: str) -> tuple[float, float]:
    """What the nominal net can really draw from full stores, and push into empty ones, at 25 °C."""
    full, empty = (Case(system, 0, *socs, nominal=True) for socs in ((99.9, 98.0), (0.1, 10.0)))
    return try_case(full).real_wh[0], try_case(empty).real_wh[1]


def try_case(case: Case) -> EnergyOutcome:
    net, saved = _prepared(case)

    def at_the_moment() -> Loop:
        loop = _resume(case, net, saved, _TICK_S, Profile([case.recent]))
        loop.run(case.recent.duration_s)
        return loop

    moment = at_the_moment()
    config = moment.core.config
    status, reference_w = moment.core.status.limits, StoreEnergy(config.store, config).reference_w
    discharge_wh = _flowed_wh(case, moment, -reference_w)
    charge_wh = _flowed_wh(case, at_the_moment(), reference_w)
    kept = [
        _held_s(at_the_moment(), sign * limit_w, horizon_s) >= horizon_s
        for sign, limits_w in ((-1, status.discharge_power_w), (1, status.charge_power_w))
        for limit_w, horizon_s in zip(limits_w, HORIZONS_S, strict=True)
        if limit_w
    ]
    return EnergyOutcome(
        status.energy_wh,
        (discharge_wh, charge_wh),
        sum(kept),
        len(kept) - sum(kept),
        status.expected_wh,
    )


def _prepared(case: Case) -> tuple[Net, dict[str, Any] | None]:
    """The plant and the BMS's saved state, just before the recent load."""
    socs_pct = case.store_soc_pct, case.battery_soc_pct
    net, saved = _system(case).rig(case.seed, *socs_pct, case.temperature_c).net, None
    for n in range(_DRIVES if case.start == STARTS[2] else 0):
        loop = _resume(
            case, net, saved, _DRIVE_TICK_S, town_drive(_DRIVES * case.seed + n, _DRIVE_S)
        )
        loop.run(loop.rig.vcu.profile.duration_s)
        net, saved = loop.rig.net, loop.core.save()
    net.switch.fault = "stuck_open" if case.lost == "switch" else "none"
    net.dcdc.fault = "dead" if case.lost == "dcdc" else "none"
    if case.start == STARTS[0]:
        return net, None
    loop = _resume(case, net, saved, _SLOW_TICK_S[case.system], Profile([case.earlier]))
    loop.run(case.earlier.duration_s)
    return loop.rig.net, loop.core.save()


def _system(case: Case, tick_s: float = _TICK_S) -> System:
    system = system_named(case.system)
    if case.nominal:
        return system
    # The BMS is restarted at each change of tick, and the other nodes must not wake anew with it.
    # A slow tick would stretch each delay of some milliseconds to its own length.
    varied = system.varied(case.seed)
    left_out = ("wake_s", *(_BRIEF_DELAYS if tick_s > _TICK_S else ()))
    return replace(varied, variation=_without(varied.variation, left_out))


def _without(section: _Section, names: Sequence[str]) -> _Section:
    changes = {
        name: _without(value, names) if isinstance(value, Section) else 0.0
        for name, value in section
        if isinstance(value, Section) or name in names
    }
    return section.model_copy(update=changes)


@cache
def _config(system: str, tick_s: float) -> Config:
    # The emulated actuators answer no sooner than the next tick, however slow that is.
    waiting = {"delay_s": max(0.3, 3 * tick_s)}
    faults = dict.fromkeys(("switch_welded", "switch_unresponsive"), waiting)
    return load_config(system, {"tick_s": tick_s, "faults": faults})


def _resume(
    case: Case, net: Net, saved: dict[str, Any] | None, tick_s: float, profile: Profile
) -> Loop:
    """A copy of the plant, with the same sensors, and a BMS restarted from its saved state."""
    system = _system(case, tick_s)
    rig = Rig(copy.deepcopy(net), profile, case.seed, system.bounds, tick_s, system.variation)
    rig.vcu.drive(profile)
    if case.lost and (net.switch.fault, net.dcdc.fault) != ("none", "none"):
        del rig.sends["Switch_Status" if case.lost == "switch" else "DCDC_Status"]
    core = Core(_config(case.system, tick_s))
    if saved:
        core.restore(saved, 0.0)
    return Loop(rig, core)


def _force(loop: Loop, power_w: float) -> None:
    vcu = loop.rig.vcu
    vcu.drive(Profile([Phase(1.0, vcu.profile.phases[0].mode, power_w)]))
    vcu.obeys_limits = False


def _flowed_wh(case: Case, loop: Loop, power_w: float) -> float:
    """The energy that flows before either store passes a limit of voltage or current."""
    held_s = _held_s(loop, power_w, _SETTLE_S)
    if held_s >= _SETTLE_S:
        net = loop.rig.net
        slow = _resume(case, net, loop.core.save(), _SLOW_TICK_S[case.system], loop.rig.vcu.profile)
        if case.lost == "dcdc" and net.switch.closed:
            held_s -= _rejoined_s(slow, -power_w)
        held_s += _held_s(slow, power_w, math.inf)
    return abs(power_w) * max(0.0, held_s) / 3600


def _rejoined_s(loop: Loop, power_w: float) -> float:
    """For how long the load must run backwards, until the stores are joined as they were.

    The restart for the slow tick opens a switch that stands in for the converter. The load would
    then drive the two apart for good, which a BMS that ran on would not have let happen.
    """
    switch = loop.rig.net.switch
    closings = switch.closings
    _force(loop, power_w)
    while switch.closings == closings and loop.now_s < _REJOIN_S:
        loop.step()
    return loop.now_s


def _held_s(loop: Loop, power_w: float, most_s: float) -> float:
    """For how long this power flows within every limit."""
    _force(loop, power_w)
    start_s, before_s, held_s = loop.now_s, loop.rig.tally.outside_limits_s, 0.0
    while held_s < most_s:
        loop.step()
        if loop.rig.tally.outside_limits_s > before_s:
            break
        held_s = loop.now_s - start_s
    return held_s
