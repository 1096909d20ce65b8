"""The page that shows a fit."""

import numpy as np

from bms.config.store import StoreConfig
from bms.fit.cell import Fit
from bms.fit.log import ROOM_C
from bms.fit.summary import HEADER, findings, log_lines, one_cell, unknowns
from bms.report import ReportPage


def fit_page(fit: Fit, store: StoreConfig, name: str) -> ReportPage:
    page = ReportPage(
        f"Characterization of {name}", f"{fit.spec.chemistry}, {len(fit.logs)} log(s)"
    )
    page.text("\n".join(findings(fit, store) + fit.notes))
    page.table(HEADER, log_lines(fit))
    page.heading("What the logs could not tell")
    page.text("\n".join(unknowns(fit)))
    _add_model(page, fit, store)
    for rows, errors_v in zip(fit.logs, fit.errors_v, strict=True):
        page.heading(rows.log.name)
        plot = page.plot("Voltage", "V")
        plot.line("measured", rows.time_s, rows.voltage_v, "reference")
        plot.line("model", rows.time_s, rows.voltage_v - errors_v)
        page.plot("Measured less model", "mV").line("error", rows.time_s, 1000 * errors_v)
    return page


def _add_model(page: ReportPage, fit: Fit, store: StoreConfig) -> None:
    page.heading("The model of one cell")
    soc_pct, one_c_a = np.linspace(0, 100, 201).tolist(), -fit.cell.capacity_ah
    tested_c = sorted({5 * round(rows.log.mean_c / 5) for rows in fit.logs})
    tested_c = sorted({tested_c[0], min(tested_c, key=lambda c: abs(c - ROOM_C)), tested_c[-1]})
    ocv = page.plot("Open-circuit voltage", "V", "SOC, %")
    if fit.spec.traits.capacitor:
        capacitance = page.plot("Capacitance", "F", "open-circuit voltage, V")
    resistance = page.plot("Resistance at once, and settled (dashed)", "mOhm", "SOC, %")
    for temperature_c in tested_c:
        curves, name = one_cell(store, temperature_c), f"{temperature_c} °C"
        ocv_v = [curves.ocv_v(at, -1) for at in soc_pct]
        ocv.line(name, soc_pct, ocv_v)
        if fit.cell.ocv.charge_v:
            ocv.line(f"{name}, charged", soc_pct, [curves.ocv_v(s, 1) for s in soc_pct], "dashed")
        if fit.spec.traits.capacitor:
            capacitance.line(name, ocv_v, [-36 * one_c_a / curves.ocv_slope(s) for s in soc_pct])
        resistance.line(name, soc_pct, [1000 * curves.series_ohm(s, one_c_a) for s in soc_pct])
        settled = [1000 * curves.dc_ohm(at, one_c_a) for at in soc_pct]
        resistance.line(f"{name}, settled", soc_pct, settled, "dashed")
