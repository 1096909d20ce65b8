import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from bms.config.load import load_config
from bms.core import Core
from bms.report import ReportPage
from bms.report.recorder import Recorder
from hil.lockstep.loop import Loop
from hil.system.systems import system_named
from tests.support.logs import candump, closed_loop, run_replay

DISABLED = ("gpu", "quic", "background-networking", "component-update", "sync")
HOSTILE = "</script><img src=x onerror=\"document.title='run'\"><!--&amp;"

# Drags across the middle half of the first plot, double-clicks, and notes what the page did.
PROBE = """<script>
const errors = [], pause = () => new Promise(done => setTimeout(done, 50));
addEventListener("error", event => errors.push(event.message));
addEventListener("load", async () => {
  await pause();
  const spans = () => charts.map(chart => [chart.scales.x.min, chart.scales.x.max]);
  const over = charts[0].over, box = over.getBoundingClientRect(), whole = spans();
  const inked = charts.map(({ ctx }) =>
    ctx.getImageData(0, 0, ctx.canvas.width, ctx.canvas.height)
    .data.some((red, k, all) => k % 4 === 0 && all[k + 3] > 60 && Math.abs(red - all[k + 2]) > 60));
  const fire = async (type, share) => {
    over.dispatchEvent(new MouseEvent(type, { bubbles: true, movementX: 1,
      clientX: box.left + share * box.width, clientY: box.top + 20 }));
    await pause();
  };
  for (const [type, share] of [["mouseenter", 0.25], ["mousemove", 0.25], ["mousedown", 0.25],
                               ["mousemove", 0.75], ["mouseup", 0.75]]) await fire(type, share);
  const zoomed = spans();
  await fire("dblclick", 0.5);
  document.body.appendChild(document.createElement("output")).textContent = JSON.stringify({
    errors, whole, zoomed, back: spans(), inked, title: document.title, first: figures[0],
    text: document.body.innerText, images: document.images.length,
    fetched: performance.getEntriesByType("resource").length });
});
</script>"""


@pytest.fixture
def browse(tmp_path):
    names = ("chromium", "chromium-browser", "google-chrome")
    browser = next(filter(None, map(shutil.which, names)), None)
    if browser is None:
        assert os.environ.get("CI") != "true", "CI needs Chromium"
        pytest.skip("needs Chromium")

    def run(page_html):
        path = tmp_path / "probed.html"
        path.write_text(page_html.replace("<body>", "<body>" + PROBE, 1), "utf-8")
        flags = ["--headless", "--no-first-run", "--virtual-time-budget=5000", "--dump-dom"]
        flags += [f"--disable-{name}" for name in DISABLED]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", path.as_uri()]
        dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180).stdout
        seen = json.loads(html.unescape(re.search(r"<output>(.*)</output>", dom, re.S)[1]))
        assert seen["errors"] == [] and seen["fetched"] == 0
        return seen

    return run


def test_a_replays_page_draws_and_zooms_as_one(tmp_path, browse):
    log, report = tmp_path / "run.log", tmp_path / "run.html"
    # Long enough for the voltage to move, or it would be taken for a step of the clock.
    log.write_text(candump(item for item in closed_loop()[0] if not 4 < item[0] < 12))
    run_replay(log, "--report", report)
    seen = browse(report.read_text("utf-8"))
    assert len(seen["inked"]) >= 10 and all(seen["inked"])
    np.testing.assert_allclose(seen["whole"], [[0, 23.99]] * len(seen["inked"]), atol=0.01)
    np.testing.assert_allclose(seen["zoomed"], [[6, 18]] * len(seen["inked"]), atol=0.2)
    assert seen["back"] == seen["whole"]
    assert "fault store_signal_late" in seen["text"]


def test_text_stays_text_and_numbers_arrive(browse):
    page = ReportPage(HOSTILE, HOSTILE)
    plot = page.plot(HOSTILE, HOSTILE, HOSTILE)
    plot.line(HOSTILE, [0, 0.5, 1, 2], [3.25, None, -1.5, float("inf")])
    plot.band(HOSTILE, [0, 2], [-2, -2], [4, 4])
    plot.marks(HOSTILE, [1])
    page.heading(HOSTILE)
    page.text(HOSTILE)
    page.table([HOSTILE], [[HOSTILE], [None]])
    page.timeline(HOSTILE, {HOSTILE: [(0, 1)]})
    page.plot("empty", "V").line("unknown", [0, 1], [None, None])
    seen = browse(page.html())
    assert seen["title"] == HOSTILE and seen["images"] == 0
    assert seen["text"].count(HOSTILE) >= 10 and "Nothing to show" in seen["text"]
    line = seen["first"]["lines"][0]
    assert (line["x"], line["y"]) == ([0, 0.5, 1, 2], [3.25, None, -1.5, None])


def test_eight_hours_at_100_hz_stay_small():
    page, noise = ReportPage("long"), np.random.default_rng(0)
    plot, empty = page.plot("current", "A"), len(ReportPage("long").html())
    for time_s in np.split(np.arange(2_880_000) / 100, 96):
        plot.line("current", time_s, noise.normal(size=len(time_s)))
    assert empty < 100_000 and len(page.html()) - empty < 60_000


def test_the_recorder_scores_each_estimator_against_the_reference():
    core = Core(load_config("ultracap42"))
    loop, recorder = Loop(system_named("ultracap42").rig(), core), Recorder(core, "truth")
    for k in range(9000):
        loop.step()
        soc_pct = core.stores[0].soc_pct
        recorder.add(loop.now_s, {"store": soc_pct - (3 if k % 2 else -4)} if soc_pct else None)
    page = ReportPage("run")
    recorder.fill(page)
    cells = re.findall(r"<td[^>]*>([^<]*)", page.html())
    assert cells[1].endswith("(published)") and cells[3:6] == ["3.54", "4.00", "3.00"]
