"""Drives from tables and recordings, and random ones."""

import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.errors import InputError
from hil.driving.cycle import CRANK_W, Mode, Phase, Profile, town_drive
from hil.driving.drives import find_drive
from hil.lockstep.buslog import bus_log
from hil.lockstep.loop import Loop
from hil.system.systems import system_named
from tests.support.logs import ivt_traffic

CONFIG, SYSTEM = load_config("ultracap42"), system_named("ultracap42")


def read(folder, text, encoding="utf-8"):
    (folder / "my.csv").write_text(text, encoding)
    return list(find_drive("my.csv", SYSTEM, CONFIG, 0, folder).phases)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time_s,power_w,mode\n0,-1500,crank\n2.5,800,\n4,0,\n", "utf-8"),
        (
            "# Monday\r\nTime (ms);Mode;Power [kW]\r\n0;Crank;-1,5\r\n2500;6;0,8\r\n4000;;0",
            "utf-16",
        ),
    ],
)
def test_a_row_holds_until_the_next(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == [
        Phase(2.5, Mode.CRANK, -1500),
        Phase(1.5, Mode.BRAKE, 800),
    ]


def test_a_testers_export_gives_its_current(tmp_path):
    currents_a = [0, 0, -10, -10, 0, 5] * 10
    rows = (f"{n},{1000 * a},{37 + a / 100}\n" for n, a in enumerate(currents_a))
    phases = read(tmp_path, "Time [s],Current [mA],Voltage [V]\n" + "".join(rows))
    assert [phase.current_a for phase in phases] == currents_a[1:]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,power\n0,1\n2,x\n", "line 3: 'x' is not a number"),
        ("time,power\n0,1\n2,\n", "line 3: the power is missing"),
        ("time,power\n#REF!,1\n1,1\n2,1\n", "line 2: '#REF!' is not a number"),
        ("time,power\n3,1\n2,1\n", "line 3: the time goes back"),
        ("time,power (hp)\n0,1\n2,1\n", "line 1: the power is in 'hp'"),
        ("time,power,mode\n0,1,crnk\n2,1,\n", "line 2: .*did you mean 'crank'"),
        ("time,power\n0,1\n", "two times"),
        ("time,speed\n0,1\n1,2\n", "time_s, and power_w or current_a"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=f"my.csv.*{message}"):
        read(tmp_path, text)


def test_a_recorded_bus_moves_the_same_charge_again(tmp_path):
    first, second = (Loop(SYSTEM.rig(), Core(CONFIG)) for _ in range(2))
    first.rig.vcu.drive(Profile([Phase(2, Mode.STANDBY, 0), Phase(2, Mode.ASSIST, -900)]))
    with bus_log(tmp_path / "run.log", 1e9) as record:
        for _ in range(450):
            first.step()
            record(first.now_s, first.to_bms, first.from_bms)
    again = find_drive("run.log", SYSTEM, CONFIG, 0, tmp_path)
    second.rig.vcu.drive(again)
    second.run(4.5)
    assert again.at(3).mode == Mode.ASSIST and first.rig.net.store.soc_pct < 57
    assert second.rig.net.store.soc_pct == pytest.approx(first.rig.net.store.soc_pct, abs=0.1)


def test_the_config_tells_that_a_logs_ids_are_decimal(tmp_path):
    rows = [f"{at_s:.3f},{key},6,{data.hex(' ')}" for at_s, (key, data) in ivt_traffic(3)]
    (tmp_path / "bus.csv").write_text("\n".join(["time,id,dlc,data", *rows]))
    drive = find_drive("bus.csv", SYSTEM, load_config("ivt-s"), 0, tmp_path)
    assert drive.at(1).current_a == pytest.approx(-36)


@pytest.mark.parametrize("seed", range(5))
def test_a_town_drive_announces_its_cranks_and_sustains_itself(seed):
    phases = town_drive(seed).phases
    cranks = [n for n, phase in enumerate(phases) if phase.power_w == -CRANK_W]
    assert cranks and all(phases[n - 1][:2] == (0.3, Mode.CRANK) for n in cranks)
    taken_j, given_j = (sum(max(0, s * p.power_w) * p.duration_s for p in phases) for s in (-1, 1))
    assert 0.85 < given_j / taken_j < 1.5
    assert phases != town_drive(seed + 1).phases and phases == town_drive(seed).phases
