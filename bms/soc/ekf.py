"""`ekf`: a Kalman filter on a one-RC model whose parameters are identified as it runs."""

import math
from typing import Any, ClassVar

from bms.config.store import StoreConfig
from bms.model.pack import Model
from bms.soc.base import MAX_SIGMA_PCT, Estimator, Schema
from bms.soc.identifier import Identifier
from bms.soc.one_rc import OneRc, OneRcFilter

# Each second with the voltage in use makes up for this many of counting alone.
_FORGET = 10.0
_SHORTEST_S = 1e-6


class Ekf(Estimator):
    _schema: ClassVar[Schema] = {
        **Estimator._schema,
        "bias_pct": "_bias_pct",
        "counted_s": "_counted_s",
        "hysteresis": "_circuit.direction",
        "filter_soc_pct": "_filter.soc_pct",
        "branch_v": "_filter.branch_v",
        "covariance": "_filter.covariance",
        "circuit": "identifier.fit.values",
        "circuit_covariance": "identifier.fit.covariance",
        "circuit_lags_a": "identifier.lags_a",
        "circuit_waited_s": "identifier.waited_s",
    }

    def __init__(self, store: StoreConfig, model: Model) -> None:
        super().__init__(store, model)
        self._settings = settings = store.settings.ekf
        self.identifier = Identifier(settings, model, store.assumed_temperature_c)
        self._filter = OneRcFilter(0.0, 0.0, [MAX_SIGMA_PCT**2, 0.0, 0.0])
        self._circuit = OneRc(model.at(store.assumed_temperature_c), 0.0, 0.0, 0.0, 1.0)
        self._offset_a = store.current_offset_a
        # What a lasting error of the voltage has put into SOC; the covariance leaves that out.
        self._bias_pct = 0.0
        self._counted_s = 0.0

    def uses_voltage(self, voltage_v: float) -> bool:
        """Tells if this sample may correct SOC."""
        return True

    def seed(self, soc_pct: float, sigma_pct: float) -> None:
        super().seed(soc_pct, sigma_pct)
        self._filter.soc_pct, self._bias_pct = soc_pct, 0.0
        self._filter.covariance[:2] = sigma_pct**2, 0.0

    def widen(self, sigma_pct: float) -> None:
        self._filter.covariance[0] += max(0.0, sigma_pct**2 - self.sigma_pct**2)
        self.sigma_pct = sigma_pct

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        super().wake(off_s, current_a, voltage_v, temperature_c)
        identifier = self.identifier
        self._circuit.tau_s = identifier.tau_s
        self._filter.step(self._circuit, min(off_s, 1e9), 0.0, None, (0.0, 0.0, 0.0))
        first = not identifier.ocv_v
        if first:
            # The sigma of a given SOC grows by as much as the voltage speaks against it.
            read_pct, sigma_pct = self.from_voltage(current_a, voltage_v, temperature_c)
            excess_pct = abs(read_pct - self._filter.soc_pct) - sigma_pct
            self.widen(min(MAX_SIGMA_PCT, max(self.sigma_pct, excess_pct)))
        if first or off_s:
            curves = self.model.at(temperature_c)
            identifier.update(min(off_s, 1e9), 0.0, curves, 0.0)
            series_ohm, _ = identifier.resistances_ohm(curves, self._filter.soc_pct, current_a)
            identifier.fit.values[0] = voltage_v - series_ohm * current_a - self._filter.branch_v

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        assert self.soc_pct is not None, "wake comes before update"
        if dt_s < _SHORTEST_S:
            return
        kalman, circuit, identifier = self._filter, self._circuit, self.identifier
        self.update_direction(current_a)
        curves = circuit.curves = self.model.at(temperature_c)
        circuit.pct_per_as = (
            self._charge_pct_per_as if current_a > 0 else self._discharge_pct_per_as
        )
        counted_pct = circuit.pct_per_as * current_a * dt_s
        direction = circuit.direction + 2 * counted_pct / self.store.cell.ocv.hysteresis_pct
        circuit.direction = min(1.0, max(-1.0, direction))

        ohms = identifier.resistances_ohm(curves, kalman.soc_pct, current_a)
        circuit.series_ohm, circuit.branch_ohm, circuit.tau_s = *ohms, identifier.tau_s
        model_error_v = curves.error_v(kalman.soc_pct)
        # A resting current may be the sensor's offset, which would be fitted as resistance.
        real = abs(current_a) > self._rest_a
        identifier.update(dt_s, current_a * real, curves, counted_pct * real)
        identifier.learn(current_a * real, voltage_v, ohms, model_error_v)

        error_v = self._voltage_error_v(current_a, voltage_v, model_error_v)
        measured_v = voltage_v if self.uses_voltage(voltage_v) else None
        self._counted_s += dt_s if measured_v is None else -min(self._counted_s, _FORGET * dt_s)
        kalman.step(circuit, dt_s, current_a, measured_v, self._noise(dt_s, current_a, error_v))
        self._bias_pct += kalman.gain_pct_per_v * error_v - kalman.taken * self._bias_pct
        self._publish(min(100.0, max(0.0, self.soc_pct + counted_pct)), dt_s)

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        p_soc, p_cross, p_branch = self._filter.covariance
        if not (
            min(p_soc, p_branch, self._counted_s) >= 0
            and p_cross**2 <= 1.001 * p_soc * p_branch
            and 0 <= self._filter.soc_pct <= 100
            and abs(self._circuit.direction) <= 1
            and self.identifier.is_sound()
        ):
            raise ValueError("the filter's state is damaged")

    def _voltage_error_v(self, current_a: float, voltage_v: float, model_error_v: float) -> float:
        drop_v = abs(self._circuit.series_ohm * current_a) + abs(self._filter.branch_v)
        return math.hypot(
            model_error_v,
            voltage_v * self.store.sensors.voltage_gain_pct / 100,
            drop_v * self._settings.polarisation_error_pct / 100,
        )

    def _noise(self, dt_s: float, current_a: float, error_v: float) -> tuple[float, float, float]:
        """Errors last, so their variances scale with the step: sampling faster tells no more."""
        settings, circuit = self._settings, self._circuit
        error_a = math.hypot(self._offset_a, current_a * self.store.sensors.current_gain_pct / 100)
        # Left unchecked, an offset's error grows with time, and so its variance with the square.
        variance_a2s = (
            error_a**2 * settings.current_error_s + 2 * self._offset_a**2 * self._counted_s
        )
        soc_noise = variance_a2s * circuit.pct_per_as**2 * dt_s
        branch_error_v = circuit.branch_ohm * current_a * settings.polarisation_error_pct / 100
        branch_noise = -(branch_error_v**2) * math.expm1(-2 * dt_s / circuit.tau_s)
        return soc_noise, branch_noise, error_v**2 * max(1.0, settings.voltage_error_s / dt_s)

    def _publish(self, counted_pct: float, dt_s: float) -> None:
        """Moves from the count towards the filter's SOC, without a jump."""
        filter_pct, most_pct = self._filter.soc_pct, self._settings.max_correction_pct_per_s * dt_s
        self.soc_pct = min(counted_pct + most_pct, max(counted_pct - most_pct, filter_pct))
        variance = self._filter.covariance[0] + self._bias_pct**2 + (filter_pct - self.soc_pct) ** 2
        self.sigma_pct = min(MAX_SIGMA_PCT, math.sqrt(max(0.0, variance)))
