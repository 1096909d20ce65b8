"""What a campaign draws for a whole pack: the faults of its cells and its contactors."""

from collections.abc import Iterator
from typing import Any, get_args

from bms.config.schema import Config
from hil.plant.draw import Dice
from hil.plant.link import CONTACTORS
from hil.plant.string import CellFlaw
from hil.scenarios.schema import FROZEN
from hil.wiring.harness import Harness


def cell_faults(dice: Dice, config: Config, harness: Harness) -> Iterator[dict[str, Any]]:
    if store := next((store for store in config.stores.values() if store.cells), None):
        for flaw in get_args(CellFlaw):
            yield {"cell": dice.randint(1, store.series), "flaw": flaw}
        yield {"cell": dice.randint(1, store.series), "flaw": "shorted", "for_s": 5.0}
        for flaw in ("loose_wire", "high"):
            drifts = {"flaw": flaw, "ramp": dice.between(-0.04, 0.04), "for_s": 15.0}
            yield {"cell": dice.randint(2, store.series)} | drifts
        for name, sender in harness.sends.items():
            if ".cells." in sender.pages[0].wires[0].key:
                yield {"message": name, "spoil": "drop"}


def contactor_faults(dice: Dice, config: Config, harness: Harness) -> Iterator[dict[str, Any]]:
    if config.contactors:
        for flaw in ("welded", "welded_silently", "stuck_open"):
            yield from ({"contactor": dice.choice(CONTACTORS), "flaw": flaw} for _ in range(2))
        reported = [name for name in CONTACTORS if getattr(config.contactors, name)]
        if reported:
            yield {
                "signal": f"contactors.{dice.choice(reported)}",
                "set": dice.choice([0, 1, FROZEN]),
            }
        link_v = dice.choice([FROZEN, dice.between(0, config.store.limits.max_voltage_v)])
        yield {"signal": "contactors.link_voltage", "set": link_v}
    if config.interlock:
        yield {"signal": "interlock", "set": 0}
    if config.insulation:
        yield {"signal": "insulation", "set": dice.between(0, config.store.limits.max_voltage_v)}
