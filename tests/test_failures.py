"""An estimator or a strategy that fails, from frames to frames."""

import json
import math

import pytest

from bms import Estimator
from tests.support.bench import Desk

SAYS = {}


class Told(Estimator):
    """Does what the test has put in SAYS."""

    saved = ("kept",)
    kept = 0.0

    def update(self, dt_s, current_a, voltage_v, temperature_c):
        if "raises" in SAYS:
            raise RuntimeError("no")
        self.kept = SAYS.get("kept", 0.0)
        self.soc_pct = SAYS.get("soc_pct", self.soc_pct)


@pytest.fixture(autouse=True)
def _afresh(monkeypatch):
    SAYS.clear()
    named = {"own:Told": Told}
    import bms.soc.gauge

    usual = bms.soc.gauge.estimator_class
    monkeypatch.setattr(bms.soc.gauge, "estimator_class", lambda n: named.get(n) or usual(n))


def saved(desk):
    return json.loads(json.dumps(desk.core.save(), allow_nan=False))


@pytest.mark.parametrize(
    ("says", "words"),
    [
        ({"raises": 1}, "RuntimeError('no') in test_failures.py"),
        ({"soc_pct": math.nan}, "own:Told gives nan %"),
        ({"soc_pct": "full"}, "TypeError"),
    ],
)
def test_a_failed_estimator_is_named_ramped_down_never_saved_and_restarted_by_a_clear(says, words):
    desk = Desk("ultracap42", estimator="own:Told")
    before = dict(desk.run(1))
    saved(desk)
    SAYS.update(says)
    bus = desk.run(0.5)
    assert (bus["StoreEstimatorFailed"], bus["State"], bus["StoreSoc"]) == (1, 3, None)
    assert bus["DischargePower2s"] == pytest.approx(0.55 * before["DischargePower2s"], rel=0.05)
    assert words in desk.core.take_events()[0].text
    SAYS.clear()
    bus = desk.run(1.1, StoreTemperature=66)
    assert (bus["DischargePower2s"], bus["StoreOverTemperature"], bus["Waiting"]) == (None, 1, 4)
    again = Desk("ultracap42", estimator="own:Told")
    again.core.restore(saved(desk), 0.0)
    for bus in (again.run(0.2), desk.run(0.2, StoreTemperature=25, ClearFaults=1)):
        assert (bus["State"], bus["StoreSoc"]) == (1, before["StoreSoc"])
        assert bus["StoreSocSigma"] > before["StoreSocSigma"] + 5


def test_one_that_fails_before_any_save_loses_no_latched_fault():
    desk = Desk("ultracap42", estimator="own:Told")
    SAYS["raises"] = 1
    desk.run(0.3, StoreCurrent=200)
    SAYS.clear()
    again = Desk("ultracap42", estimator="own:Told")
    again.core.restore(saved(desk), 0.0)
    assert again.run(0.2)["StoreChargeOverCurrent"] == 1 and again.bus["StoreSoc"] is not None


def test_a_nan_that_only_its_saved_state_shows_is_a_failure_too():
    desk = Desk("ultracap42", estimator="own:Told")
    SAYS["kept"] = math.nan
    desk.run(0.1)
    saved(desk)
    assert desk.run(0.1)["StoreEstimatorFailed"] == 1


@pytest.mark.parametrize("soc_pct", [100.5, None])
def test_one_that_is_only_out_of_range_may_come_back_by_itself(soc_pct):
    desk = Desk("ultracap42", estimator="own:Told")
    desk.run(0.1)
    SAYS["soc_pct"] = soc_pct
    assert desk.run(0.1)["StoreEstimatorFailed"] == 1
    SAYS["soc_pct"] = 60.0
    assert desk.run(0.1)["State"] == 1


@pytest.mark.parametrize("says", [{"raises": 1}, {"soc_pct": math.nan}])
def test_one_that_only_runs_for_comparison_takes_nothing_with_it(says):
    desk = Desk("ultracap42", store={"compare": ["own:Told"]})
    assert desk.run(0.2)["StoreSocCompared"] is not None
    SAYS.update(says)
    assert desk.run(0.2)["StoreSocCompared"] is None
    assert list(saved(desk)["stores"]["store"]["estimators"]) == ["voltage"]
    assert desk.run(0.1)["State"] == 1
    assert "own:Told is dropped" in desk.core.take_events()[0].text


def raising(*_):
    raise RuntimeError("no")


@pytest.mark.parametrize("how", ["raises", "nan"])
def test_a_failed_strategy_is_named_and_ramped_down(how):
    desk = Desk()
    before_w = desk.run(1)["DischargePower2s"]
    if how == "raises":
        desk.core.hybrid._strategy.wish = raising
    else:
        desk.core.hybrid.dcdc.update = lambda *_: setattr(
            desk.core.hybrid.dcdc, "setpoint_a", math.nan
        )
    bus = desk.run(0.5)
    assert (bus["ControlFailed"], bus["State"]) == (1, 3) and bus["StoreSoc"] is not None
    assert 0.4 < bus["DischargePower2s"] / before_w < 0.7
    bus = desk.run(0.6)
    assert (bus["DischargePower2s"], bus["DcdcEnable"], bus["SwitchCommand"]) == (None, 0, 0)
    assert desk.run(0.5, ClearFaults=1)["State"] == 1 and desk.bus["DischargePower2s"] > 0
