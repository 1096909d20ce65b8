"""The faults that a campaign draws from, scaled to the store and named as the config maps them."""

from collections.abc import Iterator
from typing import Any

from bms.config.inputs import Input
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.dbc import find_signal, load_dbcs
from hil.plant.draw import Dice
from hil.scenarios.schema import FROZEN, NOT_AVAILABLE

Action = dict[str, Any]


def draw_fault(dice: Dice, config: Config) -> Action:
    """First a kind, then one of that kind, so that a kind with many members crowds out no other."""
    kinds = [list(kind(dice, config)) for kind in KINDS]
    return dice.choice(dice.choice([kind for kind in kinds if kind]))


def _inputs(config: Config) -> list[Input]:
    inputs = config.mapped_inputs()
    return [m for keys, m in inputs if config.vcu.required or keys[0] != "vcu"]


def _spoilt_frames(dice: Dice, config: Config) -> Iterator[Action]:
    messages = load_dbcs(config.bus.dbc)
    for name in dict.fromkeys(find_signal(messages, m.signal)[0].name for m in _inputs(config)):
        yield {"message": name, "spoil": dice.choice(["drop", "drop", "crc", "counter", "length"])}


def _failed_sensors(dice: Dice, config: Config) -> Iterator[Action]:
    for mapping in _inputs(config):
        yield {"signal": mapping.signal, "set": NOT_AVAILABLE}
    for store in config.stores.values():
        if probe := store.inputs.temperature:
            limits = store.limits
            wrong_c = dice.choice([limits.max_temperature_c + 10, limits.min_temperature_c - 5])
            yield {"signal": probe.signal, "set": (wrong_c - probe.offset) / probe.scale}


def _lies(dice: Dice, config: Config) -> Iterator[Action]:
    for store in config.stores.values():
        yield from _lies_of(dice, store)


def _lies_of(dice: Dice, store: StoreConfig) -> Iterator[Action]:
    current, voltage, limits = store.inputs.current, store.inputs.voltage, store.limits
    span_v = limits.max_voltage_v - limits.min_voltage_v
    for mapping, most in ((current, 0.5 * limits.max_discharge_a), (voltage, 0.6 * span_v)):
        yield {"signal": mapping.signal, "set": FROZEN}
        yield {"signal": mapping.signal, "add": dice.between(-most, most) / mapping.scale}
        yield {"signal": mapping.signal, "scale": 0.0}
    yield {"signal": current.signal, "scale": -1.0}
    yield {"signal": current.signal, "scale": dice.between(0.3, 2)}


def _actuators(dice: Dice, config: Config) -> Iterator[Action]:
    if config.battery:
        yield from ({"switch": fault} for fault in ("welded", "welded_silently", "stuck_open"))
        yield from ({"dcdc": fault} for fault in ("dead", "stuck"))
        yield {"signal": config.switch.feedback.signal, "set": dice.choice([0, 1, FROZEN])}
        yield {"signal": config.switch.feedback.signal, "raw": 2}
        yield {"signal": config.dcdc.feedback.signal, "set": dice.choice([0, FROZEN])}


def _surroundings(dice: Dice, config: Config) -> Iterator[Action]:
    yield from ({"bms": "stalled"}, {"bus": "unplugged"})
    yield dice.choice([{"bus": "second_bms"}, {"vcu": "ignore_limits"}])


KINDS = [_spoilt_frames, _failed_sensors, _lies, _actuators, _surroundings]
