"""The time of solid diffusion, from each pulse that ran into the cut-off with charge left."""

import numpy as np
from scipy.optimize import brentq

from bms.fit.capacity import near_cut_off_v
from bms.fit.chemistry import Spec
from bms.fit.grid import rounded
from bms.fit.log import Floats, Kind
from bms.fit.rows import FitSample, Shape
from bms.fit.tables import Tables
from bms.model.diffusion import lead_weights_s

# Branches up to this time constant are kinetics, and slower ones diffusion.
_KINETIC_S = 1.0
# A lead of less than this is within the error of the SOC.
_LEAST_LEAD_PCT = 3.0
_RANGE_S = (1.0, 1e6)


def fit_diffusion(
    logs: list[FitSample], tables: Tables, spec: Spec, shape: Shape, capacity_ah: float
) -> list[float] | None:
    """For each of the tables' temperatures; None if no pulse shows it."""
    if spec.traits.capacitor or spec.traits.gasses:
        return None
    found = sorted(
        (rows.log.mean_c, time_s)
        for rows in logs
        if rows.log.kind is Kind.PULSE and (time_s := _of(rows, tables, spec, shape, capacity_ah))
    )
    if not found:
        return None
    celsius, times_s = zip(*found, strict=True)
    return [
        rounded(each, 2) for each in np.interp(tables.temperatures_c, celsius, times_s).tolist()
    ]


def _of(rows: FitSample, tables: Tables, spec: Spec, shape: Shape, capacity_ah: float) -> float:
    """The longest that any of this log's cut-offs needs."""
    is_low = (rows.voltage_v <= near_cut_off_v(rows.log, spec)) & (rows.drives_a[:, 0] < 0)
    row = int(np.argmin(np.abs(tables.temperatures_c - rows.log.mean_c)))
    kinetic = np.array([True, False, *(tau_s <= _KINETIC_S for tau_s in shape.taus_s)])
    longest_s, knots_pct = 0.0, spec.traits.circuit_knots_pct
    ocv_v = np.maximum.accumulate(tables.discharge_v[row])
    for n in np.flatnonzero(is_low):
        soc_pct, drives_a = rows.soc_pct[n], rows.drives_a[n]
        ohms = np.array([np.interp(soc_pct, knots_pct, each[row]) for each in tables.ohms])
        surface_v = rows.voltage_v[n] - (ohms * drives_a)[kinetic].sum()
        lead_pct = soc_pct - np.interp(surface_v, ocv_v, spec.traits.ocv_knots_pct)
        if lead_pct > _LEAST_LEAD_PCT:
            lags_a = [
                knee_a * np.sinh(drive_a / knee_a) if knee_a else drive_a
                for drive_a, knee_a in zip(drives_a[2:], shape.knees_a, strict=True)
            ]
            lead_as = float(lead_pct * 36 * capacity_ah)
            longest_s = max(longest_s, _leading_by(lead_as, np.array(lags_a), shape))
    return longest_s


def _leading_by(lead_as: float, lags_a: Floats, shape: Shape) -> float:
    def lacking_as(log_s: float) -> float:
        return float(lead_as + lags_a @ lead_weights_s(float(np.exp(log_s)), shape.taus_s))

    low, high = np.log(_RANGE_S)
    if not lacking_as(low) > 0 > lacking_as(high):
        return 0.0
    return float(np.exp(brentq(lacking_as, low, high, xtol=0.01)))
