"""A pack behind its three contactors, and the DC link with its capacitor."""

import math

from hil.plant.actuators import Switch
from hil.plant.net import Net
from hil.plant.store import PlantStore
from hil.plant.variation import SwitchVariation

CONTACTORS = ("minus", "precharge", "plus")
# The load works only above this share of the pack's voltage.
_WORKING_SHARE = 0.5
# A link empties by itself with this time constant; with its active discharge, in this share of
# the time that it is allowed for a fifth of its voltage.
_PASSIVE_S, _ACTIVE_SHARE = 60.0, 0.5


class LinkedNet(Net):
    """`told` are the coils' commands. The load discharges the link while neither feeds it."""

    def __init__(
        self,
        store: PlantStore,
        variation: SwitchVariation,
        precharge_ohm: float,
        link_f: float,
        resistor_w: float,
        discharge_s: float | None,
        filter_s: float = 0.0,
    ) -> None:
        super().__init__(store)
        self.contactors = {name: Switch(variation) for name in CONTACTORS}
        self.told = dict.fromkeys(CONTACTORS, False)
        self.link_v = self.resistor_j = 0.0
        # The link's voltage behind its voltmeter's filter.
        self.filtered_v, self._filter_s = 0.0, filter_s
        # Whether both poles are closed, and what they last closed and opened on.
        self.joined, self.closed_on_v, self.opened_on_a = False, 0.0, 0.0
        self._precharge_ohm, self._link_f, self._resistor_w = precharge_ohm, link_f, resistor_w
        self._active_s = _ACTIVE_SHARE * discharge_s if discharge_s else _PASSIVE_S

    def _solve(self, power_w: float, dt_s: float, close: bool, dcdc_a: float) -> None:
        for name, contactor in self.contactors.items():
            contactor.step(self.told[name], dt_s)
        minus, precharge, plus = self.contactors.values()
        emf_v, ohm = self.store.thevenin(dt_s)
        was_joined, self.joined = self.joined, minus.closed and plus.closed
        if self.joined and not was_joined:
            self.closed_on_v = abs(emf_v - self.link_v)
        if was_joined and not self.joined:
            self.opened_on_a = abs(self.store.current_a)
        if self.joined:
            ohm += minus.ohm + plus.ohm
            self.link_v = self._loaded_v(emf_v, ohm, power_w)
            current_a = (self.link_v - emf_v) / ohm
            self.power_w = self.link_v * current_a
        else:
            siemens = 1 / (ohm + self._precharge_ohm) if minus.closed and precharge.closed else 0.0
            current_a = self._charge_link(emf_v, siemens, power_w, dt_s)
            self.resistor_j += current_a**2 * self._precharge_ohm * dt_s
        self.resistor_j = max(0.0, self.resistor_j - self._resistor_w * dt_s)
        kept = math.exp(-dt_s / self._filter_s) if self._filter_s else 0.0
        self.filtered_v = self.link_v + kept * (self.filtered_v - self.link_v)
        self.store.step(current_a, dt_s)

    def _charge_link(self, emf_v: float, siemens: float, power_w: float, dt_s: float) -> float:
        """The pack's mean current. A machine pushes nothing into a link that is cut off."""
        before_v, fed = self.link_v, self.told["precharge"] or self.told["plus"]
        load_a = max(0.0, self.load_a) if before_v > 0 or siemens else 0.0
        asked_w = min(0.0, power_w)
        works = before_v > _WORKING_SHARE * emf_v
        drain = self._link_f / (_PASSIVE_S if fed else self._active_s)
        total = siemens + drain + (-asked_w / before_v**2 if works else 0.0)
        settled_v = max(-emf_v * 1e3, (emf_v * siemens - load_a) / total)
        steps = total * dt_s / self._link_f
        self.link_v = max(0.0, settled_v + (before_v - settled_v) * math.exp(-steps))
        mean_v = (
            settled_v - (before_v - settled_v) * math.expm1(-steps) / steps if dt_s else before_v
        )
        self.power_w = 0.0
        return (max(0.0, mean_v) - emf_v) * siemens
