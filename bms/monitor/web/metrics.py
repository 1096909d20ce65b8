"""A snapshot as Prometheus metrics, in base units. What is not known has no sample."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.exposition import generate_latest
from prometheus_client.registry import Collector

from bms.monitor.signals import in_snake_case
from bms.monitor.web.snapshot import Snapshot, StoreNow


class Metric(NamedTuple):
    meaning: str
    scale: float = 1.0


_RATIO, _JOULES = 0.01, 3600.0
METRICS = {
    "up": Metric("1 while a BMS is heard."),
    "estimated_here": Metric("1 while SOC, limits and faults are the monitor's own, not a BMS's."),
    "link_up": Metric("1 while the monitor's link to the bus works."),
    "bus_load_ratio": Metric("Share of the bus that is used.", _RATIO),
    "stale_inputs": Metric("Number of needed inputs that have no value."),
    "state": Metric("1 for the state that the BMS is in."),
    "waiting": Metric("1 for why the VCU is offered nothing yet."),
    "fault": Metric("1 while the fault is active."),
    "system_soc_ratio": Metric("State of charge of all stores together.", _RATIO),
    "system_energy_joules": Metric("Assured energy that the VCU may draw or push.", _JOULES),
    "system_expected_energy_joules": Metric("The best estimate of that energy.", _JOULES),
    "power_limit_watts": Metric("Power that the VCU may hold for the horizon."),
    "power_limit_set_by": Metric("1 for what sets the limit."),
    "soc_ratio": Metric("State of charge.", _RATIO),
    "soc_sigma_ratio": Metric("One sigma of the state of charge.", _RATIO),
    "current_amperes": Metric("Current; charging is positive."),
    "voltage_volts": Metric("Terminal voltage."),
    "temperature_celsius": Metric("Temperature."),
    "energy_joules": Metric("Available energy of one store.", _JOULES),
    "capacity_ratio": Metric("Learnt capacity over the configured one.", _RATIO),
    "capacity_sigma_ratio": Metric("One sigma of the learnt capacity.", _RATIO),
    "resistance_ratio": Metric("Learnt resistance over the configured one.", _RATIO),
    "resistance_sigma_ratio": Metric("One sigma of the learnt resistance.", _RATIO),
    "lowest_cell_volts": Metric("Voltage of the lowest cell."),
    "highest_cell_volts": Metric("Voltage of the highest cell."),
    "switch_closed": Metric("1 while the switch reports closed."),
    "dcdc_current_amperes": Metric("The converter's current; positive charges the battery."),
    "contactor_state": Metric("1 for the state that the contactors are in."),
    "insulation_ohms": Metric("Insulation resistance.", 1000.0),
    "cell_voltage_volts": Metric("Voltage of one cell."),
    "cell_soc_ratio": Metric("State of charge of one cell.", _RATIO),
    "cell_capacity_ratio": Metric("A cell's capacity over the configured one.", _RATIO),
    "cell_resistance_ratio": Metric("A cell's resistance over the configured one.", _RATIO),
    "cell_balancing": Metric("1 while the cell is being bled."),
    "cell_finding": Metric("1 for a cell that stands out, and why."),
}

Sample = tuple[str, dict[str, str], float | None]


def exposition(now: Snapshot | None) -> bytes:
    """Without a snapshot, only that nothing is heard."""
    return generate_latest(_Gauges(_samples(now) if now else [("up", {}, 0), ("link_up", {}, 0)]))


class _Gauges(Collector):
    def __init__(self, samples: Iterable[Sample]) -> None:
        self._samples = samples

    def collect(self) -> list[GaugeMetricFamily]:
        families = {
            name: GaugeMetricFamily(f"bms_{name}", m.meaning) for name, m in METRICS.items()
        }
        for name, labels, value in self._samples:
            if value is not None:
                families[name].add_sample(f"bms_{name}", labels, value * METRICS[name].scale)
        return [family for family in families.values() if family.samples]


def _samples(now: Snapshot) -> Iterator[Sample]:
    yield "up", {}, now.state is not None and not now.estimated_here
    yield "estimated_here", {}, now.estimated_here
    yield "link_up", {}, not now.link_problem
    yield "bus_load_ratio", {}, now.load_pct
    yield "stale_inputs", {}, len(now.stale)
    yield "system_soc_ratio", {}, now.soc_pct
    if now.state:
        yield "state", {"state": now.state}, 1
    if now.waiting:
        yield "waiting", {"cause": now.waiting}, 1
    for signal, active in now.faults.items():
        yield "fault", {"fault": in_snake_case(signal)}, active
    for offer in now.offers:
        yield "system_energy_joules", {"direction": offer.direction}, offer.energy_wh
        yield (
            "system_expected_energy_joules",
            {"direction": offer.direction},
            offer.expected_energy_wh,
        )
        for limit in offer.limits:
            labels = {"direction": offer.direction, "horizon": f"{limit.horizon_s}s"}
            yield "power_limit_watts", labels, limit.power_w
            if limit.set_by:
                yield "power_limit_set_by", labels | {"cause": limit.set_by}, 1
    for store in now.stores:
        yield from _store_samples(store)
    yield "insulation_ohms", {}, now.insulation_kohm
    if now.contactors and now.contactors.state:
        yield "contactor_state", {"state": now.contactors.state}, 1
    if now.actuators:
        yield "switch_closed", {}, now.actuators.switch_closed
        yield "dcdc_current_amperes", {}, now.actuators.dcdc_current_a


def _store_samples(store: StoreNow) -> Iterator[Sample]:
    labels = {"store": store.name}
    yield "soc_ratio", labels, store.soc_pct
    yield "soc_sigma_ratio", labels, store.soc_sigma_pct
    yield "current_amperes", labels, store.current_a
    yield "voltage_volts", labels, store.voltage_v
    yield "temperature_celsius", labels, store.temperature_c
    yield "energy_joules", labels | {"direction": "discharge"}, store.discharge_energy_wh
    yield "energy_joules", labels | {"direction": "charge"}, store.charge_energy_wh
    yield "capacity_ratio", labels, store.capacity_pct
    yield "capacity_sigma_ratio", labels, store.capacity_sigma_pct
    yield "resistance_ratio", labels, store.resistance_pct
    yield "resistance_sigma_ratio", labels, store.resistance_sigma_pct
    yield "lowest_cell_volts", labels, store.lowest_cell_v
    yield "highest_cell_volts", labels, store.highest_cell_v
    for cell in store.cells:
        of_cell = labels | {"cell": str(cell.number)}
        yield "cell_voltage_volts", of_cell, cell.voltage_v
        yield "cell_soc_ratio", of_cell, cell.soc_pct
        yield "cell_capacity_ratio", of_cell, cell.capacity_pct
        yield "cell_resistance_ratio", of_cell, cell.resistance_pct
        yield "cell_balancing", of_cell, cell.balancing
        if cell.finding:
            yield "cell_finding", of_cell | {"finding": cell.finding}, 1
