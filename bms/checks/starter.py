"""A first suite of tests for a config, which `bms-hil scenario` and pytest run on its plant."""

import math
from collections.abc import Iterator
from typing import Any

import yaml

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.core import Core
from bms.publish.outputs import fault_signal

Scenario = dict[str, Any]
PYTHON_TEST = '''"""A test in Python. `hil` comes with the pytest plugin of hess-bms."""


def test_a_load_is_served_until_the_current_sensor_fails(hil):
    bench = hil.start({config!r}, temperature_c={temperature_c:g})
    bench.expect("DischargePower2s", above=0, by_s={ready_s:g})
    before_pct = bench.read("plant.store_soc_pct")

    bench.drive(mode="drive", current_a={load_a:.3g})
    bench.advance(3)
    assert bench.read("plant.store_soc_pct") < before_pct

    bench.inject(message="store.inputs.current", spoil="drop")
    bench.expect("StoreSoc", equals="not available", by_s={late_s:g})
    assert bench.read("DischargePower2s") is None
'''
# For a flag to be worked out and sent, and for power limits to come up from zero.
_SLACK_S, _RISE_S = 0.5, 2.0
_DRIVE_S = 30.0


class Starter:
    """`source` is how the tests are to name the config."""

    def __init__(self, config: Config, source: str) -> None:
        self._config, self._source = config, source
        core = Core(config)
        self._faults = {name: f for name, f in core.safety.faults.items() if f.rule.enabled}
        self._inputs = core.receiver.inputs
        self._polled_s = {
            m.config.answer: m.period_s for m in (core.mapped.messages if core.mapped else ())
        }
        slowest_s = max(self._period_s(key) for key in self._inputs)
        self._ready_s = math.ceil(config.startup_s + 2 * slowest_s + _RISE_S)
        self._slack_s = _SLACK_S + 3 * config.tick_s

    def files(self) -> dict[str, str]:
        """By their names."""
        files = {
            f"{name}.scenario.yaml": yaml.safe_dump(
                scenario, sort_keys=False, default_flow_style=None, allow_unicode=True, width=100
            )
            for name, scenario in self.scenarios().items()
        }
        store = self._config.store
        files["test_bench.py"] = PYTHON_TEST.format(
            config=self._source,
            temperature_c=store.assumed_temperature_c,
            ready_s=self._ready_s,
            load_a=-min(store.limits.max_discharge_a / 10, 30 * store.capacity_ah),
            late_s=self._late_s("store.inputs.current"),
        )
        return files

    def scenarios(self) -> dict[str, Scenario]:
        found = dict(self._healthy())
        for name, store in self._config.stores.items():
            found |= self._silences(name)
            found |= self._thresholds(name, store)
        start = {"temperature_c": self._config.store.assumed_temperature_c}
        return {
            name: {"version": 2, "about": each["about"], "config": self._source, "start": start}
            | each
            for name, each in found.items()
        }

    def _period_s(self, key: str) -> float:
        messages = (part.message for part in self._inputs[key].parts)
        return max(self._polled_s.get(m.name) or (m.cycle_time or 100) / 1000 for m in messages)

    def _late_s(self, key: str) -> float:
        reading = self._inputs[key]
        timeout_s = reading.mapping.timeout_s or max(10 * self._period_s(key), reading.timeout_s)
        return round(timeout_s + self._slack_s, 2)

    def _healthy(self) -> Iterator[tuple[str, Scenario]]:
        ready_s = self._ready_s
        yield "starts", {
            "about": "At rest it becomes ready, and offers power both ways.",
            "expect": [
                {"signal": "State", "equals": "Ready", "by_s": ready_s, "until_s": ready_s + 2},
                {"signal": "DischargePower2s", "above": 0, "by_s": ready_s},
                {"signal": "ChargePower2s", "above": 0, "by_s": ready_s},
            ],
        }  # fmt: skip
        yield "drives", {
            "about": "Through a drive nothing trips, no limit is passed, and SOC is honest.",
            "drive": "town",
            "invariants": "all",
            "duration_s": ready_s + 2 * _DRIVE_S,
        }  # fmt: skip

    def _silences(self, store: str) -> Iterator[tuple[str, Scenario]]:
        if not (fault := self._faults.get(f"{store}_signal_late")):
            return
        for quantity in ("current", "voltage"):
            key, at_s = f"{store}.inputs.{quantity}", self._ready_s
            for_s = round(self._late_s(key) + fault.rule.delay_s, 2)
            soc, late_s = f"{store.title()}Soc", round(at_s + for_s, 2)
            yield f"{store}-{quantity}-lost", {
                "about": f"The {store}'s {quantity} stops coming: a fault, and no SOC.",
                "events": [{"at_s": at_s, "message": key, "spoil": "drop"}],
                "expect": [
                    {"signal": soc, "above": 0, "by_s": at_s},
                    {"signal": fault_signal(f"{store}_signal_late"), "equals": 1, "by_s": late_s},
                    {"signal": soc, "equals": "not available", "by_s": late_s},
                ],
                "without": {"fault": f"{store}_signal_late"},
            }  # fmt: skip

    def _thresholds(self, name: str, store: StoreConfig) -> Iterator[tuple[str, Scenario]]:
        step_v = 0.005 * store.limits.max_voltage_v
        rows = {
            "over_voltage": ("voltage", step_v),
            "under_voltage": ("voltage", -step_v),
            "over_temperature": ("temperature", 2.0),
            "under_temperature": ("temperature", -2.0),
        }
        for row, (quantity, beyond) in rows.items():
            key, fault = f"{name}.inputs.{quantity}", self._faults.get(f"{name}_{row}")
            if fault is None or key not in self._inputs:
                continue
            reading, at_s = float(f"{fault.threshold + beyond:.5g}"), self._ready_s
            if reading <= 0 and quantity == "voltage":
                continue
            by_s = at_s + 2 * self._period_s(key) + fault.rule.delay_s + self._slack_s
            flag = fault_signal(f"{name}_{row}")
            yield f"{name}-{row.replace('_', '-')}", {
                "about": f"The {name}'s {quantity} reads {reading:g}, past its threshold.",
                "events": [{"at_s": at_s, "signal": key, "set": reading}],
                "expect": [
                    {"signal": flag, "equals": 0, "by_s": at_s},
                    {"signal": flag, "equals": 1, "by_s": round(by_s, 2)},
                ],
                "without": {"fault": f"{name}_{row}"},
            }  # fmt: skip
