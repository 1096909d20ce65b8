"""What no sequence of frames may make the core do, and its sleep and saved state."""

import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bms.config.load import load_config
from bms.core import Core
from bms.publish.status import State, named_values
from tests.support.bench import AT_REST, Desk, decoded, frame

CONFIG = load_config("hess42")
VALUES = named_values(CONFIG.stores, [])
KEYS = sorted(Core(CONFIG).keys)


def near_or_wild(low, high, wild):
    return st.one_of(st.floats(low, high), st.floats(low, high), st.floats(*wild))


CHANGES = st.fixed_dictionaries(
    {},
    optional={
        "Ignition": st.sampled_from([1, 1, 1, 0, 2, 3]),
        "ClearFaults": st.integers(0, 3),
        "Mode": st.sampled_from([2, 2, 3, *range(16)]),
        "SwitchPosition": st.integers(0, 3),
        "DcdcCurrent": st.floats(-600, 600),
        **{f"{s}Current": near_or_wild(-20, 20, (-8000, 8000)) for s in ("Store", "Battery")},
        **{f"{s}Voltage": near_or_wild(30, 44, (0, 100)) for s in ("Store", "Battery")},
        **{f"{s}Temperature": near_or_wild(0, 45, (-99, 300)) for s in ("Store", "Battery")},
    },
)
SPELLS = st.lists(
    st.tuples(
        CHANGES,
        st.integers(1, 40),
        st.sampled_from([0.01, 0.01, 0.01, 0.05, 0.0, -1.0, 3.0, 1e6]),
        st.sets(st.sampled_from(list(AT_REST)), max_size=1),
        st.lists(st.tuples(st.sampled_from(KEYS), st.binary(max_size=8)), max_size=1),
    ),
    max_size=12,
)


def numbers(value):
    if isinstance(value, tuple | list):
        return [number for item in value for number in numbers(item)]
    return [value] if isinstance(value, int | float) else []


def play(spells):
    """Yields the core and the readings that were sent, after each tick."""
    core, now_s, ticks, values = Core(CONFIG), 0.0, 0, {"Mode": 2}
    for changes, count, dt_s, silent, junk in spells:
        values |= changes
        for _ in range(count):
            now_s, ticks = now_s + dt_s, ticks + 1
            frames = [
                frame(name, ticks, **{k: values.get(k, v) for k, v in usual.items()})
                for name, usual in AT_REST.items()
                if name not in silent
            ]
            yield core, core.step(now_s, frames + junk)


@settings(max_examples=60)
@given(SPELLS)
def test_no_frames_make_it_raise_or_publish_what_is_not_finite(spells):
    for core, sent in play(spells):
        assert all(map(math.isfinite, numbers([read(core.status) for read in VALUES.values()])))
        assert all(len(data) == 8 for _, data in sent)
    if spells:
        Core(CONFIG).restore(json.loads(json.dumps(core.save(), allow_nan=False)), 1.0)


@settings(max_examples=60)
@given(SPELLS)
def test_no_frames_close_the_switch_against_its_interlock(spells):
    closed = False
    for core, _ in play(spells):
        was_closed, closed = closed, core.status.command.close
        value = {name: reading.value for name, reading in core.receiver.inputs.items()}
        if closed:
            assert value["vcu.ignition"] == 1 and core.status.command.dcdc_a == 0
            assert None not in (v for name, v in value.items() if ".inputs." in name)
            assert not [f for f in core.status.faults if f.startswith(("battery", "switch"))]
        if closed and not was_closed:
            # The most that the battery's own current can have moved its voltage.
            own_v = abs(value["battery.inputs.current"]) * core.status.stores[1].series_ohm(1.0) * 2
            apart_v = abs(value["store.inputs.voltage"] - value["battery.inputs.voltage"])
            ohm = sum(store.series_ohm(-1.0) for store in core.status.stores) + CONFIG.switch.ohm
            assert (apart_v - own_v) / ohm <= CONFIG.switch.max_inrush_a


@pytest.mark.parametrize(("asleep_s", "off_s", "from_ocv"), [(0, 1790, False), (20, 1790, True)])
def test_rest_time_adds_up_across_a_restart(asleep_s, off_s, from_ocv):
    desk = Desk("ultracap42", estimator="coulomb")
    desk.core.stores[0].gauge.seed(40)
    desk.run(0.1)
    desk.core.wants_save = False
    assert desk.run(0.1 + asleep_s, Ignition=0)["State"] == State.SLEEPING
    assert desk.core.wants_save
    again = Desk("ultracap42", estimator="coulomb")
    again.core.restore(desk.core.save(), off_s)
    assert again.run(0.1)["StoreSoc"] == pytest.approx(60 if from_ocv else 40, abs=1)


