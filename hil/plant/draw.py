"""Draws a plant at random. The ranges are those of docs/campaign.md."""

import random
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

from hil.plant.variation import Variation

Age = Literal["new", "aged", "any"]
_CAPACITY_PCT = {"new": (95, 105), "aged": (75, 90), "any": (75, 105)}
_RESISTANCE_PCT = {"new": (80, 120), "aged": (140, 220), "any": (80, 220)}
_DCDC_LAG_S = 0.15


class Dice(random.Random):
    """Its numbers have three figures, so that a file holds them exactly and reads well."""

    def between(self, low: float, high: float) -> float:
        return float(f"{self.uniform(low, high):.3g}")

    def often(self, low: float, high: float, chance: float = 0.5) -> float:
        """Zero otherwise: a flaw's absence is a case of its own, as with a sensor without noise."""
        return self.between(low, high) if self.random() < chance else 0.0


def draw_variation(
    seed: int,
    limits: Sequence[Mapping[str, float]],
    switch_ohm: float,
    dcdc_a: float,
    age: Age = "any",
    strung: Collection[str] = (),
    contactors: bool = False,
) -> Variation:
    """`limits` are each store's, and with the actuators' ratings they scale the flaws."""
    dice = Dice(f"plant {seed}")
    names = ("store", "battery")
    plant: dict[str, Any] = {
        name: _store(dice, each, age) for name, each in zip(names, limits, strict=False)
    }
    plant["frames"] = {"jitter_s": dice.often(0.001, 0.015), "bunch_s": dice.often(0.015, 0.04)}
    plant["vcu"] = {"late_s": dice.often(0.01, 0.3, 0.8)}
    if len(limits) > 1:
        plant |= {"switch": _switch(dice, switch_ohm), "dcdc": _dcdc(dice, dcdc_a)}
    if contactors:
        plant |= {
            "switch": _switch(dice, switch_ohm),
            "link_capacitance_pct": dice.between(70, 130),
        }
    for name in strung:
        plant[name]["cells"] = _cells(dice)
    if contactors:
        plant["link_filter_s"] = dice.often(0.001, 0.01)
    return Variation.model_validate(plant)


def _store(dice: Dice, limits: Mapping[str, float], age: Age) -> dict[str, Any]:
    most_a, most_v = limits["max_discharge_a"], limits["max_voltage_v"]
    return {
        "capacity_pct": dice.between(*_CAPACITY_PCT[age]),
        "resistance_pct": dice.between(*_RESISTANCE_PCT[age]),
        "ocv_shift_pct": dice.between(-1, 1),
        "time_constant_pct": dice.between(60, 160),
        "sensors": {
            "current_noise_a": dice.often(0, 0.002 * most_a),
            "voltage_noise_v": dice.often(0, 0.0005 * most_v),
            "current_step_a": dice.often(0, 0.002 * most_a),
            "voltage_step_v": dice.often(0, 0.002 * most_v),
            "temperature_step_c": dice.choice([0.0, 0.5, 1.0]),
            "skew_s": dice.often(-0.02, 0.02),
            "wake_s": dice.often(0.1, 1.0, 0.15),
        },
    }


def _cells(dice: Dice) -> dict[str, Any]:
    return {
        "seed": dice.randrange(10_000),
        "soc_spread_pct": dice.between(0, 3),
        "capacity_spread_pct": dice.between(0, 3),
        "resistance_spread_pct": dice.between(0, 10),
        "error_v": dice.between(0, 0.0015),
        "noise_v": dice.often(0, 0.001),
        "wire_ohm": dice.between(0.01, 0.1),
    }


def _switch(dice: Dice, ohm: float) -> dict[str, Any]:
    return {
        "ohm": dice.between(ohm / 1.8, 5 * ohm / 1.8),
        "close_s": dice.between(0.02, 0.12),
        "open_s": dice.between(0.02, 0.12),
        "bounce_s": dice.often(0.005, 0.03),
        "wake_s": dice.often(0.1, 1.0, 0.15),
    }


def _dcdc(dice: Dice, rated_a: float) -> dict[str, Any]:
    delay_s = dice.often(0.01, 0.05)
    lag_s = dice.between(0.01, _DCDC_LAG_S - delay_s)
    return {
        "delay_s": delay_s,
        "lag_s": lag_s,
        "stop_s": dice.choice([0.0, lag_s]),
        "ripple_a": dice.often(0, 0.025 * rated_a),
        "gain_pct": dice.between(95, 105),
        "max_current_a": dice.between(0.8 * rated_a, 1.1 * rated_a),
        "precharges": True,
        "wake_s": dice.often(0.1, 1.0, 0.15),
    }
