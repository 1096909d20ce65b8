"""Gathers one store's inputs into its sample."""

from collections.abc import Callable, Mapping

from bms.bus import e2e
from bms.bus.reading import Computed, Operand, Reading
from bms.config.inputs import Input
from bms.config.store import StoreConfig
from bms.readings.cells import READABLE_C, CellReader, CellSample
from bms.readings.sample import Sample
from bms.readings.terminals import Terminals

_READABLE_LIMITS = 4
# Behind an open contactor a sensor reads zero, give or take this share of its range.
_OPEN_SHARE = 0.02
# An optional temperature that is sent at all has this long to come, before one is assumed.
_OPTIONAL_WAIT_S = 0.5


def readable_range(store: StoreConfig, quantity: str) -> tuple[float, float]:
    """The least and the most that a working sensor can read."""
    most_a = _READABLE_LIMITS * store.limits.largest_a
    least_v, most_v = store.readable_v
    ranges = {"current": (-most_a, most_a), "voltage": (least_v, most_v)}
    ranges |= {"temperature": READABLE_C, "connected": (0, 1)}
    if store.inputs.behind_contactor or store.inputs.connected:
        ranges["voltage"] = (-_OPEN_SHARE * most_v, most_v)
    return ranges.get(quantity, (least_v / store.series, 2 * most_v / store.series))


def within(mapping: Input, low: float, high: float) -> Input:
    """The mapping with this range, as far as it has none of its own."""
    given = {"min": low if mapping.min is None else mapping.min}
    return mapping.model_copy(update=given | {"max": high if mapping.max is None else mapping.max})


