"""A store's limits along a table, against Ohm's law."""

import re

import pytest

from bms.limits.health import health_note
from bms.limits.rows import RowLimits
from bms.orders.limits import NetLimits
from bms.store import Store
from tests.support.by_hand import config_of


def test_a_row_gets_limits_within_the_ratings_and_an_unknown_row_gets_none():
    system = config_of("li-ion")
    store = Store("store", system.store, system.margins)
    store.gauge.seed(60.0)
    rows, rested_v = RowLimits(store, system), store.model.at(25.0).ocv_v(60.0)

    def at(time_s, dt_s, current_a=0.0, voltage_v=rested_v):
        return rows.at(time_s, store.update(dt_s, current_a, voltage_v, 25.0, 25.0))

    first = at(0.0, 0.0)
    most_w = system.store.limits.largest_a * rested_v
    assert 0 < first.discharge_power_w.long <= first.discharge_power_w.short < most_w
    assert 0 < first.energy_wh.discharge <= first.expected_wh.discharge
    assert at(0.01, 0.01) is first
    assert at(1.0, 0.99).discharge_power_w == first.discharge_power_w
    state = store.update(1.0, -50.0, rested_v - 1.0, 25.0, 25.0)
    loaded = rows.at(2.0, state)
    assert loaded.discharge_power_w != first.discharge_power_w
    assert rows.at(2.0, state) is loaded
    assert rows.at(3.0, None) == NetLimits()


def test_unknown_health_costs_about_the_capacity_that_may_have_been_lost():
    system = config_of("li-ion")
    energy_pct = int(re.search(r"(\d+) % of the assured", health_note(system, "store"))[1])
    assert energy_pct == pytest.approx(100 - system.margins.least_capacity_pct, abs=15)
    assert health_note(config_of("li-ion", store={"health": "as_configured"}), "store") is None
