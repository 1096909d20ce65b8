"""What a scenario can do to a whole pack, and its true values."""

from collections.abc import Callable, Sequence
from typing import cast

from bms.errors import InputError
from hil.plant.actuators import SwitchFault
from hil.plant.link import LinkedNet
from hil.plant.net import Net
from hil.plant.string import CellFlaw, String
from hil.scenarios.schema import ScenarioEvent
from hil.system.rig import Rig


def string_of(net: Net) -> String:
    """The first store whose cells are emulated one by one."""
    for store in net.stores:
        if isinstance(store, String):
            return store
    raise InputError("the config maps no cells")


def link_of(net: Net) -> LinkedNet:
    if not isinstance(net, LinkedNet):
        raise InputError("the config has no contactors")
    return net


def check_flaw(event: ScenarioEvent, net: Net) -> None:
    if event.contactor:
        link_of(net)
    if event.cell and event.cell > (count := string_of(net).cells):
        raise InputError(f"there is no cell {event.cell} among {count}")


def set_flaws(net: Net, holding: Sequence[ScenarioEvent]) -> None:
    """Everything is healthy, but for these events; the latest one wins."""
    if isinstance(net, LinkedNet):
        flaws = {str(event.contactor): event.flaw for event in holding if event.contactor}
        for name, contactor in net.contactors.items():
            contactor.fault = cast(SwitchFault, flaws.get(name, "none"))
    if any(isinstance(store, String) for store in net.stores):
        string_of(net).flaws = {e.cell - 1: cast(CellFlaw, e.flaw) for e in holding if e.cell}


def ramp_cells(net: Net, holding: Sequence[ScenarioEvent], now_s: float) -> None:
    ramps = (event for event in holding if event.cell and event.ramp is not None)
    string_of(net).errors_v = {(e.cell or 0) - 1: e.ramped(now_s) for e in ramps}


TRUTHS: dict[str, Callable[[Rig], float]] = {
    "plant.highest_cell_v": lambda rig: string_of(rig.net).highest_cell_v,
    "plant.lowest_cell_v": lambda rig: string_of(rig.net).lowest_cell_v,
    "plant.bleeding_cells": lambda rig: len(string_of(rig.net).bleeding),
    "plant.link_voltage_v": lambda rig: link_of(rig.net).link_v,
    "plant.connected": lambda rig: link_of(rig.net).joined,
    "plant.closed_on_v": lambda rig: link_of(rig.net).closed_on_v,
    "plant.opened_on_a": lambda rig: link_of(rig.net).opened_on_a,
    "plant.resistor_j": lambda rig: link_of(rig.net).resistor_j,
}
