"""Draws one run from its seed: plant, start, drive and faults, as a scenario file has them."""

import math
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from bms.config.schema import Config
from hil.campaign.faults import draw_fault
from hil.invariants.service import RETURN_S, SETTLE_S
from hil.plant.draw import Age, Dice
from hil.system.systems import System
from hil.wiring.harness import Harness

Script = dict[str, Any]

# Faults begin once every node is awake, and end in time for the clear.
_FIRST_S, _LAST_S = 2.5, 22.0
_CLEAR_S = _LAST_S + SETTLE_S
_FAULTS = (0, 0, 0, 1, 1, 1, 2, 2, 3, 3)
# A new plant has the lowest resistance, and so the highest currents.
_AGES: tuple[Age, ...] = ("any", "any", "new")
# Each mode's power, in shares of the most that the store is rated for in that direction.
_POWERS = {
    "standby": (-0.03, 0.0),
    "idle_stop": (-0.15, -0.02),
    "crank": (-1.1, -0.4),
    "assist": (-0.7, -0.1),
    "drive": (-0.1, 0.3),
    "brake_soon": (0.0, 0.05),
    "brake": (0.2, 1.1),
}
_HEAVY = ("crank", "assist", "brake")
# More than any store gives, so that the limits set the power.
_RIDING = 2.0
# What comes before the faults: nothing, some load and a restart, minutes of driving, or a charge.
_KINDS = ("short",) * 12 + ("learnt",) * 10 + ("long",) * 2 + ("charge",)
_LONG_S, _RESTART_S = (90, 210), 1.0
_CHARGE_TICKS, _SLOW_TICK_S = 24_000, 0.1


def draw_run(seed: int, config: Config, system: System) -> Script:
    """A prelude in which nothing breaks, and then half a minute with faults."""
    dice = Dice(f"run {seed}")
    start, age, kind = _start(dice, config), dice.choice(_AGES), dice.choice(_KINDS)
    drive, rig = _drive(dice, config, _CLEAR_S), system.rig()
    events = [*_usual_events(dice, config), *_faults(dice, config, rig.harness, drive)]
    events = [e for e in events if e.get("heat") != "store" or rig.net.store.takes_heat]
    if config.contactors and any(event.get("signal") == "interlock" for event in events):
        events.append({"at_s": _LAST_S - 0.5, "for_s": 0.5, "vcu": "disconnect"})
    events.append({"at_s": _CLEAR_S, "vcu": "clear_faults"})
    script: Script = {"version": 3}
    prelude: list[Script] = []
    if kind == "learnt":
        prelude = _exercise(dice, config)
    elif kind == "long":
        prelude = _drive(dice, config, round(dice.uniform(*_LONG_S)))
    elif kind == "charge":
        prelude, script["settings"] = _whole_charge(dice, config, start)
    lead_s = round(sum(leg["duration_s"] for leg in prelude), 2)
    events = [event | {"at_s": round(event["at_s"] + lead_s, 2)} for event in events]
    if kind == "learnt":
        events.append({"at_s": lead_s - _RESTART_S, "for_s": _RESTART_S / 2, "bms": "off"})
    tick_s = script.get("settings", {}).get("tick_s", config.tick_s)
    events = [e | {"for_s": max(e["for_s"], tick_s)} if "for_s" in e else e for e in events]
    return script | {
        "plant": system.varied(seed, age).variation.model_dump(exclude_defaults=True),
        "start": start | {"seed": seed},
        "drive": [*prelude, *drive, {"duration_s": RETURN_S}],
        "events": sorted(events, key=lambda event: event["at_s"]),
        "invariants": "all",
        "duration_s": round(lead_s + _CLEAR_S + RETURN_S + 0.1, 2),
    }


def _leg(config: Config, mode: str, duration_s: float, share: float) -> Script:
    limits = config.store.limits
    most_a = limits.max_charge_a if share > 0 else limits.max_discharge_a
    power_w = share * most_a * (limits.min_voltage_v + limits.max_voltage_v) / 2
    return {"duration_s": duration_s, "mode": mode, "power_w": float(f"{power_w:.3g}")}


def _exercise(dice: Dice, config: Config) -> list[Script]:
    """Steps of load both ways that hardly move SOC, and a pause for a restart."""
    limits, legs = config.store.limits, [_leg(config, "standby", 3.0, 0.0)]
    for _ in range(3):
        share = dice.uniform(0.3, 0.7)
        back = min(1.0, share * limits.max_discharge_a / limits.max_charge_a)
        legs += [_leg(config, "assist", 1.5, -share), _leg(config, "drive", 0.5, 0.0)]
        legs += [_leg(config, "brake", 1.5, back), _leg(config, "drive", 0.5, 0.0)]
    return [*legs, _leg(config, "standby", _RESTART_S, 0.0)]


