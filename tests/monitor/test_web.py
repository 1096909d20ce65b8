"""The page's server and what it hands out, without a browser."""

import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bms.errors import InputError
from bms.monitor.web.history import COLUMNS, MOST_EPISODES, Trends
from bms.monitor.web.metrics import METRICS
from bms.monitor.web.server import MOST_CONNECTIONS, Hosts, WebServer
from tests.monitor.support import Fed, get, metrics, sent, shown
from tests.release.user import FILES
from tests.support.bench import decoded
from tests.support.live import PATIENCE_S
from tests.support.logs import closed_loop, ivt_traffic


@pytest.fixture(scope="module")
def page():
    with Fed() as page:
        yield page.feed(closed_loop()[0])


@pytest.fixture(scope="module")
def bus():
    """The last value of each signal, as cantools reads it."""
    return decoded(frame for _, frame in closed_loop()[0][-1500:])


def connect(page):
    return socket.create_connection(("127.0.0.1", urlsplit(page.url).port), PATIENCE_S)


def test_the_metrics_are_the_bus_in_base_units(page, bus):
    expected = {
        ("bms_up",): 1,
        ("bms_state", "ready"): 1,
        ("bms_fault", "switch_welded"): 0,
        ("bms_system_soc_ratio",): bus["SystemSoc"] / 100,
        ("bms_soc_ratio", "battery"): bus["BatterySoc"] / 100,
        ("bms_current_amperes", "store"): bus["StoreCurrent"],
        ("bms_voltage_volts", "battery"): bus["BatteryVoltage"],
        ("bms_system_energy_joules", "charge"): bus["ChargeEnergy"] * 3600,
        ("bms_energy_joules", "discharge", "store"): bus["StoreDischargeEnergy"] * 3600,
        ("bms_power_limit_watts", "discharge", "10s"): bus["DischargePower10s"],
    }
    found = metrics(page.url)
    assert {key: found[key] for key in expected} == pytest.approx(expected)


def test_what_sets_a_limit_and_why_the_vcu_waits():
    causes = sent("BMS_LimitCauses", DischargePower2sSetBy=2, ChargePower10sSetBy=7)
    with Fed() as page:
        found = metrics(page.feed([(0, causes), (0, sent("BMS_Status"))]).url)
        assert found["bms_power_limit_set_by", "store SOC", "discharge", "2s"] == 1
        assert found["bms_power_limit_set_by", "battery temperature", "charge", "10s"] == 1
        assert "2 s set by give: store SOC take: store current" in shown(page.view)
        assert "bms_waiting" not in {name for name, *_ in found}
        page.feed([(0.1, sent("BMS_Status", 1, Waiting=5))])
        assert metrics(page.url)["bms_waiting", "precharge"] == 1
        assert "Held back by precharge" in shown(page.view)


def test_it_works_beside_the_first_released_dbc():
    with Fed(FILES / "init" / "bms.yaml") as page:
        now = page.feed(closed_loop()[0][:1000]).live()["now"]
        assert now["state"] == "ready" and "BMS ready" in shown(page.view)
    assert {limit["set_by"] for offer in now["offers"] for limit in offer["limits"]} == {None}


def test_the_manual_lists_every_metric():
    manual = (Path(__file__).parents[2] / "docs" / "monitor.md").read_text("utf-8")
    assert set(re.findall(r"`bms_(\w+)`", manual)) == set(METRICS)


@pytest.mark.parametrize(("closed", "switch_w"), [(1, -36 * 45), (0, 0)])
def test_the_switch_carries_what_the_converter_does_not(closed, switch_w):
    frames = [
        sent("Store_Electrical", StoreCurrent=0.1, StoreVoltage=36),
        sent("Battery_Electrical", BatteryCurrent=-40, BatteryVoltage=36),
        sent("DCDC_Status", DcdcCurrent=5),
        sent("Switch_Status", SwitchPosition=closed),
    ]
    with Fed() as page:
        flows = page.feed([(0, frame) for frame in frames]).live()["now"]["flows"]
    powers_w = {"store": 3.6, "battery": -1440, "net": -1436.4, "dcdc": 180, "switch": switch_w}
    assert {name: flow["power_w"] for name, flow in flows.items()} == pytest.approx(powers_w)
    assert [flows[name]["direction"] for name in ("store", "net", "dcdc")] == [0, -1, 1]


def test_nothing_old_is_served_after_a_silence_or_a_stall():
    with Fed("ivt-s") as page:
        assert metrics(page.feed(ivt_traffic(1)).url)["bms_current_amperes", "store"] == -36
        page.real_s += 3
        assert metrics(page.url) == {("bms_up",): 0, ("bms_link_up",): 0}
        assert page.live()["stalled"]
        found = metrics(page.silence(60, "unplugged").url)
        assert {name for name, *_ in found} == {
            *(
                "bms_up",
                "bms_estimated_here",
                "bms_link_up",
                "bms_bus_load_ratio",
                "bms_stale_inputs",
            )
        }
        assert (found["bms_link_up",], found["bms_stale_inputs",]) == (0, 3)
        assert set(page.live()["rows"][-1][1:]) == {None}


