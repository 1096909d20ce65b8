"""The 42 V system in closed loop: short versions of what `bms-hil validate` runs at length."""

import pytest

from bms.config.load import load_config
from bms.core import Core
from hil.driving.cycle import MILD_HYBRID
from hil.experiments import experiment_named
from hil.experiments.base import Trial
from hil.experiments.energy_trials import random_case, try_case
from hil.lockstep.loop import Loop
from hil.system.systems import system_named


def loop_of(seed):
    return Loop(system_named("hess42").rig(seed), Core(load_config("hess42")))


def short_rows(name):
    experiment = experiment_named(name)
    trials = [Trial(case, 0, short=True) for case in experiment.cases]
    return experiment.assess([experiment.run(trial, lambda _: None) for trial in trials])


def test_the_cycle_has_the_papers_length_and_energies():
    joules = [phase.duration_s * phase.power_w for phase in MILD_HYBRID.phases]
    assert MILD_HYBRID.duration_s == pytest.approx(246)
    assert sum(j for j in joules if j < 0) == pytest.approx(-112_800)
    assert sum(j for j in joules if j > 0) == pytest.approx(127_100)


def test_a_seed_gives_the_same_frames_and_another_gives_others():
    def frames(seed):
        loop = loop_of(seed)
        return [(loop.step(), loop.to_bms, loop.from_bms) for _ in range(200)]

    assert frames(1) == frames(1) != frames(2)


def test_the_plant_falls_safe_when_commands_stop():
    loop = Loop(
        system_named("hess42").rig(), Core(load_config("hess42", {"strategy": {"modes": {}}}))
    )
    loop.run(19)
    assert loop.rig.net.switch.closed and loop.rig.net.power_w < -4999
    for n in range(1, 60):
        loop.rig.step(loop.now_s + n * 0.01, [])
    assert not loop.rig.net.switch.closed and abs(loop.rig.net.power_w) < 1e-6


def test_our_control_beats_a_wire_within_the_limits():
    assert [row for row in short_rows("control") if row.met is False] == []


def test_two_hours_raise_no_false_fault():
    rows = {row.label: row for row in short_rows("soak")}
    assert [rows[label].worst for label in ("false faults", "seconds past a limit")] == [0, 0]


@pytest.mark.parametrize(
    ("system", "state", "full_scale_wh"),
    [*(("ultracap42", n, 13.9) for n in range(4)), *(("hess42", n, 320) for n in (1, 72, 144))],
)
def test_what_is_assured_is_there(system, state, full_scale_wh):
    outcome = try_case(random_case(system, state))
    assert outcome.powers_held and not outcome.powers_broken
    for published_wh, real_wh in zip(outcome.published_wh, outcome.real_wh, strict=True):
        assert published_wh <= real_wh + 0.01 * full_scale_wh
