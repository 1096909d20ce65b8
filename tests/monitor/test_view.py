import logging

import can
import pytest
import typer
from typer.testing import CliRunner

from bms.bus.codec import MessageWriter
from bms.cli.monitor import monitor
from bms.config.load import load_config
from bms.dbc import find_message, load_dbcs
from bms.monitor import draw
from bms.monitor.screen import Screen
from bms.monitor.view import View
from tests.monitor.support import sent, shown, watched
from tests.support.logs import closed_loop, ivt_traffic


def test_it_shows_what_the_bms_publishes():
    stamped, soc_pct = closed_loop()
    view = watched(stamped)
    assert view.value("SystemSoc") == pytest.approx(soc_pct[-1], abs=0.05)
    text = shown(view)
    assert "BMS ready ignition on" in text and "Faults none Stale none" in text
    assert f"System SOC {view.value('SystemSoc'):.1f} ±" in text and "--" not in text
    # An extended frame of eight bytes takes at most 160 bits.
    assert view.load_pct == pytest.approx(len(stamped) / 24 * 160 / 5000, rel=0.05)


def test_nothing_old_is_shown_once_the_bus_falls_silent():
    view = watched(closed_loop()[0])
    view.take(28.0, [])
    text = shown(view, "unplugged")
    assert "silent for 4 s" in text and "down: unplugged" in text and "(4 s)" in text
    assert "Current -- A -- A" in text and "Health -- --" in text and "Faults --" in text


def test_every_fault_at_once_still_fits():
    message = find_message(load_dbcs(load_config("hess42").bus.dbc), "BMS_Faults")
    names = [signal.name for signal in message.signals if signal.length == 1]
    view = watched([(0.0, MessageWriter(message, names).frame(*[1] * len(names)))])
    assert "Faults store over voltage, " in shown(view, "unplugged") and " more" in shown(view)
    assert "bad CRC, bad counter, VCU silent" in draw.line(view)


def test_without_a_bms_the_inputs_are_shown():
    text = shown(watched(ivt_traffic(2), "ivt-s"))
    assert "not heard" in text and "Current -36.0 A Voltage 45.00 V" in text
    assert "SOC ± sigma -- %" in text and "Stale none" in text


def test_for_a_listen_only_config_it_estimates_by_itself():
    overrides = {"bus": {"listen_only": True}, "store": {"estimator": "coulomb"}}
    view = watched(ivt_traffic(12, current_a=-100), "ivt-s", overrides)
    assert "ready (estimated here)" in shown(view)
    assert view.trend_pct_per_min("store") == pytest.approx(-100 / 50 / 0.6, abs=0.15)


def test_another_makers_mode_is_shown_by_its_meaning_to_us():
    overrides = {"vcu": {"mode": {"table": {2: 6}}}}
    assert "mode brake" in shown(
        watched([(0.0, sent("VCU_Command", Ignition=1, Mode=2))], "hess42", overrides)
    )


def test_an_optional_input_is_stale_only_once_it_has_come():
    overrides = {"store": {"inputs": {"temperature": {"optional": True}}}}
    view = watched([(0.0, sent("Store_Electrical", StoreVoltage=36))], "ultracap42", overrides)
    assert view.stale() == []
    view.take(0.1, [sent("Store_Thermal")])
    view.take(5.1, [])
    assert "store temperature (5 s)" in view.stale()


def test_a_pipe_gets_one_plain_line_a_second(capsys):
    view = View(load_config("ivt-s"))
    with Screen(view, "title") as screen:
        for now_s, frame in ivt_traffic(3):
            view.take(now_s, [frame])
            screen.show()
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 3 and all(s.isascii() and "-36.0 A 45.00 V" in s for s in lines)


@pytest.mark.parametrize("config", ["hess42", "bmw-i3"])
def test_the_command_never_transmits(config):
    app = typer.Typer()
    app.command()(monitor)
    flags = f"--config {config} --interface virtual --channel watched --duration 0.3".split()
    with can.Bus("watched", "virtual") as other:
        assert CliRunner().invoke(app, flags, catch_exceptions=False).exit_code == 0
        assert other.recv(0) is None
    assert logging.getLogger("bms").isEnabledFor(logging.ERROR)
