"""What a user of the second release may have written: benches for its hess.dbc."""

import json
import math
import os
import sys
from functools import cache
from pathlib import Path

import bms
from tests.release import user as first
from tests.release.user import CELL_AT_REST, EXTENDED, HYBRID_AT_REST, _crc

FILES = Path(__file__).parent / "files"
OWN = "tests.release.user:Odometer"
CONTACTORS = ("Minus", "Precharge", "Plus")
PACK_AT_REST = {
    "VCU_Command": HYBRID_AT_REST["VCU_Command"],
    "VCU_Contactors": {"ContactorRequest": 0},
    "Store_Electrical": {"StoreCurrent": 0.0, "StoreVoltage": 96 * 3.8},
    "Contactor_Status": {f"{name}Position": 0 for name in CONTACTORS}
    | {"InterlockLoop": 1, "LinkVoltage": 0.0},
    "Pack_Insulation": {"InsulationResistance": 5000},
    "Store_CellVoltages": {"StoreCellGroup": 0} | {f"StoreGroupCell{n}": 3.8 for n in (1, 2, 3)},
    "Store_Probes": {"StoreProbeGroup": 0} | {f"StoreGroupProbe{n}": 25.0 for n in (1, 2, 3)},
}


@cache
def facts():
    return json.loads((FILES / "facts.json").read_text("utf-8"))


def released_dbc(name="hess.dbc"):
    return first.released_dbc(FILES / "init" / name)


def frame(name, count, values):
    message = released_dbc().get_message_by_name(name)
    data = message.encode({**values, "Crc": 0, "Counter": count % 16})
    return message.frame_id | EXTENDED, bytes([_crc(message, data)]) + data[1:]


def python(*arguments):
    """What `subprocess` needs to start a Python that finds this `bms`, and these tests."""
    roots = (Path(bms.__file__).parents[1], Path(__file__).parents[3])
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots)), "PYTEST_ADDOPTS": ""}
    return {"args": [sys.executable, *map(str, arguments)], "env": env, "text": True}


class Bench(first.Bench):
    """The first release's bench, rebuilt for version 2 of the DBC."""

    def hear(self, frames):
        known = {message.frame_id | EXTENDED: message for message in released_dbc().messages}
        for key, data in frames:
            if message := known.get(key):
                assert data[0] == _crc(message, data)
                for name, value in message.decode(data).items():
                    self.heard[name] = value if isinstance(value, int | float) else str(value)
        return self.heard

    def _frame(self, name):
        values = {key: self.values.get(key, usual) for key, usual in self.messages[name].items()}
        return frame(name, self.ticks, values)


class PackBench(Bench):
    """96 resting cells, and contactors that obey at once, with 50 Ω and 1 mF behind them."""

    def __init__(self, core, cells_v=(3.8,) * 96, **values):
        super().__init__(core, PACK_AT_REST, StoreVoltage=sum(cells_v), **values)
        self.cells_v, self.link_v = cells_v, 0.0
        # The last that was told of each cell, and each state of the contactors in its turn.
        self.cells, self.states = {}, []

    def run(self, duration_s, **values):
        for _ in range(round(duration_s / 0.01)):
            super().run(0.01, **self._wiring() | self._monitor() | values)
            if number := self.heard.get("StoreCellNumber"):
                kinds = ("Soc", "Capacity", "Resistance", "Finding")
                self.cells[number] = {kind: self.heard[f"StoreCell{kind}"] for kind in kinds}
            if (state := self.heard.get("ContactorState")) and self.states[-1:] != [state]:
                self.states.append(state)
        return self.heard

    def _wiring(self):
        closed = {name: self.heard.get(f"{name}Command") == "Close" for name in CONTACTORS}
        pack_v, current_a = sum(self.cells_v), 0.0
        if closed["Minus"] and closed["Plus"]:
            assert self.link_v > 0.95 * pack_v, "closed onto a link that was not charged"
            self.link_v = pack_v
        elif closed["Minus"] and closed["Precharge"]:
            self.link_v += (self.link_v - pack_v) * math.expm1(-0.01 / 0.05)
            current_a = (self.link_v - pack_v) / 50
        else:
            self.link_v *= math.exp(-0.01 / 0.5)
        positions = {f"{name}Position": int(is_closed) for name, is_closed in closed.items()}
        return positions | {"LinkVoltage": self.link_v, "StoreCurrent": current_a}

    def _monitor(self):
        group = self.ticks % 32
        cells = {f"StoreGroupCell{n + 1}": self.cells_v[3 * group + n] for n in range(3)}
        return cells | {"StoreCellGroup": group, "StoreProbeGroup": self.ticks % 4}


def config_of(state):
    if state in ("hybrid", "pack96"):
        return bms.load_config(
            FILES / "init" / ("bms.yaml" if state == "hybrid" else "pack96.yaml")
        )
    estimator = OWN if state == "own" else state
    return bms.load_config(FILES / "cell.yaml", {"store": {"estimator": estimator}})


def bench_of(state, core, values):
    if state == "pack96":
        return PackBench(core, **values)
    return Bench(core, HYBRID_AT_REST if state == "hybrid" else CELL_AT_REST, **values)
