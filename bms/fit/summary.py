"""What was found, how well it fits, and what the logs could not tell."""

import numpy as np

from bms.config.store import StoreConfig
from bms.fit.capacity import test_to_run
from bms.fit.cell import Fit, tested_currents_a
from bms.fit.log import ROOM_C, Floats, Kind
from bms.fit.rows import FitSample
from bms.fit.tables import shows_charging, shows_resistance, spans_temperatures
from bms.model.pack import Curves

HEADER = ("log", "kind", "°C", "SOC %", "typical error mV", "RMS error mV")
# A typical error above this share of the voltage window is no longer the model's own.
_POOR_SHARE = 0.025


def log_lines(fit: Fit) -> list[tuple[str, ...]]:
    """A line under HEADER for each log."""
    return [
        (
            rows.log.name,
            _kind(rows, fit),
            f"{rows.log.mean_c:.0f}" if rows.log.has_temperature else "-",
            f"{min(100.0, rows.soc_pct.max()):.0f} to {max(0.0, rows.soc_pct.min()):.0f}",
            f"{1000 * _typical_v(errors_v):.1f}",
            f"{1000 * np.sqrt(rows.weights @ errors_v**2):.1f}",
        )
        for rows, errors_v in zip(fit.logs, fit.errors_v, strict=True)
    ]


def _typical_v(errors_v: Floats) -> float:
    return float(np.median(np.abs(errors_v)))


def _kind(rows: FitSample, fit: Fit) -> str:
    log = rows.log
    if log.kind is not Kind.STEADY:
        return log.kind.value
    hours = fit.cell.capacity_ah / log.working_a
    pace = "slow" if hours > (1 / 60 if fit.spec.traits.capacitor else 3) else "constant-current"
    falls, rises = (np.maximum(sign * np.diff(rows.soc_pct), 0).sum() > 10 for sign in (-1, 1))
    return f"{pace} {'cycle' if falls and rises else 'charge' if rises else 'discharge'}"


def one_cell(store: StoreConfig, temperature_c: float) -> Curves:
    return Curves(store.model_copy(update={"series": 1, "parallel": 1}), temperature_c)


def findings(fit: Fit, store: StoreConfig) -> list[str]:
    """The figures of one cell that a data sheet would give."""
    at_c = min((rows.log.mean_c for rows in fit.logs), key=lambda c: abs(c - ROOM_C))
    curves, capacity_ah, spec = one_cell(store, at_c), fit.cell.capacity_ah, fit.spec
    ohms = curves.branch_ohm(50, -capacity_ah)
    series_ohm = curves.series_ohm(50, -capacity_ah)
    risen = -np.expm1(-10 / np.array(fit.shape.taus_s))
    later_ohm = series_ohm + float(risen @ ohms)
    lines = [
        f"capacity: {capacity_ah:.4g} Ah, {fit.capacity.source}",
        f"OCV: {curves.ocv_v(0, -1):.4g} V empty, {curves.ocv_v(50):.4g} V at 50 %, "
        f"{curves.ocv_v(100, 1):.4g} V full",
        f"resistance at 50 % and {at_c:.0f} °C: {_plain(1000 * series_ohm, 3)} mOhm at once, "
        f"{_plain(1000 * later_ohm, 3)} mOhm after 10 s",
    ]
    if spec.traits.capacitor:
        # IEC 62391 measures from 80 to 40 % of the rated voltage.
        high_v, low_v = 0.8 * spec.max_v, max(0.4 * spec.max_v, curves.ocv_v(0))
        if spec.chemistry == "lic" or high_v < low_v + spec.window_v / 4:
            high_v = curves.ocv_v(100)
        empty_f, full_f = (_plain(36 * capacity_ah / curves.ocv_slope(at), 4) for at in (10, 90))
        lines.append(
            f"capacitance: {_plain(farads(curves, capacity_ah, low_v, high_v), 4)} F from "
            f"{high_v:.3g} to {low_v:.3g} V; {empty_f} F near empty, {full_f} F near full"
        )
    if fit.cell.ocv.charge_v:
        gap_v = curves.ocv_v(50, 1) - curves.ocv_v(50, -1)
        lines.append(f"hysteresis at 50 %: {1000 * gap_v:.0f} mV")
    left = [(c, one_cell(store, c).stranded(capacity_ah)) for c in (ROOM_C, 0.0)]
    if parts := [f"{s.soc_pct:.0f} ± {s.sigma_pct:.1f} % at {c:g} °C" for c, s in left if s]:
        lines.append(f"SOC left at the cut-off, at {capacity_ah:.3g} A: {', '.join(parts)}")
    limits = store.limits
    lines.append(
        f"pack: {store.series} in series, {store.parallel} in parallel: "
        f"{store.capacity_ah:.4g} Ah, {limits.min_voltage_v:g} to {limits.max_voltage_v:g} V, "
        f"{limits.max_discharge_a:g} A out, {limits.max_charge_a:g} A in"
    )
    return lines


