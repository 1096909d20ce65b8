"""A lithium-polymer cell: Butler-Volmer kinetics, two relaxations, hysteresis and self-heating."""

import math

from hil.plant.store import PlantStore, read_parameters

_LONGEST_STEP_S, _COARSE_STEP_S = 1.0, 30.0


class Lipb(PlantStore):
    def __init__(
        self,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self._p = p = read_parameters("lipb")
        super().__init__(p, temperature_c)
        p["ocv_v"] = [p["ocv_v"][0] + ocv_shift * self.span_v, *p["ocv_v"][1:]]
        p["double_layer_s"] *= time_ratio
        p["branch_tau_s"] = [tau_s * time_ratio for tau_s in p["branch_tau_s"]]
        self.capacity_ah = p["capacity_ah"] * capacity_ratio
        self._resistance_ratio = resistance_ratio
        self._soc = soc_pct / 100
        self._hysteresis_v = self._kinetic_v = 0.0
        self._branches_v = [0.0, 0.0]
        self._adapt()
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        return 100 * self._soc

    def _adapt(self) -> None:
        p, soc, warmer_k = self._p, max(-0.05, self._soc), self.temperature_c - 25
        a, b, c, d = p["ocv_v"]
        knee_v = p["knee_v"] * math.exp(-soc / p["knee_soc"])
        self.ocv_v: float = a + soc * (b + soc * (c + soc * d)) - knee_v
        self.ocv_v += p["ocv_v_per_k"] * warmer_k + self._hysteresis_v
        ratio = self._resistance_ratio * math.exp(p["resistance_per_k"] * warmer_k)
        self._series_ohm = p["series_ohm"] * ratio
        self._sluggish = ratio * (1 + p["rise_when_empty"] * math.exp(-soc / p["rise_soc"]))

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        p = self._p
        risen = -math.expm1(-dt_s / p["double_layer_s"])
        return (
            self.ocv_v + sum(self._branches_v) + (1 - risen) * self._kinetic_v,
            self._series_ohm + risen * self._sluggish * p["activation_v"] / p["exchange_a"],
        )

    def step(self, current_a: float, dt_s: float) -> None:
        longest_s = _COARSE_STEP_S if self.is_coarse else _LONGEST_STEP_S
        p, steps = self._p, max(1, math.ceil(dt_s / longest_s))
        part_s = dt_s / steps
        moved = current_a * part_s / 3600 / self.capacity_ah
        for _ in range(steps):
            self._soc += moved
            across_v = self._hysteresis_v - math.copysign(p["hysteresis_v"], current_a)
            self._hysteresis_v += across_v * math.expm1(-abs(moved) / p["hysteresis_soc"])
            self._adapt()
            settled_v = p["activation_v"] * math.asinh(current_a * self._sluggish / p["exchange_a"])
            self._kinetic_v += (self._kinetic_v - settled_v) * math.expm1(
                -part_s / p["double_layer_s"]
            )
            self._branches_v = [
                now_v + (now_v - current_a * ohm * self._sluggish) * math.expm1(-part_s / tau_s)
                for now_v, ohm, tau_s in zip(
                    self._branches_v, p["branch_ohm"], p["branch_tau_s"], strict=True
                )
            ]
            drop_v = current_a * self._series_ohm + self._kinetic_v + sum(self._branches_v)
            self.warm(abs(current_a * drop_v), part_s)
            self.current_a, self.voltage_v = current_a, self.ocv_v + drop_v