def test_its_own_estimate_does_not_pass_for_a_bms():
    with Fed("ivt-s", {"outputs": {"hess": False}}) as page:
        found = metrics(page.feed(ivt_traffic(3)).url)
    assert (found["bms_up",], found["bms_estimated_here",]) == (0, 1)
    assert 0 < found["bms_soc_ratio", "store"] < 1


def test_a_browser_gets_each_row_once_and_all_after_a_restart():
    traffic = ivt_traffic(6)
    with Fed("ivt-s") as page:
        first = page.feed(traffic[:450]).live()
        second = page.feed(traffic[450:]).live(first["cursor"])
        assert second["follows"] and not page.live(second["cursor"])["rows"]
        for cursor in ("", "0123-4", first["cursor"] + "x"):
            whole = page.live(cursor)
            assert whole["rows"] == first["rows"] + second["rows"] and not whole["follows"]
    assert len(whole["rows"]) == 24


def trended(step_s, values):
    trends = Trends()
    for n, value in enumerate(values):
        known = {"store.current": value}
        trends.take(SimpleNamespace(now_s=n * step_s, value=known.get, net_power_w=lambda: None))
    return [dict(zip(COLUMNS, json.loads(row), strict=True)) for row in trends.rows]


@given(st.lists(st.integers(-999, 999) | st.none(), min_size=1), st.sampled_from([0.01, 0.1, 0.7]))
def test_the_plots_keep_the_peaks_and_make_nothing_up(values, step_s):
    rows = trended(step_s, [0, *values, *[None] * 60])
    shown, known = ({*each} - {None} for each in ([r["store.current"] for r in rows], [0, *values]))
    assert {min(known), max(known)} <= shown <= known
    assert [row["time_s"] for row in rows] == sorted(row["time_s"] for row in rows)


def test_the_plots_hold_ten_minutes_and_no_more():
    rows = trended(0.25, range(2800))
    assert rows[-1]["time_s"] - rows[0]["time_s"] == pytest.approx(600, abs=1)


def test_the_history_has_each_fault_once_with_its_times_and_is_bounded():
    def tick(n, **flags):
        return [(n / 10, sent("BMS_Faults", n, **flags)), (n / 10, sent("BMS_Status", n))]

    with Fed() as page:
        for n in range(10):
            page.feed(tick(n, BadCrc=2 <= n < 5, SwitchWelded=n >= 4))
        page.silence(3).feed(tick(42, SwitchWelded=1))
        assert [(e["text"], e["began_s"], e["ended_s"]) for e in page.live()["episodes"]] == [
            ("switch welded", 0.4, None),
            ("BMS silent", 3, 4.2),
            ("bad CRC", 0.2, 0.5),
        ]
        page.feed([each for n in range(43, 600) for each in tick(n, BadCrc=n % 2, SwitchWelded=1)])
        episodes = page.live()["episodes"]
    assert len(episodes) == MOST_EPISODES + 2 and episodes[1]["text"] == "switch welded"


def test_it_listens_on_this_machine_alone_and_only_reads(page):
    assert page.url.startswith("http://127.0.0.1:")
    assert get(page.url, "/live", "POST")[0] == 405
    assert get(page.url, "/page.py")[0] == 404


@pytest.mark.parametrize("path", ["/", "/live", "/metrics"])
def test_a_foreign_host_name_is_refused(page, path):
    assert get(page.url, path, Host="localhost:8080")[0] == 200
    status, text = get(page.url, path, Host="localhost.example.org")
    assert status == 400 and "host name" in text


@pytest.mark.parametrize(
    ("header", "locally", "openly"),
    [
        ("127.0.0.1:80", True, True),
        ("[::1]:80", True, True),
        ("LOCALHOST", True, True),
        ("192.0.2.7:80", False, True),
        ("bench.local", False, True),
        ("example.org", False, False),
        ("localhost:80@example.org", False, False),
        ("", False, False),
    ],
)
def test_the_names_that_are_answered(header, locally, openly, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "Bench")
    assert Hosts("127.0.0.1", "127.0.0.1").allows(header) == locally
    assert Hosts("0.0.0.0", "0.0.0.0").allows(header) == openly


def test_idle_clients_are_bounded_and_lock_nobody_out(page):
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(page)) for _ in range(MOST_CONNECTIONS + 8)]
        assert get(page.url, "/metrics")[0] == 200
        assert [each.recv(1) for each in idle[:8]] == [b""] * 8


def test_a_client_that_stops_reading_holds_up_neither_the_loop_nor_others():
    with Fed("ivt-s") as page, connect(page) as slow:
        # Far more than the sockets' buffers hold.
        slow.sendall(b"GET /uPlot.iife.min.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 400)
        assert page.feed(ivt_traffic(2)).live()["now"]["now_s"] == 2


@pytest.mark.parametrize("address", ["", "http", "70000", "-1", "127.0.0.1", "127.0.0.1:"])
def test_a_bad_address_is_named(address):
    with pytest.raises(InputError, match=f"--web {address}: should be a port"):
        WebServer(address, None)


def test_a_port_in_use_is_named(page):
    with pytest.raises(InputError, match=r"--web 127.0.0.1:\d+: cannot listen there: .*in use$"):
        WebServer(urlsplit(page.url).netloc, None)


def test_without_the_page_no_server_is_imported():
    code = "import sys, bms.cli.monitor, bms.monitor.screen; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"starlette", "uvicorn", "prometheus_client"} & set(loaded)