def _whole_charge(dice: Dice, config: Config, start: Script) -> tuple[list[Script], Script]:
    """At the limit until well past full, from as low a SOC as the ticks allow; and its settings."""
    store, can_wait = config.store, not (config.battery or config.contactors)
    whole_s = 1.5 * 3600 * store.capacity_ah / store.limits.max_charge_a + 20
    tick_s = config.tick_s
    if can_wait and whole_s > _CHARGE_TICKS * tick_s:
        tick_s = max(tick_s, _SLOW_TICK_S)
    duration_s = round(min(whole_s, _CHARGE_TICKS * tick_s))
    start.pop("store_voltage_v", None)
    start["store_soc_pct"] = round(max(dice.uniform(3, 20), 100 - 100 * duration_s / whole_s), 1)
    settings = {"tick_s": tick_s} if tick_s != config.tick_s else {}
    return [_leg(config, "brake", duration_s, _RIDING)], settings


def _start(dice: Dice, config: Config) -> Script:
    start = {"temperature_c": float(dice.randint(-25, 50))}
    for store in config.stores.values():
        # No BMS knows a temperature that it is not sent.
        if store.inputs.temperature is None:
            start["temperature_c"] = store.assumed_temperature_c + dice.randint(-5, 5)
    if config.store.chemistry == "ultracap" and dice.random() < 0.08:
        start["store_voltage_v"] = dice.often(0, 0.9 * config.store.limits.min_voltage_v, 0.8)
    else:
        start["store_soc_pct"] = dice.between(3, 97)
    if config.battery:
        start["battery_soc_pct"] = dice.between(*dice.choice([(15, 98), (50, 90)]))
    return start


def _drive(dice: Dice, config: Config, left_s: float) -> list[Script]:
    """One VCU in four asks for so much that it rides the limits."""
    legs: list[Script] = []
    rides = dice.random() < 0.25
    while left_s > 0:
        stretch = _restart if config.battery and dice.random() < 0.25 else _any_leg
        for mode, duration_s, share in stretch(dice):
            if rides and share and mode in _HEAVY:
                duration_s, share = 2 * duration_s, math.copysign(_RIDING, share)
            if (duration_s := min(left_s, round(duration_s, 2))) > 0:
                legs.append(_leg(config, mode, duration_s, share))
                left_s = round(left_s - duration_s, 2)
    return legs


def _any_leg(dice: Dice) -> Iterator[tuple[str, float, float]]:
    """Its mode, time and share of the power. Half of the cranks come without notice."""
    mode = dice.choice([*_POWERS, "crank", "brake"])
    if mode == "crank" and dice.random() < 0.5:
        yield mode, 0.3, 0.0
    duration_s = dice.uniform(*dice.choice([(0.1, 1), (1, 3), (2, 7)]))
    yield mode, duration_s, dice.often(*_POWERS[mode], 0.9)


def _restart(dice: Dice) -> Iterator[tuple[str, float, float]]:
    """The battery is charged, then wanted for a load: the hardest time to join the stores."""
    yield dice.choice(["drive", "brake_soon", "brake"]), dice.uniform(2, 8), dice.often(0, 0.25)
    yield "crank", dice.uniform(0.3, 2), dice.often(-0.1, 0)
    yield "crank", dice.uniform(0.5, 2), dice.uniform(-0.9, -0.5)
    yield "assist", dice.uniform(1, 5), dice.uniform(-0.7, -0.3)


def _timed(dice: Dice, near_s: float | None = None) -> Script:
    at_s = dice.uniform(_FIRST_S, _LAST_S - 3) if near_s is None else near_s + dice.uniform(-1, 2)
    at_s = round(min(max(at_s, _FIRST_S), _LAST_S - 1), 2)
    for_s = dice.uniform(*dice.choice([(0.03, 0.5), (0.5, 3), (3, 10)]))
    return {"at_s": at_s, "for_s": round(min(for_s, _LAST_S - at_s), 2)}


def _usual_events(dice: Dice, config: Config) -> list[Script]:
    """What also happens to a healthy system."""
    events = []
    if dice.random() < 0.2:
        off = _timed(dice)
        events.append(off | {"ignition": False})
        if dice.random() < 0.5:
            events.append(
                off | {"load_a": dice.between(0, 0.004 * config.store.limits.max_discharge_a)}
            )
    if dice.random() < 0.25:
        events.append(_timed(dice) | {"bms": dice.choice(["off", "crashed", "crashed"])})
    if config.contactors and dice.random() < 0.4:
        events.append(_timed(dice) | {"vcu": "disconnect"})
    return events


def _faults(dice: Dice, config: Config, harness: Harness, drive: list[Script]) -> list[Script]:
    """Most begin near the one before, so that they overlap, or else under a heavy load."""
    starts_s = accumulate((leg["duration_s"] for leg in drive), initial=0.0)
    heavy_s = [
        at_s for at_s, leg in zip(starts_s, drive, strict=False) if leg.get("mode") in _HEAVY
    ]
    heavy_s = [at_s + 1 for at_s in heavy_s if _FIRST_S < at_s < _LAST_S - 2]
    events: list[Script] = []
    for _ in range(dice.choice(_FAULTS)):
        near_s = [events[-1]["at_s"]] if events else heavy_s
        timed = _timed(dice, dice.choice(near_s) if near_s and dice.random() < 0.7 else None)
        event = timed | draw_fault(dice, config, harness)
        events.append(event | {"for_s": round(min(event["for_s"], _LAST_S - event["at_s"]), 2)})
    return events
