"""A config that runs, around a fitted cell."""

from typing import Any

import numpy as np

from bms.config.schema import VERSION, Config
from bms.fit.cell import Fit, tested_currents_a
from bms.fit.grid import rounded
from bms.fit.log import ROOM_C, Kind

# A lead-acid cell rests at about 2.1 V, and is float-charged from about 2.23 V.
_FLOAT_SHARE = 2.23 / 2.1
_LEAD_CELL_V = 2.1
# A charge must count as full a while before the charger stops.
_TAPER_MARGIN = 1.6
# One sigma of a real cell's capacity about that of its published parameters.
_SIMULATED_CAPACITY_PCT = 7.0


def build_config(fit: Fit, series: int = 1, parallel: int = 1) -> Config:
    spec, traits = fit.spec, fit.spec.traits
    capacity_ah = fit.cell.capacity_ah * parallel
    discharge_a, charge_a = (
        rounded(max(tested_a * parallel, c_rate * capacity_ah))
        for tested_a, c_rate in zip(tested_currents_a(fit.logs), traits.safe_c_rates, strict=True)
    )
    coldest_c, coldest_charge_c, hottest_c = traits.temperatures_c
    store: dict[str, Any] = {
        "chemistry": spec.chemistry,
        "series": series,
        "parallel": parallel,
        "limits": {
            "min_voltage_v": round(spec.min_v * series, 6),
            "max_voltage_v": round(spec.max_v * series, 6),
            "max_discharge_a": discharge_a,
            "max_charge_a": charge_a,
            "min_temperature_c": coldest_c,
            "min_charge_temperature_c": coldest_charge_c,
            "max_temperature_c": hottest_c,
        },
        "estimator": "adaptive",
        "cell": fit.cell,
    }
    usual_c = round(float(np.median([rows.log.mean_c for rows in fit.logs])))
    if not any(abs(rows.log.mean_c - ROOM_C) < 8 for rows in fit.logs):
        store["assumed_temperature_c"] = min(200, max(-80, usual_c))
    if traits.capacitor:
        # Its sensor is sized for hundreds of C, so the usual shares of C are too small.
        offset_a = max(capacity_ah / 50, discharge_a / 10_000)
        store["sensors"] = {"current_offset_a": rounded(offset_a), "voltage_gain_pct": 0.05}
        store["rest"] = {"current_a": rounded(max(capacity_ah / 25, discharge_a / 500))}
    else:
        store["full_charge"] = _full_charge(fit, series, capacity_ah)
    if fit.cell.simulated_from:
        store["settings"] = {"adaptive": {"capacity_sigma_pct": _SIMULATED_CAPACITY_PCT}}
    elif fit.shape.averaged:
        store["settings"] = {"adaptive": {"averaged_voltage": True}}
    return Config.model_validate({"version": VERSION, "store": store})


def _full_charge(fit: Fit, series: int, capacity_ah: float) -> dict[str, float]:
    spec, ocv = fit.spec, fit.cell.ocv
    if not spec.traits.gasses:
        full_v = spec.max_v * (spec.traits.full_share or 1.0)
        c_rate = min(1 / 10, max(1 / 25, _TAPER_MARGIN * _taper_c_rate(fit, full_v)))
        return {
            "voltage_v": rounded(full_v * series, 4),
            "current_a": rounded(capacity_ah * c_rate),
        }
    nearly_full_v = np.interp(90, ocv.soc_pct, ocv.rows(ocv.discharge_v)[-1])
    float_v = max(1, round(nearly_full_v / _LEAD_CELL_V)) * _LEAD_CELL_V * _FLOAT_SHARE
    return {
        "voltage_v": rounded(float_v * series, 4),
        "current_a": rounded(capacity_ah / 50),
        "time_s": 300.0,
    }


def _taper_c_rate(fit: Fit, full_v: float) -> float:
    """The current at which the logged charger stops; that of C/20 if none was logged."""
    logs = [rows.log for rows in fit.logs if rows.log.kind is Kind.STEADY]
    held_a = [
        log.current_a[log.active & (log.current_a > 0) & (log.voltage_v > full_v)] for log in logs
    ]
    return min(
        (float(each.min()) / fit.cell.capacity_ah for each in held_a if len(each)), default=0.05
    )
