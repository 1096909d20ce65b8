"""Feedback on the limits, and a surface that empties first."""

import math
from dataclasses import replace

import pytest

from bms.config.control import Margins
from bms.control.controller import Paths
from bms.limits.limiter import Limiter
from bms.limits.net_power import NetPower
from bms.model.diffusion import lead_weights_s
from bms.orders.limits import Cause
from bms.store.parameters import CircuitParameters, Range
from tests.support.bench import Desk
from tests.support.by_hand import NONE, anchored, at_rest, both_at_rest, config_of


def test_power_beyond_a_limit_comes_off_the_next_for_as_long_as_it_flows():
    def limit_w(current_a, duration_s):
        return desk.run(duration_s, StoreCurrent=current_a, StoreVoltage=3.8)["ChargePower2s"]

    faults = {name: {"enabled": False} for name in ("signal_stuck", "signal_implausible")}
    desk = Desk("lipb27", faults={"store": faults}, store={"limits": {"max_charge_a": 10}})
    free_w = limit_w(0, 1)
    assert 0.7 * free_w < limit_w(10.5, 0.5) < 0.95 * free_w
    assert limit_w(10.5, 3) < 0.7 * free_w
    assert limit_w(0, 6) == pytest.approx(free_w, rel=0.01)


def test_a_steady_limit_is_never_recovering():
    desk = Desk("ultracap42")
    for n in range(100):
        bus = desk.run(0.03, StoreVoltage=33 + 0.01 * (n % 3))
        assert n < 30 or bus["DischargePower10sSetBy"] != Cause.RECOVERING


TAUS_S = (1.0, 6.0, 25.0, 120.0, 700.0)


@pytest.mark.parametrize("time_s", [3, 10, 30])
def test_the_surface_leads_as_in_a_sphere(time_s):
    """Crank, The Mathematics of Diffusion, 6.3.5: a steady flux, at short and at long times."""
    weights_s = lead_weights_s(8000.0, TAUS_S)
    lead_s = sum(w * -math.expm1(-time_s / tau) for w, tau in zip(weights_s, TAUS_S, strict=True))
    assert lead_s == pytest.approx(
        2 / 3 * math.sqrt(8000 * time_s / math.pi) - 2 / 3 * time_s, rel=0.1
    )
    assert sum(weights_s) == pytest.approx(8000 / 15) and lead_weights_s(8000.0, ()) == []


def discharge_w(soc_pct, diffusion_s, recent_a=0.0):
    branches = [{"tau_s": 0.02, "ohm": 1e-4, "knee_a": 30}]
    branches += [{"tau_s": tau_s, "ohm": 1e-5} for tau_s in TAUS_S]
    circuit = {"branches": branches, "diffusion_s": diffusion_s}
    store = {"cell": {"circuit": circuit}, "limits": {"max_discharge_a": 1000}}
    one = Range(1.0, 1.0, 1.0)
    parameters = CircuitParameters(0.001, [], 0.0, 0.0, one, one, NONE)
    state = at_rest(config_of("pylontech", store=store).store, parameters)
    state = replace(
        state, soc_pct=soc_pct, voltage_v=state.curves.ocv_v(soc_pct), lags_a=[0.0, *[recent_a] * 5]
    )
    return NetPower(Margins()).held(anchored(state), None, Paths())[-1][1].power_w


def test_slow_diffusion_lowers_the_limit_near_empty_and_more_so_after_a_load():
    assert discharge_w(70, 8000) == pytest.approx(discharge_w(70, 0), rel=0.05)
    assert discharge_w(15, 8000, -50) < 0.7 * discharge_w(15, 8000) < 0.5 * discharge_w(15, 0)


def test_stopping_the_iteration_early_changes_a_limit_little(monkeypatch):
    early_w = discharge_w(50, 0.0)
    monkeypatch.setattr("bms.limits.prediction._CLOSE", -1.0)
    assert discharge_w(50, 0.0) == pytest.approx(early_w, rel=0.02)


def test_suspect_sensors_scale_the_limits_and_are_named_as_the_cause():
    limiter, state = Limiter(config_of(battery=None), 10, 10, True), anchored(both_at_rest()[0])
    sound, suspect = (
        limiter._held(each, [each], Paths())[1][0] for each in (state, replace(state, factor=0.5))
    )
    assert suspect == (pytest.approx(sound.power_w / 2, rel=1e-3), Cause.FAULT)
