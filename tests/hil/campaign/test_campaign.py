"""`bms-hil campaign` as a user runs it, on a config with a fault put in."""

import subprocess
import time
from contextlib import ExitStack
from xml.etree import ElementTree

import distributed
import pytest

from hil.campaign.draw import draw_run
from hil.campaign.keep import keep
from hil.campaign.shrink import shrink
from hil.campaign.trial import Subject, try_seed
from hil.scenarios import run
from hil.scenarios.load import load_scenario
from hil.scenarios.schema import Scenario
from tests.support.live import Process, script

# It trips in any warm room. The long tick keeps the runs cheap.
FUSSY = """extends: lipb27
tick_s: 0.1
faults: {store: {over_temperature: {threshold: 12}, severe_over_temperature: {threshold: 99}}}
"""


@pytest.fixture
def fussy(tmp_path):
    (tmp_path / "fussy.yaml").write_text(FUSSY)
    return Subject.load(str(tmp_path / "fussy.yaml"))


def test_a_failure_is_shrunk_to_a_file_that_reproduces_it(fussy, tmp_path):
    outcomes = (try_seed(fussy, seed) for seed in range(20))
    found = next(o for o in outcomes if [b.invariant for b in o.breaches[:1]] == ["false_trip"])
    small = shrink(fussy, found)
    loaded = load_scenario(keep(fussy, small, tmp_path / "kept"))
    assert run.in_lockstep(loaded).failures == [str(small.breaches[0])]
    assert "StoreOverTemperature" in small.breaches[0].text
    assert loaded.scenario.model_fields_set.isdisjoint({"plant", "start", "events"})
    assert loaded.scenario.duration_s < 2 and len(loaded.scenario.drive) == 1


def test_runs_have_up_to_three_faults_that_end_before_the_clear():
    subject, counts = Subject.load("hess42"), set()
    system = subject.system()
    for seed in range(25):
        *events, clear = Scenario.model_validate(draw_run(seed, subject.config, system)).events
        assert clear.vcu == "clear_faults" and all(e.end_s <= clear.at_s - 4.99 for e in events)
        usual = [
            e
            for e in events
            if e.ignition is False or (e.load_a is not None and 0 <= e.load_a <= 1)
        ]
        counts.add(len([e for e in events if e not in usual and e.bms not in ("off", "crashed")]))
    assert counts == {0, 1, 2, 3}


def campaign(folder, name, *flags):
    outputs = ("--junit", f"{name}.xml", "--keep", name, "--no-shrink")
    command = [
        script("bms-hil"),
        "campaign",
        "-c",
        "fussy.yaml",
        "--runs=16",
        "--seed=2",
        *outputs,
        *flags,
    ]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)


def test_a_cluster_that_loses_a_worker_gives_the_results_of_the_local_cores(fussy, tmp_path):
    local = campaign(tmp_path, "local", "--jobs", "2", "--report", "local.html")
    said = local.communicate()[0]
    here = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            Process(tmp_path, script("dask"), "scheduler", *here, "--port", "0")
        )
        address = scheduler.expect(r"Scheduler at: +(tcp://127\.0\.0\.1:\d+)")[1]
        worker = (script("dask"), "worker", address, *here, "--no-nanny", "--nthreads", "1")
        workers = []
        for name in ("doomed", "other"):
            (tmp_path / name).mkdir()
            workers.append(stack.enter_context(Process(tmp_path / name, *worker, "--name", name)))
        client = stack.enter_context(distributed.Client(address))
        client.wait_for_workers(2, timeout=120)
        (doomed,) = (
            a for a, w in client.scheduler_info()["workers"].items() if w["name"] == "doomed"
        )
        cluster = stack.enter_context(campaign(tmp_path, "cluster", "--scheduler", address))
        while not client.processing()[doomed]:
            assert cluster.poll() is None
            time.sleep(0.02)
        workers[0].end(9)
        assert cluster.communicate(timeout=200)[0] == said.replace("local", "cluster")
    assert local.returncode == cluster.returncode == 1
    assert (tmp_path / "local.xml").read_text() == (tmp_path / "cluster.xml").read_text()
    kept = [{p.name: p.read_text() for p in (tmp_path / n).iterdir()} for n in ("local", "cluster")]
    cases = ElementTree.parse(tmp_path / "local.xml").findall(".//testcase")
    assert "FAIL  power at first is " in said and cases[16].get("name") == "score: power at first"
    del cases[16:]
    assert kept[0] == kept[1] and set(kept[0]) == {f"{c.get('name')}.yaml" for c in cases if len(c)}
    assert len(cases) == 16 > len(kept[0]) > 0
    assert (
        ElementTree.parse(tmp_path / "local.xml").find(".//property[@name='StoreSocSigma: mean']")
        is not None
    )
    assert "Time excused: " in said
    assert "StoreOverTemperature" in (tmp_path / "local.html").read_text("utf-8")


def test_some_runs_start_learnt_last_minutes_ride_the_limits_or_charge_to_full():
    subject = Subject.load("lipb27")
    system = subject.system()
    runs = [Scenario.model_validate(draw_run(seed, subject.config, system)) for seed in range(60)]
    assert any(e.bms == "off" and e.at_s == 15 for run in runs for e in run.events)
    assert any(120 < run.end_s < 300 for run in runs)
    assert any(leg.power_w < -1.5 * 81 * 3.6 for run in runs for leg in run.drive)
    assert any(run.drive[0].duration_s > 1000 and run.drive[0].power_w > 0 for run in runs)
