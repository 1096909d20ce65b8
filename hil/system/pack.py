"""A whole pack in the rig: cell monitors, contactors, the interlock loop and insulation."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.readings.bleeds import HeardBleed
from hil.plant.builder import Builder
from hil.plant.link import CONTACTORS, LinkedNet
from hil.plant.net import Net
from hil.plant.store import PlantStore
from hil.plant.string import CellMonitor, CellsVariation, String
from hil.plant.variation import Variation
from hil.wiring.arrays import array_senders
from hil.wiring.channels import Origin
from hil.wiring.harness import Harness
from hil.wiring.orders import HeardOrders

_BLEED_STEP_S = 0.0499
_HEALTHY_KOHM = 5000.0
# The link's voltmeter is another than the pack's, and reads this much more.
_LINK_GAIN = 1.005


@dataclass(frozen=True)
class Strung:
    """A builder of `count` unequal cells in series, each like those of `unit`."""

    unit: Builder
    count: int
    bleed_ohm: float = math.inf
    variation: CellsVariation = CellsVariation()  # noqa: RUF009 - it is frozen
    # The physics of the mean cell, where they are too slow to give each cell its own.
    mean: Builder | None = None

    def __call__(
        self,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> PlantStore:
        def build(unit: Builder, own_pct: float, capacity: float, resistance: float) -> PlantStore:
            ratios = capacity * capacity_ratio, resistance * resistance_ratio, time_ratio
            return unit(own_pct, temperature_c, *ratios, ocv_shift)

        each, mean = partial(build, self.unit), partial(build, self.mean) if self.mean else None
        return String(each, self.count, soc_pct, self.variation, self.bleed_ohm, mean)


def with_cells(build: Builder, store: StoreConfig) -> Builder:
    if store.cells is None:
        return build
    strung = build if isinstance(build, Strung) else Strung(build, store.series)
    balancing = store.cells.balancing
    return replace(strung, bleed_ohm=balancing.bleed_ohm if balancing else math.inf)


def linked_net(store: PlantStore, config: Config, variation: Variation) -> LinkedNet:
    assert config.contactors is not None
    given = config.contactors
    link_f = given.link_f * variation.link_capacitance_pct / 100
    return LinkedNet(
        store,
        variation.switch,
        given.precharge_ohm,
        link_f,
        given.resistor_w,
        given.discharge_s,
        variation.link_filter_s,
    )


def pack_sources(
    net: Net, config: Config, wanted: Callable[[], bool]
) -> Iterator[tuple[str, Origin]]:
    """`wanted` is whether the VCU asks for the pack."""
    yield "interlock", Origin("contactors", lambda: 1.0, (0, 1))
    yield "insulation", Origin("insulation", lambda: _HEALTHY_KOHM, (10, _HEALTHY_KOHM))
    if isinstance(net, LinkedNet):
        volts = (0.0, config.store.limits.max_voltage_v)
        yield "contactors.request", Origin("vcu", wanted, (0, 1))
        yield (
            "contactors.link_voltage",
            Origin("contactors", lambda: _LINK_GAIN * net.filtered_v, volts),
        )
        for name, switch in net.contactors.items():
            yield (
                f"contactors.{name}",
                Origin("contactors", partial(getattr, switch, "feedback"), (0, 1)),
            )


class Bleeder:
    """Hears which cells are to bleed: by their own mapped commands, or else on hess.dbc."""

    def __init__(
        self, name: str, string: String, config: Config, harness: Harness, orders: HeardOrders
    ) -> None:
        self._string, outputs = string, config.outputs
        keys = enumerate(f"{name}_cell{place + 1}_bleed_command" for place in range(string.cells))
        self._mapped = {place: orders.values[key] for place, key in keys if key in orders.values}
        self._heard = None
        if outputs.hess and not self._mapped:
            messages, receiver = harness.messages, orders.receiver
            self._heard = HeardBleed(name, string.cells, messages, receiver, outputs.bus)

    def step(self, now_s: float) -> None:
        if self._heard:
            self._string.bleeding = self._heard.places(now_s)
        else:
            self._string.bleeding = {place for place, order in self._mapped.items() if order.value}


class PackNodes:
    def __init__(
        self,
        config: Config,
        net: Net,
        variation: Variation,
        harness: Harness,
        orders: HeardOrders,
        tick_s: float,
    ) -> None:
        self._net, self._wake_s = net, variation.switch.wake_s
        self._coils = {name: orders.values.get(f"{name}_command") for name in CONTACTORS}
        self._bleeders: list[Bleeder] = []
        self._due_s = 0.0
        varied: Sequence[CellsVariation] = (variation.store.cells, variation.battery.cells)
        for (name, store), string, each in zip(
            config.stores.items(), net.stores, varied, strict=False
        ):
            if not (store.cells and isinstance(string, String)):
                continue
            probes = store.cells.probes
            monitor = CellMonitor(string, each, probes.count if probes else 1)
            send = partial(array_senders, harness.messages, tick_s=tick_s)
            key = f"{name}.cells"
            harness.add(
                send(f"{key}.voltages", store.cells.voltages, store.series, monitor.voltage_v)
            )
            if probes:
                harness.add(send(f"{key}.probes", probes, probes.count, monitor.temperature_c))
            if store.cells.balancing:
                self._bleeders.append(Bleeder(name, string, config, harness, orders))

    def step(self, now_s: float) -> None:
        """Before the net is solved."""
        if isinstance(self._net, LinkedNet):
            for name, order in self._coils.items():
                self._net.told[name] = bool(order and order.value == 1 and now_s >= self._wake_s)
        if now_s >= self._due_s:
            self._due_s = now_s + _BLEED_STEP_S
            for bleeder in self._bleeders:
                bleeder.step(now_s)
