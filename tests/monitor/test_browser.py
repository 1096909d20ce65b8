"""The live page in headless Chromium."""

import re
import shutil
import signal
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from bms.common.bundled import DBC_DIR
from tests.monitor.support import Fed, cell_frames, metrics, sent
from tests.support.bench import decoded
from tests.support.live import PATIENCE_S, Process, patient_config, script
from tests.support.logs import closed_loop

expect.set_options(timeout=PATIENCE_S * 1000)
MARKUP = "<img src=x onerror=alert(1)>"
OVERFLOWS = "document.documentElement.scrollWidth > innerWidth"


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, or else the one from `playwright install`."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=next(found, None))


@pytest.fixture
def tab(browser):
    """A phone's. No script may fail, and nothing may be fetched from elsewhere."""
    tab = browser.new_page(viewport={"width": 360, "height": 740}, reduced_motion="reduce")
    errors, hosts = [], set()
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("console", lambda line: "Security" in line.text and errors.append(line.text))
    tab.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
    yield tab
    tab.close()
    assert (errors, hosts) == ([], {"127.0.0.1"})


def figures(tab):
    """The measurements that the panels show."""
    texts = tab.locator("#diagram, #offers, #store-table").all_text_contents()
    return re.findall(r"[\d.]+ (?:k?W|V|A|%|°C)", " ".join(texts))


def test_it_shows_the_bus_and_then_hides_what_is_old(tab):
    stamped = closed_loop()[0]
    bus = decoded(frame for _, frame in stamped[-1500:])
    with Fed() as page:
        tab.goto(page.feed(stamped).url)
        expect(tab.locator("#state")).to_have_text("BMS ready")
        expect(tab.locator("#diagram .battery")).to_contain_text(f"{bus['BatteryVoltage']:.2f} V")
        expect(tab.locator("#offers .in")).to_contain_text(f"{bus['ChargePower2s'] / 1e3:.2f} kW")
        expect(tab.locator(".cause")).to_have_text([re.compile("store|battery|recovering")] * 4)
        way = "out" if bus["StoreCurrent"] < 0 else "in"
        expect(tab.locator("[data-flow=store]")).to_have_class(f"wire {way}")
        expect(tab.locator("#alerts")).to_be_empty()
        tab.locator(".u-over").nth(4).hover(position={"x": 200, "y": 20})
        expect(tab.locator(".u-legend").nth(4)).to_contain_text(re.compile(r"store2[45]\.\d"))
        assert len(figures(tab)) > 20
        for width in (320, 800, 1400):
            tab.set_viewport_size({"width": width, "height": 740})
            assert not tab.evaluate(OVERFLOWS)

        page.real_s += 3
        expect(tab.locator("#alerts")).to_contain_text("The monitor has stalled")
        assert not figures(tab)
        page.silence(28)
        expect(tab.locator("#state")).to_have_text("BMS silent for 4 s")
        expect(tab.locator("#alerts")).to_contain_text("Stale: VCU ignition (4 s)")
        assert not figures(tab)


def test_the_cell_map_marks_findings_and_balancing(tab):
    contactors = (2.0, sent("BMS_Contactors", ContactorState=3))
    with Fed("ultracap42") as page:
        tab.goto(page.feed([*cell_frames(range(1, 97)), contactors]).url)
        tiles = tab.locator("#maps li")
        expect(tiles).to_have_count(96)
        expect(tab.locator("#maps li.found.low.shade4")).to_have_text("740.0")
        expect(tab.locator("#maps p")).to_contain_text("cell 7: self discharge")
        expect(tab.locator("#switch-state")).to_have_text("precharging")
        assert not tab.evaluate(OVERFLOWS)
        tab.get_by_role("button", name="voltage").click()
        expect(tiles.filter(has_text="▼")).to_have_text(["3▼2.030", "4▼2.040"])
        page.silence(4)
        expect(tiles).to_have_text([f"{number}--" for number in range(1, 97)])


def test_names_stay_text(tab, tmp_path):
    dbc = (DBC_DIR / "hess.dbc").read_text("utf-8")
    (tmp_path / "hess.dbc").write_text(dbc.replace('"Ready"', f'"{MARKUP}"'), "utf-8")
    (tmp_path / "my.yaml").write_text("{version: 1, extends: hess42, bus: {dbc: [hess.dbc]}}")
    with Fed(tmp_path / "my.yaml", title=MARKUP * 5) as page:
        tab.goto(page.feed([(0, sent("BMS_Status", State=1))], problem=MARKUP).url)
        for place in ("#title", "#state", "#alerts"):
            expect(tab.locator(place)).to_contain_text(MARKUP)
        assert tab.locator("img").count() == 0 and not tab.evaluate(OVERFLOWS)
        assert metrics(page.url)["bms_state", MARKUP] == 1


def test_it_follows_a_running_plant_and_outlives_the_monitor(tab, tmp_path):
    with Process(tmp_path, script("bms-hil"), "plant", "--serve", "127.0.0.1:0") as plant:
        channel = plant.expect(r"socket://127.0.0.1:\d+")[0]
        flags = ("-c", patient_config(tmp_path), "--interface", "slcan", "--channel", channel)
        flags += ("--state", "state.json")
        with Process(tmp_path, script("bms"), "run", *flags) as daemon:
            daemon.expect("(?i)ready|SOC \\d")
            watch = (tmp_path, script("bms"), "monitor", *flags, "--web")
            with Process(*watch, 0) as monitor:
                url = monitor.expect(r"http://\S+")[0]
                tab.goto(url)
                expect(tab.locator("#state")).to_have_text("BMS ready")
                expect(tab.locator("[data-flow=net]")).to_have_class("wire out")
                assert monitor.end(signal.SIGTERM) == 0
            expect(tab.locator("#alerts")).to_contain_text("No answer from the monitor")
            assert not figures(tab)

            with Process(*watch, urlsplit(url).port):
                expect(tab.locator("#state")).to_have_text("BMS ready")
                plant.end(signal.SIGTERM)
                expect(tab.locator("#alerts")).to_contain_text("The link to the bus is down")
                expect(tab.locator("#episodes")).to_contain_text("Link downactive for")
                assert metrics(url)["bms_link_up",] == 0
