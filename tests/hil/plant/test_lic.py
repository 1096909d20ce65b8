import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.model.pack import Model
from hil.lockstep.loop import Loop
from hil.plant.lic import Lic
from hil.system.systems import system_named


@pytest.mark.parametrize(("soc_pct", "cell_v"), [(3, 2.2), (20, 2.9), (80, 3.35), (100, 3.8)])
def test_has_the_paper_s_three_regions(soc_pct, cell_v):
    assert Lic(soc_pct).voltage_v / 14 == pytest.approx(cell_v, abs=0.002)


@pytest.mark.parametrize("soc_pct", [5, 15, 30, 50, 70, 90])
def test_its_resistance_follows_equation_1(soc_pct):
    pack = Lic(soc_pct)
    rest_v, x = pack.voltage_v, pack.voltage_v / 14
    milliohm = 0.0357 * x + 34.125 if x < 2.8875 else -16.9 * x + 83.23
    milliohm = milliohm if x < 3.3355 else -1.2976 * x + 30.7036
    pack.step(8.0, 0.001)  # 1 A through each cell
    assert 1000 * (pack.voltage_v - rest_v) / 14 == pytest.approx(milliohm, abs=0.3)


def test_comes_to_rest_at_its_ocv_and_has_2_percent_less_capacity_than_its_preset():
    pack = Lic(90.0)
    pack.step(-40.0, 180.0)
    assert pack.soc_pct == pytest.approx(90 - 50 / 0.98, abs=0.01)
    pack.step(0.0, 1500.0)
    assert pack.voltage_v == pytest.approx(pack.ocv_v, abs=0.001)
    assert pack.capacity_ah / Model(load_config("lic48").store).capacity_ah == pytest.approx(0.98)


@pytest.mark.parametrize("name", ["lic48", "lipb27"])
def test_the_single_store_systems_run_in_closed_loop_without_a_fault(name):
    rig = system_named(name).rig(tick_s=0.05)
    loop = Loop(rig, Core(load_config(name, {"tick_s": 0.05})))
    loop.run(130.0)
    assert [event.text for event in loop.core.take_events()] == []
    assert rig.tally.battery_throughput_ah > 0.05
    assert rig.tally.outside_limits_s == 0
    assert loop.core.status.soc_pct == pytest.approx(rig.net.store.soc_pct, abs=3)
