"""Draws one run from its seed: plant, start, drive and faults, as a scenario file has them."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from bms.config.schema import Config
from hil.campaign.faults import draw_fault
from hil.invariants.service import RETURN_S, SETTLE_S
from hil.plant.draw import Age, Dice
from hil.systems import System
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


def draw_run(seed: int, config: Config, system: System) -> Script:
    dice = Dice(f"run {seed}")
    drive, age = _drive(dice, config), dice.choice(_AGES)
    events = [*_usual_events(dice, config), *_faults(dice, config, system.rig().harness, drive)]
    if config.contactors and any(event.get("signal") == "interlock" for event in events):
        events.append({"at_s": _LAST_S - 0.5, "for_s": 0.5, "vcu": "disconnect"})
    events.append({"at_s": _CLEAR_S, "vcu": "clear_faults"})
    return {
        "plant": system.varied(seed, age).variation.model_dump(exclude_defaults=True),
        "start": _start(dice, config) | {"seed": seed},
        "drive": drive,
        "events": sorted(events, key=lambda event: event["at_s"]),
        "invariants": "all",
        "duration_s": _CLEAR_S + RETURN_S + 0.1,
    }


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


def _drive(dice: Dice, config: Config) -> list[Script]:
    limits = config.store.limits
    middle_v = (limits.min_voltage_v + limits.max_voltage_v) / 2
    legs: list[Script] = []
    left_s = _CLEAR_S
    while left_s > 0:
        stretch = _restart if config.battery and dice.random() < 0.25 else _any_leg
        for mode, duration_s, share in stretch(dice):
            most_a = limits.max_charge_a if share > 0 else limits.max_discharge_a
            duration_s, power_w = min(left_s, round(duration_s, 2)), share * most_a * middle_v
            if duration_s > 0:
                legs.append(
                    {"duration_s": duration_s, "mode": mode, "power_w": float(f"{power_w:.3g}")}
                )
                left_s = round(left_s - duration_s, 2)
    return [*legs, {"duration_s": RETURN_S}]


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
        events.append(timed | draw_fault(dice, config, harness))
    return events