class Sampler:
    def __init__(
        self,
        store: StoreConfig,
        inputs: Mapping[str, Reading],
        tell: Callable[[str], None],
        always_joined: bool,
        cells: CellReader | None = None,
    ) -> None:
        """`always_joined` is the fast store of two, or a pack whose contactors are ours."""
        self._all, self._assumed_c, self._report = inputs, store.assumed_temperature_c, tell
        self._current, self._voltage = inputs["current"], inputs["voltage"]
        self._temperature = probes = inputs.get("temperature")
        self._highest, self._lowest = inputs.get("highest_cell"), inputs.get("lowest_cell")
        self._connected = inputs.get("connected")
        self._inputs = inputs
        self._optional = probes if probes and probes.mapping.optional else None
        if self._optional:
            self._inputs = {name: r for name, r in inputs.items() if r is not probes}
        self._one_probe = probes if isinstance(probes, Operand) and not self._optional else None
        self._waited_s, self._cells = 0.0, cells
        self._contactor = True if self._connected else store.inputs.behind_contactor
        # The sensors of hess.dbc are at the store's terminals.
        if self._contactor is None and (
            always_joined or e2e.data_id(self._voltage.message) is not None
        ):
            self._contactor = False
        self._terminals = Terminals(store, self._contactor, self._current, self._voltage)
        self._told_apart = self._contactor is not None
        # In a replay, a cell or a probe that a logger missed does not stop SOC.
        self.does_without_cells = False
        _hold_each_cell_to_its_share(self._voltage, store)

    def sample(self, now_s: float, dt_s: float) -> Sample:
        current, highest, lowest = self._current, self._highest, self._lowest
        if probe := self._one_probe:
            coldest_c = hottest_c = probe.value
        else:
            coldest_c, hottest_c = self._temperatures_c(dt_s)
        complete = hottest_c is not None
        for reading in self._inputs.values():
            if reading.value is None:
                complete = False
        sample = Sample(
            current.value,
            self._voltage.value,
            coldest_c,
            hottest_c,
            highest.value if highest else None,
            lowest.value if lowest else None,
            complete,
            min(dt_s, current.covered_s()) if dt_s > current.timeout_s else dt_s,
            self._inputs,
            False,
            not probe and "temperature" not in self._inputs,
        )
        if self._cells:
            self._add_cells(sample, self._cells.read(now_s, sample.voltage_v, sample.current_a))
        if not (complete and self._terminals.needs_no_watching):
            self._check_voltage(now_s, sample)
        return sample

    def _add_cells(self, sample: Sample, cells: CellSample) -> None:
        """The extremes are known only while every cell, or every probe, is."""
        sample.cells, volts = cells, cells.voltages.extremes
        if volts:
            sample.lowest_cell_v, sample.highest_cell_v = volts.lowest, volts.highest
        if cells.probes and not (self.does_without_cells and cells.probes.unknown):
            sample.is_assumed = False
            probes, coldest_c, hottest_c = cells.probes.extremes, sample.coldest_c, sample.hottest_c
            if probes is None or coldest_c is None or hottest_c is None:
                sample.coldest_c = sample.hottest_c = None
            elif self._temperature is None or self._optional:
                sample.coldest_c, sample.hottest_c = probes.lowest, probes.highest
            else:
                sample.coldest_c = min(coldest_c, probes.lowest)
                sample.hottest_c = max(hottest_c, probes.highest)
        elif cells.probes and (read_c := [c for c in cells.probes.values if c == c]):
            sample.is_assumed, sample.coldest_c, sample.hottest_c = False, min(read_c), max(read_c)
        sample.complete &= (
            volts is not None or self.does_without_cells
        ) and sample.hottest_c is not None

    def _temperatures_c(self, dt_s: float) -> tuple[float | None, float | None]:
        if self._optional and not self._optional_has_come(dt_s):
            assumed_c = self._assumed_c if self._waited_s >= _OPTIONAL_WAIT_S else None
            return assumed_c, assumed_c
        probes = self._temperature
        if probes is None:
            return self._assumed_c, self._assumed_c
        if probes.value is not None and isinstance(probes, Computed) and probes.extremes:
            return probes.extremes
        return probes.value, probes.value

    def _optional_has_come(self, dt_s: float) -> bool:
        """From then on it is needed like any other."""
        assert self._optional is not None
        if any(part.is_heard for part in self._optional.parts):
            self._optional, self._inputs = None, self._all
            return True
        if self._current.updates and self._waited_s < _OPTIONAL_WAIT_S:
            self._waited_s += dt_s
            if self._waited_s >= _OPTIONAL_WAIT_S:
                self._report(f"sends no temperature, so {self._assumed_c:g} °C is assumed")
        return False

    def _check_voltage(self, now_s: float, sample: Sample) -> None:
        terminals, current_a, voltage_v = self._terminals, sample.current_a, sample.voltage_v
        if self._connected and self._connected.value == 0:
            terminals.part()
        elif current_a is None or voltage_v is None:
            voltage = self._voltage
            is_dead = voltage.out_of_range and (voltage.last or 0.0) < voltage.min
            terminals.part() if is_dead else terminals.interrupt()
            return
        else:
            coldest_c = self._assumed_c if sample.coldest_c is None else sample.coldest_c
            sample.voltage_v = terminals.check(
                now_s, sample.covers_s, current_a, voltage_v, coldest_c
            )
            if terminals.is_joined:
                return
        sample.apart, sample.complete = True, False
        if voltage_v is not None and terminals.is_impossible(voltage_v):
            # A sender that is starting up is no more right about the current.
            sample.current_a = None
        elif self._contactor and not terminals.is_flowing(current_a or 0.0):
            sample.voltage_v = None
        elif terminals.was_apart and not self._told_apart:
            self._told_apart = True
            self._report(
                f"reads {voltage_v:.4g} V, which its current does not explain. That is taken for "
                "an open contactor, and SOC is unknown until the voltage is back and steady. Set "
                "inputs.behind_contactor to true or false, to say where it is measured"
            )


def _hold_each_cell_to_its_share(voltage: Reading, store: StoreConfig) -> None:
    """One cell that reads zero, as many do at start-up, would only make the sum a little low."""
    if isinstance(voltage, Computed) and voltage.is_sum and not voltage.mapping.offset:
        count, least_v = len(voltage.terms), store.inputs.voltage.min
        least_v = store.readable_v[0] if least_v is None else least_v
        if store.series % count == 0:
            voltage.term_range = (least_v / count, 2 * voltage.max / count)
