"""The power net, solved as a circuit with a constant-power load."""

from collections.abc import Iterator

from hil.plant.actuators import Converter, Switch
from hil.plant.store import PlantStore, voltage_at_power

_LONGEST_STEP_S, _PAIR_STEPS = 0.05, 50


class Net:
    def __init__(
        self,
        store: PlantStore,
        battery: PlantStore | None = None,
        switch: Switch | None = None,
        dcdc: Converter | None = None,
    ) -> None:
        self.store, self.battery = store, battery
        self.stores = [store, battery] if battery else [store]
        self.switch, self.dcdc = switch or Switch(), dcdc or Converter()
        # What really flowed into the net, which is less than asked if the voltage collapses.
        self.power_w = 0.0
        # Into the battery.
        self.switch_a = 0.0
        # A load that no VCU controls, such as a lamp left on.
        self.load_a = self._help_a = 0.0

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        """The net as a load sees it in the next step, but for the converter."""
        store_v, store_ohm = self.store.thevenin(dt_s)
        if not (self.battery and self.switch.closed):
            return store_v, store_ohm
        battery_v, battery_ohm = self.battery.thevenin(dt_s)
        share = store_ohm / (store_ohm + battery_ohm + self.switch.ohm)
        return store_v + share * (battery_v - store_v), (1 - share) * store_ohm

    def power_at(self, current_a: float, dt_s: float) -> float:
        """The power of this current into the net, or the most that it gives if that is less."""
        emf_v, ohm = self.thevenin(dt_s)
        current_a = max(current_a, -emf_v / ohm / 2)
        return current_a * (emf_v + current_a * ohm)

    def branch(self, sign: int) -> "Net | None":
        """A copy with no stray load, whose converter goes on only if it helps in this direction."""
        store, battery = self.store.branch(), self.battery and self.battery.branch()
        if store is None or (self.battery and battery is None):
            return None
        net = Net(store, battery, self.switch, self.dcdc)
        net._help_a = self.dcdc.mean_a if sign * self.dcdc.mean_a > 0 else 0.0
        return net

    def hold(self, power_w: float, duration_s: float) -> Iterator[bool]:
        """Of a branch, as `PlantStore.hold`. The actuators stay as they are."""
        store, battery = self.store, self.battery
        if not (battery and self.switch.closed):
            helped_w = self.dcdc.taken_w(self._help_a, battery.voltage_v) if battery else 0.0
            yield from store.hold(power_w - helped_w, duration_s)
            return
        for dt_s in (0.01, *[duration_s / _PAIR_STEPS] * _PAIR_STEPS):
            (store_v, store_ohm), (battery_v, battery_ohm) = (s.thevenin(dt_s) for s in self.stores)
            emf_v, ohm = self.thevenin(dt_s)
            net_v = voltage_at_power(emf_v, ohm, power_w)
            store.step((net_v - store_v) / store_ohm, dt_s)
            battery.step((net_v - battery_v) / (battery_ohm + self.switch.ohm), dt_s)
            yield emf_v * emf_v + 4 * ohm * power_w > 0

    def step(self, power_w: float, dt_s: float, close: bool = False, dcdc_a: float = 0.0) -> None:
        """`power_w` flows into the net from the machine; a load is negative."""
        if self.store.bends:
            self.store.aim(power_w, self.load_a)
        if dt_s < _LONGEST_STEP_S:
            self._solve(power_w, dt_s, close, dcdc_a)
            return
        steps = 1 + int(dt_s / _LONGEST_STEP_S)
        for _ in range(steps):
            self._solve(power_w, dt_s / steps, close, dcdc_a)

    def _solve(self, power_w: float, dt_s: float, close: bool, dcdc_a: float) -> None:
        store, battery, dcdc_w = self.store, self.battery, 0.0
        store_v, store_ohm = store.thevenin(dt_s)
        if battery:
            self.switch.step(close, dt_s)
            dcdc_w = self.dcdc.step(dcdc_a, store.voltage_v, battery.voltage_v, dt_s)
        switch_a = 0.0
        if battery and self.switch.closed:
            battery_v, battery_ohm = battery.thevenin(dt_s)
            battery_v += self.dcdc.current_a * battery_ohm
            battery_ohm += self.switch.ohm
            ohm = 1 / (1 / store_ohm + 1 / battery_ohm)
            emf_v = ohm * (store_v / store_ohm + battery_v / battery_ohm)
            net_v = self._loaded_v(emf_v, ohm, power_w - dcdc_w)
            switch_a = (net_v - battery_v) / battery_ohm
        else:
            net_v = self._loaded_v(store_v, store_ohm, power_w - dcdc_w)
        store_a = (net_v - store_v) / store_ohm
        store.step(store_a, dt_s)
        if battery:
            battery.step(switch_a + self.dcdc.current_a, dt_s)
        self.switch_a = switch_a
        self.power_w = net_v * (store_a + switch_a) + dcdc_w

    def _loaded_v(self, emf_v: float, ohm: float, power_w: float) -> float:
        if self.load_a:
            # Like any load, it gets no more than the net can give.
            emf_v = max(emf_v - self.load_a * ohm, emf_v / 2)
        return voltage_at_power(emf_v, ohm, power_w)
