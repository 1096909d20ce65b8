"""The faults of one store."""

from collections.abc import Mapping

from bms.bus.receiver import Reading
from bms.config.faults import StoreFaults
from bms.protection.fault import Fault, Hits, check_all
from bms.protection.plausibility import Plausibility
from bms.store import Store


class StoreGuard:
    """Passes a store the readings that can be trusted, and watches them."""

    def __init__(self, store: Store, rules: StoreFaults, inputs: Mapping[str, Reading]) -> None:
        self.store = store
        prefix = f"{store.name}.inputs."
        self.readings = {k.removeprefix(prefix): r for k, r in inputs.items() if prefix in k}
        self._all = list(self.readings.values())
        self._current, self._voltage = self.readings["current"], self.readings["voltage"]
        self._temperature = self.readings.get("temperature")
        self._highest, self._lowest = map(self.readings.get, ("highest_cell", "lowest_cell"))
        self._current.averaged = True
        self._set_ranges()
        self._plausibility = Plausibility(store)
        self._rest_a = store.config.rest_current_a
        self.trusted = True

        def fault(name: str, hits: Hits, usual: float = 0.0, below: bool = False) -> Fault:
            return Fault(f"{store.name}_{name}", getattr(rules, name), hits, usual, below)

        limits, cells = store.config.limits, store.config.series
        self.over_voltage = fault("over_voltage", Hits.CHARGE, 1.015 * limits.max_voltage_v)
        self.under_voltage = fault(
            "under_voltage", Hits.DISCHARGE, 0.98 * limits.min_voltage_v, below=True
        )
        self.faults = [
            self.over_voltage,
            self.under_voltage,
            fault("cell_over_voltage", Hits.CHARGE, 1.03 * limits.max_voltage_v / cells),
            fault("cell_under_voltage", Hits.DISCHARGE, 0.95 * limits.min_voltage_v / cells, True),
            fault("charge_over_current", Hits.CHARGE, 1.1 * limits.max_charge_a),
            fault("discharge_over_current", Hits.DISCHARGE, 1.1 * limits.max_discharge_a),
            fault("over_temperature", Hits.CURRENT, limits.max_temperature_c),
            fault("under_temperature", Hits.CURRENT, limits.min_temperature_c, below=True),
            fault("cold_charging", Hits.CHARGE, 0.05 * limits.max_charge_a),
            fault("signal_late", Hits.READINGS),
            fault("signal_range", Hits.READINGS),
            stuck := fault("signal_stuck", Hits.READINGS),
            implausible := fault("signal_implausible", Hits.READINGS),
            fault("current_reversed", Hits.READINGS),
        ]
        self._stuck, self._implausible = stuck, implausible

    def _set_ranges(self) -> None:
        config = self.store.config
        limits = config.limits
        most_a = 4 * max(limits.max_charge_a, limits.max_discharge_a)
        least_v, most_v = config.readable_v
        ranges = {"current": (-most_a, most_a), "voltage": (least_v, most_v)}
        ranges["temperature"] = (-70.0, 150.0)
        for name, reading in self.readings.items():
            low, high = ranges.get(name, (least_v / config.series, 2 * most_v / config.series))
            reading.min = low if reading.mapping.min is None else reading.min
            reading.max = high if reading.mapping.max is None else reading.max

    def _temperature_c(self) -> float | None:
        reading = self._temperature
        return reading.value if reading else self.store.config.assumed_temperature_c

    def feed(self, dt_s: float, ignition: bool) -> None:
        store, temperature_c = self.store, self._temperature_c()
        current_a, voltage_v = self._current.value, self._voltage.value
        # With the ignition off the sensors may be off too; but a charger's current still counts.
        resting = not ignition and abs(current_a or 0.0) <= self._rest_a
        raised = self._stuck.active, self._implausible.active
        if dt_s > self._current.timeout_s:
            # After a stall the readings stand only for the time that their frames can cover.
            seen_s = min(dt_s, self._current.covered_s())
            store.miss(dt_s - seen_s, None, resting)
            self._plausibility.update(0.0, None, None, None, *raised)
            dt_s = seen_s
        if (
            current_a is None
            or voltage_v is None
            or temperature_c is None
            or not self.trusted
            or (self._highest is not None and self._highest.value is None)
            or (self._lowest is not None and self._lowest.value is None)
        ):
            store.miss(dt_s, current_a, resting)
        elif resting:
            store.sleep(dt_s, current_a, voltage_v, temperature_c)
        else:
            store.update(dt_s, current_a, voltage_v, temperature_c)
        self._plausibility.update(dt_s, current_a, voltage_v, temperature_c, *raised)

    def check(self, dt_s: float, expected: bool) -> list[Fault]:
        """The faults that changed. Silence is a fault only while readings are `expected`."""
        current_a, voltage_v = self._current.value, self._voltage.value
        temperature_c, plausibility = self._temperature_c(), self._plausibility
        lateness, out_of_range = 0.0, 0
        for reading in self._all:
            out_of_range += reading.out_of_range
            if reading.lateness > lateness:
                lateness = reading.lateness
        cold_a = None
        if current_a is not None and temperature_c is not None:
            is_cold = temperature_c < self.store.config.limits.min_charge_temperature_c
            cold_a = current_a if is_cold else 0.0
        values = (
            voltage_v,
            voltage_v,
            self._highest.value if self._highest else 0.0,
            self._lowest.value if self._lowest else float("inf"),
            current_a,
            None if current_a is None else -current_a,
            temperature_c,
            temperature_c,
            cold_a,
            lateness if expected else 0.0,
            out_of_range,
            plausibility.stuck_pct,
            plausibility.unexplained_pct,
            plausibility.reversed_votes,
        )
        return check_all(self.faults, values, dt_s)

    def describe(self) -> str:
        """The readings behind a fault, for the log."""
        return ", ".join(
            f"{name} {'never seen' if r.last is None else format(r.last, '.5g')}"
            + (" (out of range)" if r.out_of_range else "")
            + (" (late)" if r.last is not None and r.lateness > 1 else "")
            for name, r in self.readings.items()
        )