def test_a_restart_with_the_ignition_still_off_keeps_counting_the_rest():
    desk = Desk("ultracap42", estimator="coulomb")
    desk.core.stores[0].gauge.seed(40)
    desk.run(0.1, Ignition=0)
    again = Desk("ultracap42", estimator="coulomb")
    again.core.restore(desk.core.save(), 1795)
    again.run(6, Ignition=0)
    assert again.run(0.1, Ignition=1)["StoreSoc"] == pytest.approx(60, abs=1)


def test_a_charger_is_counted_with_the_ignition_off():
    desk = Desk("ultracap42", estimator="coulomb")
    before_pct = desk.run(0.1, Ignition=0)["StoreSoc"]
    assert desk.run(2, StoreCurrent=14.76)["StoreSoc"] == pytest.approx(before_pct + 2, abs=0.1)


def test_each_message_keeps_its_cycle_time():
    desk, sent = Desk(), []
    desk.run(0.5)
    step = desk.core.step
    desk.core.step = lambda *tick: sent.append(step(*tick)) or []
    desk.run(1.0)
    counts = [
        sum(name in decoded(frames) for frames in sent)
        for name in ("SwitchCommand", "ChargeEnergy", "SystemSoc", "State")
    ]
    assert counts == [50, 10, 10, 10]


@pytest.mark.parametrize("state", [{}, {"stores": []}, {"stores": {"store": {"estimators": {}}}}])
def test_damaged_state_is_refused(state):
    with pytest.raises((ValueError, KeyError, TypeError)):
        Core(CONFIG).restore(state, 0.0)


def test_the_first_soc_is_worth_saving_at_once():
    desk = Desk()
    desk.silent = {"Battery_Electrical"}
    desk.run(0.2)
    assert not desk.core.wants_save
    desk.silent = set()
    desk.run(0.02)
    assert desk.core.wants_save
    assert desk.core.save()["stores"]["battery"]["estimators"]["coulomb"]["soc_pct"] is not None


@pytest.mark.parametrize(("off_s", "ticks"), [(2, 2), (60, 1)])
def test_after_a_quick_restart_each_counter_must_move_first(off_s, ticks):
    desk, again = Desk(), Desk()
    desk.run(0.1)
    again.core.restore(desk.core.save(), off_s)
    known = [again.run()["StoreSoc"] is not None for _ in range(2)]
    assert known.index(True) + 1 == ticks


def test_a_load_that_is_found_after_a_gap_may_have_flowed_all_through_it():
    sigmas_pct = []
    for current_a in (0, -40):
        desk = Desk("ultracap42", estimator="coulomb")
        desk.run(0.1)
        desk.silent = {"Store_Electrical"}
        desk.run(3.1)
        desk.silent = set()
        desk.run(0.05, StoreCurrent=current_a)
        sigmas_pct.append(desk.core.status.sigma_pct)
    # Two sigma are the charge of those 3 s, of 0.41 Ah.
    assert sigmas_pct[1] - sigmas_pct[0] == pytest.approx(40 * 3 / 36 / 0.41 / 2, rel=0.2)


def test_charge_that_is_counted_from_suspect_readings_widens_the_sigma_for_good():
    faults = {"store": {"signal_stuck": {"enabled": False}}}
    desk = Desk("ultracap42", estimator="coulomb", faults=faults)
    before_pct = desk.run(0.3)["StoreSocSigma"]
    desk.run(0.4, StoreVoltage=38.2)
    desk.run(2, StoreCurrent=-10)
    counted_pct = 10 * 2 / 36 / 0.41
    for voltage_v, is_suspect in ((38.2, True), (37.0, False)):
        bus = desk.run(0.5, StoreCurrent=0, StoreVoltage=voltage_v)
        assert (desk.core.status.stores[0].uncertainty_v > 0) == is_suspect
        assert bus["StoreSocSigma"] - before_pct == pytest.approx(counted_pct, rel=0.1)


@pytest.mark.parametrize("sign", [-1, 1])
def test_a_suspect_voltage_may_be_the_right_one_so_the_sigma_reaches_half_way_to_it(sign):
    faults = {"store": {"signal_stuck": {"enabled": False}}}
    desk = Desk("ultracap42", estimator="coulomb", faults=faults)
    desk.run(0.5)
    # The OCV spans 16.82 V, and may be off by 3 % of the 21.6 V between the limits.
    sigma_pct = pytest.approx(100 * (4 - 0.65) / 16.82 / 2, rel=0.15)
    assert desk.run(0.5, StoreVoltage=37 + sign * 4)["StoreSocSigma"] == sigma_pct
