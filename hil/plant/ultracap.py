"""An ultracapacitor module as a ladder of three voltage-dependent capacitors."""

import math

from hil.plant.store import PlantStore, read_parameters

# Well below the ladder's fastest time constant.
_LONGEST_STEP_S = 0.05


class Ultracap(PlantStore):
    def __init__(
        self,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self._p = p = read_parameters("ultracap")
        super().__init__(p, temperature_c)
        # Its limits are its empty and full, so the OCV can only bow between them, and only upwards.
        p["capacitance_per_v"] = max(1e-4, p["capacitance_per_v"] + 8 * ocv_shift / self.span_v)
        p["stage_ohm"] = [p["stage_ohm"][0], p["stage_ohm"][1] * time_ratio]
        self._stage_f = [farad * capacity_ratio for farad in p["stage_f"]]
        self._resistance_ratio = resistance_ratio
        self._base_v = self.limits["min_voltage_v"]
        self._per_v: float = p["capacitance_per_v"]
        # The rating discharge stops with the stages still above the terminal voltage.
        total_f, (_, middle_f, deep_f) = sum(self._stage_f), self._stage_f
        shares = (1.0, (middle_f + deep_f) / total_f, deep_f / total_f)
        ohm = sum(r * s * s for r, s in zip((p["esr_ohm"], *p["stage_ohm"]), shares, strict=True))
        self._empty_as: float = total_f * p["rating_current_a"] * ohm * resistance_ratio
        full_as = total_f * self._per_farad(self.limits["max_voltage_v"])
        self.capacity_ah = (full_as - self._empty_as) / 3600
        charge_as = self._empty_as + 36 * self.capacity_ah * soc_pct
        self._stage_as: list[float] = [charge_as * farad / total_f for farad in self._stage_f]
        self._adapt()
        self.step(0.0, 0.0)

    def _per_farad(self, voltage_v: float) -> float:
        above_v = voltage_v - self._base_v
        return above_v + self._per_v * above_v * above_v / 2

    def _adapt(self) -> None:
        p, warmer_k = self._p, self.temperature_c - 25
        self._adapted_c = self.temperature_c
        ratio = self._resistance_ratio * math.exp(p["resistance_per_k"] * warmer_k)
        self._esr_ohm = p["esr_ohm"] * ratio
        self._stage_ohm = [ohm * ratio for ohm in p["stage_ohm"]]
        self._leakage_ohm = p["leakage_ohm"] * math.exp(-p["leakage_per_k"] * warmer_k)
        size = 1 + p["capacitance_per_k"] * warmer_k
        self._gains = [2 * self._per_v / (farad * size) for farad in self._stage_f]
        self._stage_v = self._voltages()

    def _voltages(self) -> tuple[float, float, float]:
        (a, b, c), (gain_a, gain_b, gain_c) = self._stage_as, self._gains
        per_v, zero_v = self._per_v, self._base_v - 1 / self._per_v
        return (
            zero_v + math.sqrt(1 + gain_a * a) / per_v,
            zero_v + math.sqrt(1 + gain_b * b) / per_v,
            zero_v + math.sqrt(1 + gain_c * c) / per_v,
        )

    def rest_at(self, voltage_v: float) -> None:
        """Sets the module to a long rest at this voltage."""
        charge = 2 * self._per_v * self._per_farad(voltage_v)
        self._stage_as = [charge / gain for gain in self._gains]
        self._stage_v = self._voltages()
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        return (sum(self._stage_as) - self._empty_as) / 36 / self.capacity_ah

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        outer_v, middle_v, _ = self._stage_v
        v_per_a = dt_s / self._stage_f[0]
        inward_a = (outer_v - middle_v) / self._stage_ohm[0]
        return outer_v - v_per_a * inward_a, self._esr_ohm + v_per_a

    def step(self, current_a: float, dt_s: float) -> None:
        if abs(self.temperature_c - self._adapted_c) > 0.1:
            self._adapt()
        if dt_s > _LONGEST_STEP_S:
            steps = 1 + int(dt_s / _LONGEST_STEP_S)
            for _ in range(steps):
                self.step(current_a, dt_s / steps)
            return
        charges_as, (first_ohm, second_ohm) = self._stage_as, self._stage_ohm
        outer_v, middle_v, deep_v = self._stage_v
        first_v, second_v, esr_v = outer_v - middle_v, middle_v - deep_v, current_a * self._esr_ohm
        inward_a, deep_a = first_v / first_ohm, second_v / second_ohm
        charges_as[0] += (current_a - inward_a) * dt_s
        charges_as[1] += (inward_a - deep_a - middle_v / self._leakage_ohm) * dt_s
        charges_as[2] += deep_a * dt_s
        self._stage_v = stage_v = self._voltages()
        self.warm(current_a * esr_v + inward_a * first_v + deep_a * second_v, dt_s)
        self.current_a, self.voltage_v = current_a, stage_v[0] + esr_v
