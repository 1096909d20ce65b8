"""A fit to the simulated tests of a PyBaMM cell, with the errors that a real cell will add."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from bms.fit.cell import Fit, fit_cell
from bms.fit.chemistry import Spec
from bms.fit.grid import rounded
from bms.fit.log import Log
from bms.physics.cell import PybammCell
from bms.physics.lab import lab_tests

# One sigma of how far a real cell is from its published parameters: at rest, for a cell of 4.2 V;
# of its drop under load; and of the SOC that is left at its cut-off.
_OCV_V, _DROP_PCT, _CUT_OFF_PCT = 0.025, 50.0, 3.0


def fit_simulated(cell: PybammCell, spec: Spec, progress: Callable[[float], None]) -> Fit:
    logs = []
    for name, rows in lab_tests(cell, lambda share: progress(share / 2)).items():
        time_s, current_a, voltage_v, temperature_c = rows.T
        charge_ah = np.cumsum(current_a * np.diff(time_s, prepend=0.0)) / 3600
        logs.append(Log(name, time_s, current_a, voltage_v, temperature_c, charge_ah, True, 100.0))
    fit = fit_cell(logs, spec, lambda share: progress((1 + share) / 2))
    model = fit.cell.model_dump(exclude_unset=True)
    model["simulated_from"] = Path(cell.parameters.name).name
    error_v = np.hypot(model["circuit"]["error_v"], _OCV_V * spec.scale)
    model["circuit"]["error_v"] = [[rounded(each, 2) for each in row] for row in error_v.tolist()]
    # These models have no hysteresis, and real cells do.
    hysteresis_v = rounded(spec.traits.hysteresis_v * spec.scale, 2)
    model["untested"] |= {"changing_load_pct": _DROP_PCT, "hysteresis_v": hysteresis_v}
    if cut_off := model.get("cut_off"):
        sigma_pct = np.hypot(cut_off["sigma_pct"], _CUT_OFF_PCT)
        cut_off["sigma_pct"] = sigma_pct.clip(0, 100).round(1).tolist()
    note = (
        f"These tests were simulated from {model['simulated_from']}; no real cell was measured. "
        "The errors of voltage and capacity are widened for that, and with them SOC's sigma."
    )
    notes = [note, *cell.parameters.notes, *fit.notes]
    return replace(fit, cell=type(fit.cell).model_validate(model), notes=notes)
