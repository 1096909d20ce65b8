"""A lithium-ion capacitor: a double layer that feeds a slower, battery-like reaction.

The reaction takes charge only around its plateau, which gives the cell its three regions.
"""

import math
from bisect import bisect_right

from hil.plant.store import PlantStore, read_parameters

# Well below the time in which the reaction drains the double layer.
_LONGEST_STEP_S = 0.5


class Lic(PlantStore):
    """Charges are held in points of SOC, and voltages are one cell's."""

    def __init__(
        self,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self._p = p = read_parameters("lic")
        super().__init__(p, temperature_c)
        p["reaction_v"] += ocv_shift * self.span_v / self.cells
        p["reaction_s"] *= time_ratio
        p["diffusion_s"] *= time_ratio
        self.capacity_ah = p["capacity_ah"] * p["parallel"] * capacity_ratio
        self._resistance_ratio = resistance_ratio
        self._soc_pct = soc_pct
        self._empty_pct = p["base_pct"] - self._reacted_at(p["base_v"])
        self._reacted_pct = self._reacted_at(self.ocv_v / self.cells)
        self._diffusion_v = 0.0
        self.step(0.0, 0.0)

    @property
    def soc_pct(self) -> float:
        return self._soc_pct

    @property
    def ocv_v(self) -> float:
        """The voltage at which the pack would come to rest."""
        low_pct, high_pct = 0.0, self._p["reaction_pct"]
        for _ in range(24):
            reacted_pct = (low_pct + high_pct) / 2
            if self._reacted_at(self._layer_v(reacted_pct)) > reacted_pct:
                low_pct = reacted_pct
            else:
                high_pct = reacted_pct
        return self.cells * self._layer_v(low_pct)

    def _reacted_at(self, layer_v: float) -> float:
        p = self._p
        share = (1 + math.tanh((layer_v - p["reaction_v"]) / p["reaction_width_v"] / 2)) / 2
        return float(p["reaction_pct"] * share)

    def _layer_v(self, reacted_pct: float) -> float:
        p, layer_pct = self._p, self._soc_pct - self._empty_pct - reacted_pct
        base, rise = p["layer_pct_per_v"], p["layer_pct_per_v2"]
        mean = (base + math.sqrt(base * base + 2 * rise * max(0.0, layer_pct))) / 2
        return float(p["base_v"] + layer_pct / mean)

    def _sluggish(self) -> float:
        warmer_k = self.temperature_c - 25
        return self._resistance_ratio * math.exp(self._p["resistance_per_k"] * warmer_k)

    def _series_ohm(self, layer_v: float) -> float:
        corners_v, ohms = self._p["resistance_v"], self._p["resistance_ohm"]
        n = bisect_right(corners_v, layer_v, 1, len(corners_v) - 1)
        share = (layer_v - corners_v[n - 1]) / (corners_v[n] - corners_v[n - 1])
        return float(ohms[n - 1] + min(1.0, share) * (ohms[n] - ohms[n - 1])) * self._sluggish()

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        layer_v = self._layer_v(self._reacted_pct)
        pack_ohm = self._series_ohm(layer_v) * self.cells / self._p["parallel"]
        return self.cells * (layer_v + self._diffusion_v), pack_ohm

    def step(self, current_a: float, dt_s: float) -> None:
        p, steps = self._p, max(1, math.ceil(dt_s / _LONGEST_STEP_S))
        part_s, cell_a, sluggish = dt_s / steps, current_a / p["parallel"], self._sluggish()
        reacting = -math.expm1(-part_s / (p["reaction_s"] * max(0.5, sluggish)))
        layer_v = self._layer_v(self._reacted_pct)
        for _ in range(steps):
            stored_a = current_a - p["parallel"] * layer_v / p["leakage_ohm"]
            self._soc_pct += stored_a * part_s / 36 / self.capacity_ah
            self._reacted_pct += reacting * (self._reacted_at(layer_v) - self._reacted_pct)
            layer_v = self._layer_v(self._reacted_pct)
            behind_v = self._diffusion_v - cell_a * p["diffusion_ohm"] * sluggish
            self._diffusion_v += behind_v * math.expm1(-part_s / p["diffusion_s"])
            drop_v = cell_a * self._series_ohm(layer_v) + self._diffusion_v
            self.warm(abs(current_a * drop_v) * self.cells, part_s)
            self.current_a, self.voltage_v = current_a, self.cells * (layer_v + drop_v)
