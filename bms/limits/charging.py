"""The limits as chargers and inverters take them: two currents, and a voltage to charge to."""

import math
from dataclasses import replace

from bms.config.schema import Config
from bms.limits.power import HORIZONS_S, Thevenin, held_alone, held_current_a
from bms.limits.prediction import Currents, Prediction
from bms.limits.stages import ChargeStage, Stages
from bms.orders.limits import Allowed, NetLimits
from bms.store import CHARGE, DISCHARGE, StoreState

# A cell's float voltage. That of other chemistries is this share of the voltage that ends a charge.
_FLOAT_V, _FLOAT_SHARE = {"lfp": 3.4, "lead-acid": 2.27}, 0.99
# In absorption the current rises by its own size in no less than this, so that it cannot pulse.
_RISING_S = 120.0


class ChargeRequester:
    def __init__(self, config: Config) -> None:
        self._margins, self._is_hybrid = config.margins, config.battery is not None
        store, settings, margin = (
            config.store,
            config.outputs.charging,
            config.margins.voltage_pct / 100,
        )
        end_v = settings.voltage_v or store.limits.max_voltage_v * (1 - margin)
        self.nothing = Allowed(end_v, store.limits.min_voltage_v * (1 + margin))
        usual_v = _FLOAT_V.get(store.chemistry, math.inf) * store.series
        self._float_v = min(end_v, settings.float_v or min(usual_v, _FLOAT_SHARE * end_v))
        # Only lead-acid needs a current to stay full.
        self._is_fed = store.chemistry == "lead-acid"
        self.stages, self._last_a = Stages(config), math.inf
        self._last_a_by_horizon: Currents = {}

    def renew(
        self, dt_s: float, state: StoreState | None, limits: NetLimits, is_balancing: bool = False
    ) -> Allowed:
        """The currents go with the powers for 10 s, and so recover as slowly as those."""
        charge_w, discharge_w = limits.charge_power_w.long, limits.discharge_power_w.long
        stages = self.stages
        if state is None or charge_w is None or discharge_w is None:
            stages.interrupt()
            return self.nothing._replace(
                charge_voltage_v=self._target_v(),
                stage=stages.stage,
                usable_soc_pct=stages.usable_soc_pct(state) if state else None,
            )
        ahead = Prediction(state, self._margins, last_a=self._last_a_by_horizon)
        charging, discharging = (
            min(ahead.over(sign, HORIZONS_S[-1]), key=_strength) for sign in (CHARGE, DISCHARGE)
        )
        # The store's own limit comes down when one cell is ahead of the others.
        safe_v = state.safe_v(CHARGE, self._margins)
        end_v = min(self.nothing.charge_voltage_v, safe_v)
        tapered_a = held_current_a(replace(charging, limit_v=end_v))
        stages.update(dt_s, state, end_v, tapered_a, is_balancing)
        if stages.stage is ChargeStage.FLOAT:
            floating = replace(charging, limit_v=min(self._float_v, safe_v))
            tapered_a = held_current_a(floating) if self._is_fed else 0.0
        elif stages.stage is ChargeStage.ABSORPTION:
            rise_a = max(self._last_a, stages.tail_a) * dt_s / _RISING_S
            tapered_a = min(tapered_a, self._last_a + rise_a)
        self._last_a, charge_a = tapered_a, 0.0
        if tapered_a:
            charge_a = self._current_a(charge_w, charging) * tapered_a / held_current_a(charging)
        # Whatever the count says, a store that the voltage leaves no current is empty.
        room_a = (discharging.limit_v - discharging.emf_v) / discharging.ohm
        return self.nothing._replace(
            charge_voltage_v=min(self._target_v(), max(end_v, charging.emf_v)),
            charge_current_a=charge_a,
            discharge_current_a=self._current_a(discharge_w, discharging),
            stage=stages.stage,
            usable_soc_pct=stages.usable_soc_pct(state)
            if room_a > stages.tail_a or state.factor < 1
            else 0.0,
        )

    def _target_v(self) -> float:
        return (
            self._float_v
            if self.stages.stage is ChargeStage.FLOAT
            else self.nothing.charge_voltage_v
        )

    def _current_a(self, power_w: float, store: Thevenin) -> float:
        if self._is_hybrid:
            return power_w / max(abs(store.emf_v), abs(store.limit_v), 1e-9)
        held_w = held_alone(store).power_w
        return held_current_a(store) * (power_w / held_w if power_w < held_w else 1.0)


def _strength(store: Thevenin) -> tuple[float, float]:
    return held_current_a(store), held_alone(store).power_w
