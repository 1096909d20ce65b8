"""Fits from a few steady tests of made-up cells, and what is then promised."""

from functools import cache

import numpy as np
import pytest

import bms
from bms.fit.cell import fit_cell
from bms.fit.chemistry import Spec
from bms.fit.config import build_config
from bms.fit.log import Log
from bms.limits.energy import StoreEnergy
from bms.model.pack import Model
from bms.store import Store

SOCS, VOLTS = [0, 0.01, 0.03, 0.1, 0.2, 0.5, 1], [2.5, 2.8, 3.02, 3.3, 3.47, 3.72, 4.18]


def log_of(time_s, current_a, voltage_v, celsius=25.0):
    charge_ah = np.cumsum(current_a * np.diff(time_s, prepend=0)) / 3600
    return Log("log", time_s, current_a, voltage_v, np.full(len(time_s), celsius), charge_ah)


def discharge(celsius, ohm, stranded, capacity_ah=5.0):
    """At 0.5 A; the voltage gives way with this share of the charge left."""
    time_s = np.arange(0, 7300 * capacity_ah, 60.0)
    current_a, soc = np.where(time_s > 0, -0.5, 0.0), 1 - time_s / 7200 / capacity_ah
    surface = soc - stranded * np.minimum(1, np.exp((stranded - soc) / 0.06))
    voltage_v = np.maximum(2.5, np.interp(surface, SOCS, VOLTS) + ohm * current_a)
    end = np.argmax(voltage_v <= 2.5) + 1
    return log_of(time_s[:end], current_a[:end], voltage_v[:end], celsius)


WARM, COLD = discharge(25.0, 0.04, 0.0), discharge(0.0, 0.12, 0.1)


@cache
def fitted(cold):
    config = build_config(fit_cell([WARM, COLD] if cold else [WARM], Spec("li-ion", 2.5, 4.2)))
    return config.model_copy(update={"reference_power_w": 1.8})


def too_high_pct(config, log):
    """The promise less what then came, in % of the whole discharge."""
    store, energy, assured_wh = Store("store", config.store), StoreEnergy(config.store, config), []
    store.gauge.seed(100.0)
    for time_s, *sample in zip(log.time_s, log.dt_s, log.current_a, log.voltage_v, strict=True):
        state = store.update(*sample, log.mean_c, log.mean_c)
        assured_wh.append(energy.alone_wh(time_s, state)[1].discharge)
    given_wh = np.cumsum(-log.current_a * log.voltage_v * log.dt_s) / 3600
    return 100 * (assured_wh - (given_wh[-1] - given_wh)) / given_wh[-1]


def test_the_charge_that_the_cold_strands_is_found_and_else_uncertain():
    tested, untested = (Model(fitted(cold).store).at(0.0).stranded(0.5) for cold in (True, False))
    assert tested.soc_pct == pytest.approx(10, abs=1) and tested.sigma_pct < 1
    assert abs(untested.soc_pct - 10) < untested.sigma_pct


@pytest.mark.parametrize(
    ("cold", "log"),
    [(True, COLD), (False, COLD), (True, discharge(25.0, 0.06, 0.0, capacity_ah=3.9))],
    ids=["cold", "cold untested", "aged"],
)
def test_energy_is_never_overstated_and_ends_at_the_cut_off(cold, log):
    errors_pct = too_high_pct(fitted(cold), log)
    assert (
        errors_pct.max() < 1 and errors_pct[-1] == 0 and errors_pct.mean() > (-15 if cold else -25)
    )


def test_a_lead_acid_battery_gives_less_at_a_current_that_was_never_tested():
    time_s = np.arange(0, 72_001, 300.0)
    log = log_of(
        time_s, np.where(time_s > 0, -1.0, 0), 12.8 - time_s / 6e4 - 1.1 * (time_s / 72e3) ** 30
    )
    curves = Model(build_config(fit_cell([log], Spec("lead-acid", 10.5, 14.7))).store).at(25.0)
    # Peukert's law, with exponents of 1.1 to 1.25, leaves 26 to 53 % at twenty times the current.
    assert curves.stranded(1.0).soc_pct < 1 and 26 < curves.stranded(20.0).soc_pct < 53


def test_full_is_where_a_charge_ends_that_had_begun_before_the_log():
    taper_s = np.arange(0, 3600, 60.0)
    log = log_of(
        np.r_[taper_s, 3600 + WARM.time_s],
        np.r_[2 * np.exp(-taper_s / 1200), WARM.current_a],
        np.r_[np.full(len(taper_s), 4.2), WARM.voltage_v],
    )
    cell = fit_cell([log], Spec("li-ion", 2.5, 4.2)).cell
    assert cell.capacity_ah == pytest.approx(5, rel=0.01) and cell.ocv.discharge_v[0][-1] <= 4.2


def lfp(load_a, dt_s):
    """Its slow polarisation saturates, which two steady currents cannot show."""
    socs, volts = (
        [0, 0.02, 0.1, 0.3, 0.6, 0.7, 0.98, 1],
        [2, 2.85, 3.19, 3.275, 3.295, 3.325, 3.34, 3.48],
    )
    rows, soc, slow_a = [(0.0, 0.0, 3.48)], 1.0, 0.0
    while rows[-1][2] > 2:
        current_a = load_a(time_s := rows[-1][0] + dt_s)
        soc += current_a * dt_s / 7200
        slow_a += (slow_a - current_a) * np.expm1(-dt_s / 300)
        drop_v = 0.04 * current_a + 0.05 * np.arcsinh(2 * slow_a)
        rows.append((time_s, current_a, max(2.0, np.interp(soc, socs, volts) + drop_v)))
    return log_of(*np.array(rows).T)


def test_on_a_plateau_fitted_from_steady_loads_the_sigma_covers_the_truth():
    logs = [lfp(lambda _: -0.1, 60), lfp(lambda _: -2.0, 4)]
    config = build_config(fit_cell(logs, Spec("lfp", 2.0, 3.65)))
    drive = lfp(lambda t: (-4, -1, 0.5, -2, 0, -0.3)[int(t) // 10 % 6] * (t % 900 < 600), 2)
    late = drive.charge_ah < -0.55
    result = bms.estimate(config, drive.time_s[late], drive.current_a[late], drive.voltage_v[late])
    errors_pct = result.soc_pct - (100 + 50 * drive.charge_ah[late])
    assert np.mean(np.abs(errors_pct) < 2 * result.soc_sigma_pct) > 0.9
