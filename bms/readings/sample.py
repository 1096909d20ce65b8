"""One store's measurements in one tick."""

from collections.abc import Mapping
from dataclasses import dataclass

from bms.bus.receiver import Reading
from bms.config.inputs import Input
from bms.config.store import StoreConfig

_READABLE_C = (-70.0, 150.0)
_READABLE_LIMITS = 4


@dataclass(slots=True)
class Sample:
    """A value is None unless it is valid and fresh. The cells' are None too if not mapped."""

    current_a: float | None
    voltage_v: float | None
    coldest_c: float | None
    hottest_c: float | None
    highest_cell_v: float | None
    lowest_cell_v: float | None
    # Every mapped input has a value.
    complete: bool
    # The time that it stands for, which after a stall is less than the time since the last tick.
    covers_s: float
    inputs: Mapping[str, Reading]


def readable_range(store: StoreConfig, quantity: str) -> tuple[float, float]:
    """The least and the most that a working sensor can read."""
    most_a = _READABLE_LIMITS * max(store.limits.max_charge_a, store.limits.max_discharge_a)
    least_v, most_v = store.readable_v
    ranges = {"current": (-most_a, most_a), "voltage": (least_v, most_v)}
    ranges["temperature"] = _READABLE_C
    return ranges.get(quantity, (least_v / store.series, 2 * most_v / store.series))


def within(mapping: Input, low: float, high: float) -> Input:
    """The mapping with this range, as far as it has none of its own."""
    given = {"min": low if mapping.min is None else mapping.min}
    return mapping.model_copy(update=given | {"max": high if mapping.max is None else mapping.max})


class Sampler:
    def __init__(self, store: StoreConfig, inputs: Mapping[str, Reading]) -> None:
        self._inputs, self._assumed_c = inputs, store.assumed_temperature_c
        self._current, self._voltage = inputs["current"], inputs["voltage"]
        self._temperature = inputs.get("temperature")
        self._highest, self._lowest = inputs.get("highest_cell"), inputs.get("lowest_cell")

    def sample(self, dt_s: float) -> Sample:
        current, highest, lowest = self._current, self._highest, self._lowest
        temperature_c = self._temperature.value if self._temperature else self._assumed_c
        complete = True
        for reading in self._inputs.values():
            if reading.value is None:
                complete = False
        return Sample(
            current.value,
            self._voltage.value,
            temperature_c,
            temperature_c,
            highest.value if highest else None,
            lowest.value if lowest else None,
            complete,
            min(dt_s, current.covered_s()) if dt_s > current.timeout_s else dt_s,
            self._inputs,
        )
