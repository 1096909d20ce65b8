"""The faults that a campaign draws from, scaled to the store and named as the config maps them."""

from collections.abc import Iterator
from typing import Any

from bms.bus import e2e
from bms.config.schema import Config
from hil.campaign.pack import cell_faults, contactor_faults
from hil.plant.draw import Dice
from hil.scenarios.schema import FROZEN, NOT_AVAILABLE
from hil.scenarios.tamper import spoilable
from hil.wiring.harness import Harness

Action = dict[str, Any]


def draw_fault(dice: Dice, config: Config, harness: Harness) -> Action:
    """First a kind, then one of that kind, so that a kind with many members crowds out no other."""
    kinds = [list(kind(dice, config, harness)) for kind in KINDS]
    return dice.choice(dice.choice([kind for kind in kinds if kind]))


def _inputs(config: Config) -> list[str]:
    inputs = config.mapped_inputs()
    return [".".join(keys) for keys, _ in inputs if config.vcu.required or keys[0] != "vcu"]


def _spoilt_frames(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    read = set(_inputs(config))
    for sender in harness.sends.values():
        if any(wire.key in read for page in sender.pages for wire in page.wires):
            ways = ["drop", *spoilable(sender.pages[0])]
            if e2e.data_id(sender.message) is None:
                ways.remove("length")
            yield {"message": sender.message.name, "spoil": dice.choice(ways)}


def _failed_sensors(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    for key in _inputs(config):
        if harness.channels[key].wires:
            yield {"signal": key, "set": NOT_AVAILABLE}
    for name, store in config.stores.items():
        if store.inputs.temperature:
            wrong_c = [store.limits.max_temperature_c + 10, store.limits.min_temperature_c - 5]
            yield {"signal": f"{name}.inputs.temperature", "set": dice.choice(wrong_c)}


def _in_range_faults(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    for name, store in config.stores.items():
        current, voltage, limits = f"{name}.inputs.current", f"{name}.inputs.voltage", store.limits
        span_v = limits.max_voltage_v - limits.min_voltage_v
        for key, most in ((current, 0.5 * limits.max_discharge_a), (voltage, 0.6 * span_v)):
            yield {"signal": key, "set": FROZEN}
            yield {"signal": key, "add": dice.between(-most, most)}
            yield {"signal": key, "scale": 0.0}
            yield {"signal": key, "ramp": dice.between(-most / 5, most / 5)}
        yield {"signal": current, "scale": -1.0}
        yield {"signal": current, "scale": dice.between(0.3, 2)}


def _actuators(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    if config.battery:
        yield from ({"switch": fault} for fault in ("welded", "welded_silently", "stuck_open"))
        yield from ({"dcdc": fault} for fault in ("dead", "stuck"))
        yield {"signal": "switch.feedback", "set": dice.choice([0, 1, FROZEN])}
        if harness.channels["switch.feedback"].reading.signal.length > 1:
            yield {"signal": "switch.feedback", "raw": 2}
        yield {"signal": "dcdc.feedback", "set": dice.choice([0, FROZEN])}


def _surroundings(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    yield from ({"bus": "second_bms"}, {"vcu": "ignore_limits"})


def _hazards(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    """A charger or a load of any size that hears no limit, and a store that runs hot."""
    limits = config.store.limits
    for most_a in (limits.max_discharge_a, -limits.max_charge_a):
        yield {"load_a": float(f"{most_a * 10 ** dice.uniform(-1.7, 0.2):.3g}"), "for_s": 10.0}
    heated = [
        n for n, s in config.stores.items() if s.inputs.temperature or (s.cells and s.cells.probes)
    ]
    if heated:
        yield {"heat": dice.choice(heated), "ramp": dice.between(0.3, 6), "for_s": 8.0}


def _outages(dice: Dice, config: Config, harness: Harness) -> Iterator[Action]:
    yield from ({"bms": "stalled"}, {"bus": "unplugged"})


# The actuators fall safe in an outage, and coming back from that has the most ways to go wrong.
KINDS = [
    _spoilt_frames,
    _failed_sensors,
    _in_range_faults,
    _actuators,
    _surroundings,
    _outages,
    _outages,
]
KINDS += [_hazards, _hazards, cell_faults, contactor_faults]
