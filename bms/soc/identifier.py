"""Online identification of the one-RC model: U_oc, R_i, R_d and its time constant."""

import math

from bms.common.timing import EPSILON_S
from bms.config.estimators import EkfSettings
from bms.model.pack import Curves, Model
from bms.soc.rls import LeastSquares

# The resistances and the time constant stay within this factor of the configured ones.
_RANGE = 5.0
_PRIOR_SIGMA = 0.3
_OCV_PRIOR_SHARE = 0.1
_SLOPE_SIGMA = 0.2
# For a circuit with no RC pair: real cells relax even if their model does not.
_ASSUMED_TAU_S = 30.0
_LEAST_BRANCH_SHARE = 0.1


class Identifier:
    """Fits V = U_oc + R_i * I + R_d * lag(I, tau) to the samples as they come.

    The usual difference equation needs even sample times and is biased by voltage noise; fitting
    the parameters themselves has neither fault. R_i, R_d and tau are held as ratios to the
    configured circuit, which so carries them over SOC and temperature.
    """

    def __init__(self, settings: EkfSettings, model: Model, temperature_c: float) -> None:
        self._settings = settings
        curves = model.at(temperature_c)
        self._configured_tau_s = _lumped_tau_s(curves.branch_ohm(50.0, 0.0), model.taus_s)
        ocv_sigma_v = _OCV_PRIOR_SHARE * (curves.ocv_v(100.0) - curves.ocv_v(0.0))
        self.fit = LeastSquares([0.0, 1.0, 1.0, 1.0], [ocv_sigma_v, *[_PRIOR_SIGMA] * 3])
        # The lagged current, and its derivative by the logarithm of tau.
        self.lags_a = [0.0, 0.0]
        self.waited_s = 0.0

    @property
    def ocv_v(self) -> float:
        return self.fit.values[0]

    @property
    def tau_s(self) -> float:
        return self._configured_tau_s * self.fit.values[3]

    def resistances_ohm(
        self, curves: Curves, soc_pct: float, current_a: float
    ) -> tuple[float, float]:
        """R_i and R_d."""
        series_ohm = curves.series_ohm(soc_pct, current_a)
        branch_ohm = sum(curves.branch_ohm(soc_pct, current_a))
        _, series_ratio, branch_ratio, _ = self.fit.values
        branch_ohm = max(branch_ohm, _LEAST_BRANCH_SHARE * series_ohm)
        return series_ohm * series_ratio, branch_ohm * branch_ratio

    def update(self, dt_s: float, current_a: float, curves: Curves, moved_pct: float) -> None:
        """Lets time pass.

        A capacitor's OCV moves too fast for forgetting alone to follow it, so the counted charge
        moves U_oc along the table's slope at that voltage. The filter's SOC has no part in this.
        """
        steps = min(50.0, dt_s / self.tau_s)
        decay, (lag_a, by_tau_a) = math.exp(-steps), self.lags_a
        behind_a = lag_a - current_a
        self.lags_a = [current_a + decay * behind_a, decay * (by_tau_a + steps * behind_a)]
        from_pct = curves.soc_pct(self.ocv_v)
        to_pct = min(100.0, max(0.0, from_pct + moved_pct))
        ocv_change_v = curves.ocv_v(to_pct) - curves.ocv_v(from_pct)
        self.fit.values[0] += ocv_change_v
        # Without this variance, an error of that slope would be blamed on R_d.
        sigma_v_per_s = _SLOPE_SIGMA * ocv_change_v / max(dt_s, EPSILON_S)
        self.fit.covariance[0][0] += sigma_v_per_s**2 * self._settings.memory_s * dt_s
        self.waited_s += dt_s

    def learn(
        self, current_a: float, voltage_v: float, ohms: tuple[float, float], error_v: float
    ) -> None:
        settings, fit = self._settings, self.fit
        if self.waited_s + EPSILON_S < settings.identify_every_s:
            return
        ocv_v, series_ratio, branch_ratio, tau_ratio = fit.values
        series_v, branch_v = ohms[0] * current_a, ohms[1] * self.lags_a[0]
        regressors = (
            1.0,
            series_v / series_ratio,
            branch_v / branch_ratio,
            ohms[1] * self.lags_a[1] / tau_ratio,
        )
        keep = math.exp(-min(self.waited_s / settings.memory_s, 50.0))
        fit.update(regressors, voltage_v - ocv_v - series_v - branch_v, error_v**2, keep)
        fit.values[1:] = [min(_RANGE, max(1 / _RANGE, ratio)) for ratio in fit.values[1:]]
        self.waited_s = 0.0

    def is_sound(self) -> bool:
        ratios = self.fit.values[1:]
        return self.fit.is_sound() and all(1 / _RANGE <= ratio <= _RANGE for ratio in ratios)


def _lumped_tau_s(ohms: list[float], taus_s: list[float]) -> float:
    """One time constant for all the pairs: their geometric mean, weighted by resistance."""
    if not sum(ohms):
        return _ASSUMED_TAU_S
    logs = [ohm * math.log(tau_s) for ohm, tau_s in zip(ohms, taus_s, strict=True)]
    return math.exp(sum(logs) / sum(ohms))
