"""Forecasts against the closed form for an ideal capacitor, and against fine integration."""

import math
from dataclasses import replace

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from bms.config.store import StoreConfig
from bms.limits.forecast import Bounds, Forecast, Outset, forecast_wh
from bms.model.pack import Model

FARAD, LOW_V, HIGH_V = 100.0, 20.0, 40.0
CAPACITY_AH = FARAD * (HIGH_V - LOW_V) / 3600


def outset(soc_pct, ohm=1e-9, branch_ohm=0.0, lag_a=0.0):
    store = StoreConfig.model_validate(
        {
            "chemistry": "ultracap",
            "limits": {
                "min_voltage_v": 20,
                "max_voltage_v": 40,
                "max_discharge_a": 9,
                "max_charge_a": 9,
            },
            "cell": {
                "capacity_ah": CAPACITY_AH,
                "ocv": {"discharge_v": [[LOW_V, HIGH_V]]},
                "circuit": {"series_ohm": ohm, "branches": [{"tau_s": 30, "ohm": branch_ohm}]},
            },
        }
    )
    return Outset(Model(store).at(25), soc_pct, CAPACITY_AH / 100, 1.0, [30.0], [lag_a])


def ideal_wh(from_v, to_v):
    return FARAD * abs(from_v**2 - to_v**2) / 2 / 3600


def integrated_wh(soc_pct, ohm, branch_ohm, lag_a, bounds):
    """Small steps in time; at the voltage limit the buffer makes up what is missing."""
    power_w, sign = bounds.power_w, math.copysign(1, bounds.power_w)
    ocv_v, joules, buffer_j, dt_s = LOW_V + soc_pct / 5, 0.0, 3600 * bounds.buffer_wh, 0.02
    while LOW_V <= ocv_v <= HIGH_V:
        emf_v = ocv_v + branch_ohm * lag_a
        voltage_v = (emf_v + math.sqrt(emf_v**2 + 4 * ohm * power_w)) / 2
        voltage_v = sign * min(sign * voltage_v, sign * bounds.voltage_v)
        current_a = (voltage_v - emf_v) / ohm
        buffer_j -= (abs(power_w) - sign * current_a * voltage_v) * dt_s
        if buffer_j < -1e-3:
            break
        joules += sign * current_a * voltage_v * dt_s
        ocv_v += current_a * dt_s / FARAD
        lag_a += (current_a - lag_a) * dt_s / 30
    return joules / 3600


@pytest.mark.parametrize(
    ("bounds", "end_pct", "end_v"),
    [
        (Bounds(-500, 23.3, 1000), 0, 23.3),
        (Bounds(500, 37.7, 1000), 100, 37.7),
        (Bounds(-500, 10, 1000), 25, 25),
        (Bounds(-500, 20, 18), 0, 500 / 18),
        (Bounds(500, 40, 10), 100, 32),
        (Bounds(-500, 33, 1000), 0, 32),
    ],
    ids=["low voltage", "high voltage", "soc", "current", "too much", "past it"],
)
def test_an_ideal_capacitor_gives_half_c_v_squared(bounds, end_pct, end_v):
    assert forecast_wh(outset(60), bounds, end_pct) == pytest.approx(ideal_wh(32, end_v), abs=1e-4)


@given(
    st.floats(25, 75),
    st.floats(-60, 60),
    st.sampled_from([-1, 1]),
    st.sampled_from([0, 0.3]),
    st.booleans(),
)
@example(25.0, -50.0, -1, 0.3, True)
def test_losses_recent_load_and_a_buffer(soc_pct, lag_a, sign, buffer_wh, straight):
    bounds = Bounds(sign * 400, 30 + sign * 9, 1000, buffer_wh=buffer_wh)
    expected_wh = integrated_wh(soc_pct, 0.05, 0.03, lag_a, bounds)
    ours_wh = forecast_wh(
        replace(outset(soc_pct, 0.05, 0.03, lag_a), straight=straight), bounds, 50 + sign * 50
    )
    assert ours_wh == pytest.approx(expected_wh, abs=0.01 * ideal_wh(HIGH_V, LOW_V))


def test_a_buffer_cannot_carry_a_store_past_its_soc_or_against_its_voltage():
    assert forecast_wh(outset(60, 1.0), Bounds(400, 38, 99, buffer_wh=99), 65) == pytest.approx(
        38 / 36
    )
    assert forecast_wh(outset(60, 1.0), Bounds(400, 31, 99, buffer_wh=99), 100) == 0


def test_more_power_than_the_resistance_passes_gives_nothing():
    assert forecast_wh(outset(60, ohm=1.0), Bounds(-300, 1, 1000), 0) == 0


@pytest.mark.parametrize(("power_w", "end_v"), [(-10, 20), (10, 40)])
def test_a_capacitors_forecast_stays_exact_over_a_fifth_of_its_way(power_w, end_v):
    forecast, bounds = Forecast(), Bounds(power_w, end_v, 99)
    forecast.keep(0, replace(outset(50), straight=True), 30, bounds, ideal_wh(30, end_v))
    for soc_pct in (42, 58):
        expected_wh = ideal_wh(20 + soc_pct / 5, end_v)
        assert forecast.recall_wh(1, soc_pct, 30, bounds) == pytest.approx(expected_wh)
    assert forecast.recall_wh(1, 63, 30, bounds) is None


def test_a_kept_forecast_follows_soc_and_expires():
    forecast, bounds = Forecast(), Bounds(-10, 20, 99)
    assert forecast.recall_wh(0, 60, 32, bounds) is None
    forecast.keep(0, outset(60), 32, bounds, ideal_wh(32, 20))
    assert forecast.recall_wh(1, 59.5, 32, bounds) == pytest.approx(ideal_wh(31.9, 20), abs=1e-3)
    assert forecast.recall_wh(100, 60, 32, bounds) is None
    assert forecast.recall_wh(1, 50, 32, bounds) is None
    assert forecast.recall_wh(1, 60, 25, bounds) is None
    assert forecast.recall_wh(1, 60, 32, bounds._replace(current_a=1)) is None