def _plain(value: float, figures: int) -> str:
    return np.format_float_positional(value, figures, fractional=False, trim="-")


def farads(curves: Curves, capacity_ah: float, low_v: float, high_v: float) -> float:
    return 36 * capacity_ah * (curves.soc_pct(high_v) - curves.soc_pct(low_v)) / (high_v - low_v)


def unknowns(fit: Fit) -> list[str]:
    """Each with the test that would tell."""
    logs, spec, traits = fit.logs, fit.spec, fit.spec.traits
    kinds, lines = {rows.log.kind for rows in logs}, []
    for rows, errors_v in zip(logs, fit.errors_v, strict=True):
        if _typical_v(errors_v) > _POOR_SHARE * spec.window_v:
            lines.append(
                f"Why {rows.log.name} fits badly. Check that it is of this cell, starts full "
                "(else --start-soc), and has a charge counter if it has gaps."
            )
    if not shows_resistance(logs, spec, fit.cell.capacity_ah):
        lines.append(
            "Resistance: one slow current hardly shows it, so it is mostly assumed, and so are "
            "the power limits. Add a drive log or a pulse test."
        )
    elif kinds == {Kind.STEADY}:
        lines.append(
            "Resistance under a changing load: it is only roughly known, and so are the power "
            "limits. Add a drive log or a pulse test."
        )
    lines += _averaging_warning(fit)
    if Kind.STEADY not in kinds:
        lines.append(f"The fine shape of the OCV. Add {test_to_run(spec)}.")
    seen_pct = np.concatenate([rows.soc_pct for rows in logs])
    if seen_pct.min() > 5 or seen_pct.max() < 95:
        lines.append(
            f"Anything outside {max(0, seen_pct.min()):.0f} to {min(100, seen_pct.max()):.0f} % "
            "SOC: the tables are extrapolated there."
        )
    if not traits.capacitor and not shows_charging(logs):
        what = "Charge acceptance" if traits.gasses else "Hysteresis"
        lines.append(f"{what}: charging is taken to mirror discharging. Add a slow charge.")
    lines.append(_temperature_gap(logs))
    lines.append(
        "The age of the store in use. Up to 25 % less energy is assured until its capacity has "
        "been learnt. If it is as new as this, set store.settings.adaptive.aged_chance_pct to 0."
    )
    tested = "{:.3g} A out and {:.3g} A in".format(*tested_currents_a(logs))
    lines.append(
        f"What is safe. The current limits are the most that was logged ({tested} for one cell) "
        "or a modest rate if that is more, and the temperature limits are typical ones. Set "
        "store.limits from the data sheet."
    )
    return lines


def _averaging_warning(fit: Fit) -> list[str]:
    """A capacitor's mean voltage lags by half a row's charge, which passes for less resistance."""
    if not fit.spec.traits.capacitor or fit.spec.averaged is not None or fit.shape.averaged:
        return []
    logs = [rows.log for rows in fit.logs]
    logs = [log for log in logs if log.kind is not Kind.STEADY] or logs
    row_s = min(1.0, *(log.usual_dt_s for log in logs))
    hidden_ohm = row_s / 2 * fit.spec.window_v / 3600 / fit.cell.capacity_ah
    circuit = fit.cell.circuit
    if hidden_ohm < 0.1 * np.median(circuit.rows(circuit.series_ohm)):
        return []
    return [
        "Whether a row's voltage is the value at its time, as assumed, or the mean since the row "
        f"before. If the mean, the resistance is at least {_plain(1000 * hidden_ohm, 2)} mOhm more "
        "and the power limits are too high. Pass --mean-voltage or --instant-voltage."
    ]


def _temperature_gap(logs: list[FitSample]) -> str:
    means_c = [rows.log.mean_c for rows in logs]
    lacking = [rows.log.name for rows in logs if not rows.log.has_temperature]
    if len(lacking) == len(logs):
        return "Temperature: no log has one, so the model is the same at all. See --temperature."
    if spans_temperatures(logs):
        line = f"Temperatures outside {min(means_c):.0f} to {max(means_c):.0f} °C: extrapolated."
    else:
        line = (
            f"Temperatures other than {np.mean(means_c):.0f} °C: resistance follows a typical "
            "curve. Add a drive log in the cold."
        )
    if lacking:
        line += f" {', '.join(lacking)}: taken to be at {ROOM_C:g} °C; see --temperature."
    return line
