"""Small packs: `pack96` with fewer cells."""

from dataclasses import replace

from bms.config.document import merged
from bms.config.load import load_config
from bms.core import Core
from hil.lockstep.loop import Loop
from hil.plant.string import CellsVariation
from hil.plant.variation import StoreVariation, Variation
from hil.system.systems import system_for


def small_pack(count=6, **settings):
    limits = {"min_voltage_v": 3.0 * count, "max_voltage_v": 4.2 * count}
    own = {
        "reference_power_w": 50.0 * count,
        "store": {"series": count, "limits": limits, "cells": {"probes": {"count": 2}}},
        "contactors": {"precharge_ohm": count / 2, "link_f": 0.1 / count},
    }
    return load_config("pack96", merged(own, settings))


def small_loop(count=6, odd=(), **settings):
    config = small_pack(count, **settings)
    variation = Variation(store=StoreVariation(cells=CellsVariation(odd=list(odd))))
    system = replace(system_for("small", config), variation=variation)
    return Loop(system.rig(tick_s=config.tick_s), Core(config))
