"""A lead-acid battery: Butler-Volmer polarisation, acid diffusion, charge acceptance, gassing."""

import math

from bms.common.quick import greater, lesser
from hil.plant.store import PlantStore, read_parameters

_LONGEST_STEP_S, _COARSE_STEP_S = 1.0, 5.0
# All but the polarisation takes many seconds, and is stepped only this often.
_BATCH_S = 0.0999


class Vrla(PlantStore):
    def __init__(
        self,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self._p = p = read_parameters("vrla")
        super().__init__(p, temperature_c)
        p["ocv_v"] = [p["ocv_v"][0] + ocv_shift * self.span_v, *p["ocv_v"][1:]]
        self._double_layer_s: float = p["double_layer_s"] * time_ratio
        p["diffusion_tau_s"] = [tau_s * time_ratio for tau_s in p["diffusion_tau_s"]]
        self.capacity_ah = p["capacity_ah"] * capacity_ratio
        self._resistance_ratio = resistance_ratio
        self._soc = soc_pct / 100
        self._fast_lead = self._slow_lead = self._polarisation_v = 0.0
        self._batch_s = self._batch_as = self._batch_j = 0.0
        self._adapt()
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        return min(100.0, 100 * self._soc + self._batch_as / 36 / self.capacity_ah)

    def _adapt(self) -> None:
        """The circuit at the present surface SOC and temperature."""
        p, warmer_k = self._p, self.temperature_c - 25
        surface = self._soc + self._fast_lead + self._slow_lead
        constant, linear, square = p["ocv_v"]
        self._ocv_v: float = (
            constant + surface * (linear + square * surface) + p["ocv_v_per_k"] * warmer_k
        )
        self._series_ohm = (
            (p["series_ohm"] + p["series_ohm_when_empty"] * (1 - self._soc))
            * self._resistance_ratio
            * math.exp(p["resistance_per_k"] * warmer_k)
        )
        self._sluggish = sluggish = math.exp(p["kinetics_per_k"] * warmer_k)
        left = greater(0.003, surface + p["surface_reserve"])
        self._depletion_ohm: float = p["depletion_ohm"] / (left * left)
        room = greater(0.001, 1.002 - surface)
        self._acceptance_ohm: float = p["acceptance_ohm"] * sluggish / room
        self._exchange_a = p["exchange_a"] / sluggish / self._resistance_ratio

    def _polarisation_ohm(self, current_a: float) -> float:
        ratio = abs(current_a) / self._exchange_a + 1e-9
        ohm: float = self._p["activation_v"] / self._exchange_a * math.asinh(ratio) / ratio
        return ohm + (self._acceptance_ohm if current_a > 0 else self._depletion_ohm)

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        risen = dt_s / (dt_s + self._double_layer_s)
        return (
            self._ocv_v + (1 - risen) * self._polarisation_v,
            self._series_ohm + risen * self._polarisation_ohm(self.current_a),
        )

    def step(self, current_a: float, dt_s: float) -> None:
        if dt_s >= (longest_s := _COARSE_STEP_S if self.is_coarse else _LONGEST_STEP_S):
            steps = 1 + int(dt_s / longest_s)
            for _ in range(steps):
                self.step(current_a, dt_s / steps)
            return
        risen = dt_s / (dt_s + self._double_layer_s)
        settled_v = current_a * self._polarisation_ohm(current_a) if current_a else 0.0
        self._polarisation_v += risen * (settled_v - self._polarisation_v)
        drop_v = self._polarisation_v + current_a * self._series_ohm
        self.current_a, self.voltage_v = current_a, self._ocv_v + drop_v
        self._batch_s += dt_s
        self._batch_as += current_a * dt_s
        self._batch_j += current_a * drop_v * dt_s
        if self._batch_s > _BATCH_S:
            self._step_slowly(self._batch_as / self._batch_s, self._batch_s)
            self._batch_s = self._batch_as = self._batch_j = 0.0

    def _step_slowly(self, current_a: float, dt_s: float) -> None:
        """Gassing, charge, diffusion and heat."""
        p = self._p
        (fast_s, slow_s), (fast_per_c, slow_per_c) = p["diffusion_tau_s"], p["diffusion_per_c"]
        over = (self.voltage_v - p["gassing_v"]) / p["gassing_slope_v"]
        over += p["gassing_per_k"] * (self.temperature_c - 25)
        gassing_a = lesser(p["gassing_a"] * math.exp(lesser(over, 10.0)), abs(current_a) + 0.001)
        c_rate = (current_a - gassing_a) / self.capacity_ah
        self._soc = lesser(1.0, self._soc + c_rate * dt_s / 3600)
        # Diffusion slows in the cold, but less than the reactions do.
        lead = c_rate * math.sqrt(self._sluggish)
        self._fast_lead += (fast_per_c * lead - self._fast_lead) * dt_s / (dt_s + fast_s)
        self._slow_lead += (slow_per_c * lead - self._slow_lead) * dt_s / (dt_s + slow_s)
        self.warm(self._batch_j / dt_s, dt_s)
        self._adapt()
