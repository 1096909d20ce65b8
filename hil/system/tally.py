"""What a run did to the plant, from its true values."""

import math
from dataclasses import dataclass, field

from hil.driving.cycle import CRANK_W, Mode, Phase
from hil.plant.net import Net


@dataclass(slots=True)
class Tally:
    cranks: int = 0
    # Those that fell short, counted from 1.
    short_cranks: list[int] = field(default_factory=list)
    braking_offered_wh: float = 0.0
    braking_captured_wh: float = 0.0
    unserved_wh: float = 0.0
    battery_peak_a: float = 0.0
    battery_throughput_ah: float = 0.0
    battery_net_ah: float = 0.0
    battery_a2s: float = 0.0
    dcdc_loss_wh: float = 0.0
    span_s: float = 0.0
    lowest_v: float = math.inf
    highest_v: float = -math.inf
    outside_limits_s: float = 0.0
    _cranking: bool = False

    @property
    def failed_cranks(self) -> int:
        return len(self.short_cranks)

    @property
    def battery_cycled_ah(self) -> float:
        """Charge in plus charge out, less the net: what went through the battery and back."""
        return self.battery_throughput_ah - abs(self.battery_net_ah)

    @property
    def battery_rms_a(self) -> float:
        return math.sqrt(self.battery_a2s / self.span_s) if self.span_s else 0.0

    def add(self, net: Net, phase: Phase, dt_s: float) -> None:
        """A crank succeeds if it gets 99 % of its power throughout."""
        hours, wanted_w, power_w = dt_s / 3600, phase.power_w, net.power_w
        cranking = wanted_w <= -CRANK_W and phase.mode == Mode.CRANK
        if cranking:
            if not self._cranking:
                self.cranks += 1
            if power_w > 0.99 * wanted_w and self.cranks not in self.short_cranks[-1:]:
                self.short_cranks.append(self.cranks)
        self._cranking = cranking
        if wanted_w < 0.0:
            self.unserved_wh += (power_w - wanted_w) * hours
        elif (wanted_w or power_w) and phase.mode == Mode.BRAKE:
            self.braking_offered_wh += wanted_w * hours
            self.braking_captured_wh += power_w * hours
        # With one store, that one is the battery.
        battery = net.battery or net.store
        battery_a, net_v = abs(battery.current_a), net.store.voltage_v
        self.battery_throughput_ah += battery_a * hours
        self.battery_net_ah += battery.current_a * hours
        self.battery_a2s += battery_a * battery_a * dt_s
        self.span_s += dt_s
        if net.dcdc.current_a:
            self.dcdc_loss_wh += _dcdc_loss_w(net) * hours
        if battery_a > self.battery_peak_a:
            self.battery_peak_a = battery_a
        if net_v < self.lowest_v:
            self.lowest_v = net_v
        if net_v > self.highest_v:
            self.highest_v = net_v
        if not (net.store.within_limits() and battery.within_limits()):
            self.outside_limits_s += dt_s


def _dcdc_loss_w(net: Net) -> float:
    taken_w = net.power_w - net.store.voltage_v * (net.store.current_a + net.switch_a)
    return taken_w - net.dcdc.current_a * net.stores[-1].voltage_v
