"""The limits as chargers and inverters take them: two currents, and a voltage to charge to."""

from dataclasses import replace

from bms.config.schema import Config
from bms.limits.power import HORIZONS_S, Thevenin, held_alone, held_current_a
from bms.limits.prediction import Prediction
from bms.orders.limits import Allowed, NetLimits
from bms.store import CHARGE, DISCHARGE, StoreState

# Without a full_charge section, a charge ends below this share of 1 C, held for this long.
_TAIL_C, _TAIL_S = 0.02, 60.0
# A charger's voltmeter and ours may differ by this share.
_AT_VOLTAGE = 0.995


class Charging:
    def __init__(self, config: Config) -> None:
        self._margins, self._is_hybrid = config.margins, config.battery is not None
        limits, full = config.store.limits, config.store.full_charge
        self._margin = config.margins.voltage_pct / 100
        end_v = config.outputs.charging.voltage_v or limits.max_voltage_v * (1 - self._margin)
        self.nothing = Allowed(end_v, limits.min_voltage_v * (1 + self._margin))
        # Later than the estimator's own rule, which must see the end of the charge.
        self._tail_a = full.current_a / 2 if full else _TAIL_C * config.store.capacity_ah
        self._tail_s = full.time_s if full else _TAIL_S
        self._resume_pct = config.outputs.charging.resume_pct
        self._in_tail_s = 0.0
        self._full_at_pct: float | None = None

    def renew(self, dt_s: float, state: StoreState | None, limits: NetLimits) -> Allowed:
        """The currents go with the powers for 10 s, and so recover as slowly as those."""
        charge_w, discharge_w = limits.charge_power_w.long, limits.discharge_power_w.long
        if state is None or charge_w is None or discharge_w is None:
            self._in_tail_s = 0.0
            return self.nothing
        ahead = Prediction(state, self._margins)
        charging, discharging = (
            min(ahead.over(sign, HORIZONS_S[-1]), key=_strength) for sign in (CHARGE, DISCHARGE)
        )
        # The store's own limit comes down when one cell is ahead of the others.
        end_v = min(self.nothing.charge_voltage_v, state.safe_v(CHARGE, self._margins))
        tapered_a = held_current_a(replace(charging, limit_v=end_v))
        charge_a = 0.0
        if not self._is_full(dt_s, state, end_v, tapered_a) and tapered_a:
            charge_a = self._current_a(charge_w, charging) * tapered_a / held_current_a(charging)
        return self.nothing._replace(
            charge_voltage_v=min(self.nothing.charge_voltage_v, max(end_v, charging.emf_v)),
            charge_current_a=charge_a,
            discharge_current_a=self._current_a(discharge_w, discharging),
        )

    def _current_a(self, power_w: float, store: Thevenin) -> float:
        if self._is_hybrid:
            return power_w / max(abs(store.emf_v), abs(store.limit_v), 1e-9)
        held_w = held_alone(store).power_w
        return held_current_a(store) * (power_w / held_w if power_w < held_w else 1.0)

    def _is_full(self, dt_s: float, state: StoreState, end_v: float, tapered_a: float) -> bool:
        if self._full_at_pct is not None:
            self._full_at_pct = max(self._full_at_pct, state.soc_pct)
            if state.soc_pct > self._full_at_pct - self._resume_pct:
                return True
            self._full_at_pct, self._in_tail_s = None, 0.0
        is_held = state.voltage_v >= _AT_VOLTAGE * end_v and state.current_a < self._tail_a
        # A limit that is low for the cold or a fault says nothing about the charge.
        in_tail = is_held or tapered_a < self._tail_a < state.limit_a(CHARGE) / 2
        self._in_tail_s = self._in_tail_s + dt_s if in_tail else 0.0
        if in_tail and self._in_tail_s >= self._tail_s:
            self._full_at_pct = state.soc_pct
        return self._full_at_pct is not None


def _strength(store: Thevenin) -> tuple[float, float]:
    return held_current_a(store), held_alone(store).power_w
