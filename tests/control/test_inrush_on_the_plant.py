"""The interlock's forecast against the emulated plant."""

from dataclasses import replace

from hypothesis import given, settings
from hypothesis import strategies as st

from bms.config.load import load_config
from bms.control.interlock import Interlock
from bms.core import Core
from hil.driving.cycle import Mode, Phase, Profile
from hil.lockstep.loop import Loop
from hil.system.systems import system_named

INTERLOCK = Interlock(load_config("hess42"))


@settings(max_examples=6)
@given(st.integers(0, 999), st.floats(45, 75), st.sampled_from([Mode.BRAKE_SOON, Mode.IDLE_STOP]))
def test_the_plants_inrush_lies_within_the_span(seed, soc_pct, mode):
    system = replace(system_named("hess42").varied(seed), profile=Profile([Phase(9, mode, -300)]))
    rig = system.rig(seed, soc_pct, 70.0)
    loop = Loop(rig, Core(load_config("hess42", {"strategy": {"modes": {}}})))
    loop.run(2.0)
    inrush, net = INTERLOCK.inrush(*loop.core.status.stores), rig.net
    while not net.switch.closed:
        net.step(-300, 0.01, close=True)
    assert min(0, inrush.least_a) <= net.switch_a <= max(0, inrush.most_a)
