"""Everything on the bus but the BMS: plant, sensors, actuators and VCU, behind CAN frames."""

import math
import random
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial

from bms.bus.frame import Frame
from bms.bus.receiver import Receiver
from bms.config.load import load_config
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.core import Core
from bms.errors import InputError
from hil.driving.cycle import MILD_HYBRID, Profile
from hil.plant.delay import Adapter
from hil.plant.net import Net
from hil.plant.sensors import EmulatedSensors, Meter, SensorBounds
from hil.plant.store import PlantStore
from hil.plant.variation import NOMINAL, Variation
from hil.system.pack import PackNodes, pack_sources
from hil.system.tally import Tally
from hil.system.vcu import Vcu, own_limits
from hil.wiring.channels import Origin
from hil.wiring.harness import Harness
from hil.wiring.orders import Fixed, HeardOrders


@cache
def _on_the_bench(two_stores: bool) -> Config:
    return load_config("hess42" if two_stores else "ultracap42")


class Rig:
    """Actuators fall safe, and the VCU stops drawing, when their frames time out.

    It speaks as `config` maps, or without one as hess.dbc has it.
    """

    def __init__(
        self,
        net: Net,
        profile: Profile = MILD_HYBRID,
        seed: int = 0,
        bounds: SensorBounds | None = None,
        tick_s: float = 0.01,
        variation: Variation = NOMINAL,
        config: Config | None = None,
        battery_bounds: SensorBounds | None = None,
    ) -> None:
        self.net, self.tally, self.variation = net, Tally(), variation
        self._config = config = config or _on_the_bench(net.battery is not None)
        self._now_s: float | None = None
        rng = random.Random(seed)
        self.sensors = [
            EmulatedSensors(rng, each)
            for each in (bounds, battery_bounds or bounds)[: len(net.stores)]
        ]
        varied = (variation.store, variation.battery)
        self._meters = [
            Meter(store, sensors, each.sensors, rng)
            for store, sensors, each in zip(net.stores, self.sensors, varied, strict=False)
        ]
        self._skewed = [meter for meter in self._meters if meter.is_skewed]
        self._adapters: tuple[Adapter[Frame], Adapter[Frame]] | None = None
        if variation.frames != NOMINAL.frames:
            self._adapters = Adapter(variation.frames, rng), Adapter(variation.frames, rng)

        core = Core(config, replaying=True)
        self.harness = harness = Harness(core, dict(self._sources()), tick_s)
        self.sends = harness.sends

        orders = HeardOrders(config, harness.messages, core.mapped, dict(self._voltages()), tick_s)
        self._pack = None
        if config.is_pack:
            self._pack = PackNodes(config, net, variation, harness, orders, tick_s)
        for name, each in zip(config.stores, varied, strict=False):
            harness.wake(f"{name}-sensor", each.sensors.wake_s)
        for node, wake_s in (
            ("switch", variation.switch.wake_s),
            ("contactors", variation.switch.wake_s),
            ("dcdc", variation.dcdc.wake_s),
        ):
            harness.wake(node, wake_s)
        self._receivers = [orders.receiver]
        self._close = orders.values.get("switch_command", Fixed(0.0))
        self._enable = orders.values.get("dcdc_enable", Fixed(1.0))
        self._setpoint = orders.values.get("dcdc_setpoint_a", Fixed(0.0))
        limits = own_limits(orders.values, config.store.limits) | orders.values
        self.vcu = Vcu(profile, limits, net, variation.vcu.late_s)
        self._loads = self._solves = True

    def _sources(self) -> Iterator[tuple[str, Origin]]:
        """What the plant can report, by the config's key for that input."""
        net, config = self.net, self._config
        for (name, store), plant, meter in zip(
            config.stores.items(), net.stores, self._meters, strict=True
        ):
            for quantity, source in _measured(f"{name}-sensor", store, plant, meter).items():
                yield f"{name}.inputs.{quantity}", source
        yield "vcu.ignition", Origin("vcu", lambda: self.vcu.ignition, (0, 1))
        yield "vcu.clear_faults", Origin("vcu", lambda: self.vcu.clear_faults, (0, 1))
        yield "vcu.mode", Origin("vcu", lambda: self.vcu.phase.mode)
        yield from pack_sources(net, config, lambda: self.vcu.ignition and self.vcu.wants_pack)
        if net.battery:
            most_a = config.dcdc.max_current_a
            yield "switch.feedback", Origin("switch", lambda: net.switch.feedback, (0, 1))
            yield "dcdc.running", Origin("dcdc", lambda: bool(net.dcdc.current_a))
            yield "dcdc.feedback", Origin("dcdc", lambda: net.dcdc.current_a, (-most_a, most_a))

    def _voltages(self) -> Iterator[tuple[str, Callable[[], float]]]:
        for name, store in zip(self._config.stores, self.net.stores, strict=True):
            yield f"{name}_voltage_v", partial(getattr, store, "voltage_v")

    @property
    def nodes(self) -> list[str]:
        senders = self.sends.values()
        return list(dict.fromkeys(node for sender in senders for node in sorted(sender.nodes)))

    def play_only(self, nodes: Collection[str]) -> None:
        """The others are real. The stores follow what a real switch and converter report."""
        for node in set(self.nodes) - set(nodes):
            self.harness.wake(node, math.inf)
        for name, sender in list(self.sends.items()):
            if sender.nodes.isdisjoint(nodes):
                del self.sends[name]
            elif not sender.nodes <= set(nodes):
                sharing = " and ".join(sorted(sender.nodes))
                raise InputError(f"{name} carries values of {sharing}: play all of them or none")
        self.harness.asks = "vcu" in nodes
        self._loads, self._solves = "vcu" in nodes, bool(set(nodes) - {"vcu"})
        config = self._config
        reports = {"switch": config.switch.feedback, "dcdc": config.dcdc.feedback}
        real = {
            node: each for node, each in reports.items() if config.battery and node not in nodes
        }
        self._receivers.append(receiver := Receiver(self.harness.messages, real))
        if "switch" in real:
            self._close = receiver.inputs["switch"]
        if "dcdc" in real:
            self._enable, self._setpoint = Fixed(1.0), receiver.inputs["dcdc"]

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """Advances the plant to `now_s` under the commands in `frames`, then samples it."""
        dt_s, self._now_s = 0.0 if self._now_s is None else now_s - self._now_s, now_s
        if self._adapters:
            frames = self._adapters[0].carry(now_s, frames)
        for receiver in self._receivers:
            receiver.take(now_s, frames)
        power_w = self.vcu.power_w(dt_s) if self._loads else 0.0
        if self._solves:
            self._solve(now_s, dt_s, power_w)
        sent = self.harness.frames(now_s, frames)
        return self._adapters[1].carry(now_s, sent) if self._adapters else sent

    def _solve(self, now_s: float, dt_s: float, power_w: float) -> None:
        closing = self._close.value == 1 and now_s >= self.variation.switch.wake_s
        running = self._enable.value and now_s >= self.variation.dcdc.wake_s
        if self._pack:
            self._pack.step(now_s)
        self.net.step(power_w, dt_s, closing, (self._setpoint.value or 0.0) if running else 0.0)
        for meter in self._skewed:
            meter.update(dt_s)
        self.tally.add(self.net, self.vcu.phase, dt_s)


def _measured(node: str, config: StoreConfig, store: PlantStore, meter: Meter) -> dict[str, Origin]:
    limits = config.limits
    volts = (limits.min_voltage_v, limits.max_voltage_v)
    cell_volts = [voltage_v / config.series for voltage_v in volts]
    return {
        "current": Origin(node, meter.current_a, (-limits.max_discharge_a, limits.max_charge_a)),
        "voltage": Origin(node, meter.voltage_v, volts),
        "temperature": Origin(node, meter.temperature_c, (10, 50)),
        "highest_cell": Origin(node, lambda: store.highest_cell_v, cell_volts),
        "lowest_cell": Origin(node, lambda: store.lowest_cell_v, cell_volts),
        "connected": Origin(node, lambda: 1.0, (1,)),
    }
