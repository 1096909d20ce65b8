"""The benchmarks that need one process: filters, a tick, and the loop in lockstep."""

import math
import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from bench_row import Row
from filterpy.kalman import ExtendedKalmanFilter

from bms.config.load import load_config
from bms.core import Core
from bms.model.pack import Model
from bms.soc.adaptive.estimator import Adaptive
from bms.soc.adaptive.tuning import TUNINGS
from bms.soc.one_rc import OneRc, OneRcFilter
from hil.lockstep.loop import Loop
from hil.plant.ultracap import Ultracap
from hil.system.systems import system_named

DT_S, CYCLE_S, ROUNDS = 0.01, 246.0, 5
# Variances that a step adds to SOC and to the branch voltage, and that of the voltage.
NOISE = (1e-8, 1e-8, 1e-2)

Samples = list[tuple[float, float]]


def _samples(preset: str, duration_s: float) -> Samples:
    """The emulated store's current and voltage, in closed loop."""
    loop = Loop(system_named(preset).rig(), Core(load_config(preset)))
    store, samples = loop.rig.net.stores[0], []
    for _ in range(round(duration_s / DT_S)):
        loop.step()
        samples.append((store.current_a, store.voltage_v))
    return samples


def _filterpy(circuit: OneRc, samples: Samples, states: int) -> float:
    """SOC from the one-RC model. States past the second are constants that offset the voltage."""
    ekf, curves = ExtendedKalmanFilter(states, 1, 1), circuit.curves
    decay, more = math.exp(-DT_S / circuit.tau_s), [0.0] * (states - 2)
    ekf.x, ekf.F[1, 1], ekf.R[0, 0] = np.array([50.0, 0.0, *more]), decay, NOISE[2]
    ekf.B = np.array([circuit.pct_per_as * DT_S, (1 - decay) * circuit.branch_ohm, *more])
    ekf.P, ekf.Q = np.diag([100.0, 0.0, *more]), np.diag([*NOISE[:2], *more])
    slopes = np.ones((1, states))

    def jacobian(x: Any) -> Any:
        slopes[0, 0] = curves.ocv_slope(x.item(0))
        return slopes

    def voltage(x: Any, current_a: float) -> float:
        return float(curves.ocv_v(x.item(0)) + x.item(1) + circuit.series_ohm * current_a)

    for current_a, voltage_v in samples:
        ekf.predict(current_a)
        ekf.update(voltage_v, jacobian, voltage, hx_args=(current_a,))
    return float(ekf.x[0])


def _circuit(preset: str) -> OneRc:
    model = Model(load_config(preset).store)
    curves = model.at(25.0)
    series_ohm, branch_ohm = curves.series_ohm(50, -1), curves.branch_ohm(50, -1)[0]
    return OneRc(curves, 1 / 36 / model.capacity_ah, series_ohm, branch_ohm, model.taus_s[0])


def _race(what: str, target: float, *runners: tuple[Callable[[], object], int]) -> Row:
    """Ours, then filterpy, each with its number of steps. They take turns; medians count."""
    costs_us: list[list[float]] = [[], []]
    for _ in range(ROUNDS):
        for (run, steps), costs in zip(runners, costs_us, strict=True):
            start_s = time.process_time()
            run()
            costs.append(1e6 * (time.process_time() - start_s) / steps)
    ours_us, theirs_us = map(statistics.median, costs_us)
    detail = f"{ours_us:.2f} µs; filterpy {theirs_us:.1f} µs"
    return Row(what, detail, theirs_us / ours_us, "at least", target, "× faster")


def ekf() -> Iterator[Row]:
    circuit, samples = _circuit("lic48"), _samples("lic48", 50)

    def ours() -> float:
        kalman = OneRcFilter(50.0, 0.0, [100.0, 0.0, 0.0])
        for current_a, voltage_v in samples:
            kalman.step(circuit, DT_S, current_a, voltage_v, NOISE)
        return kalman.soc_pct

    def theirs() -> float:
        return _filterpy(circuit, samples, 2)

    assert math.isclose(ours(), theirs(), abs_tol=1e-4), "the two filters are not the same"
    yield _race("a step of ekf's filter", 5, (ours, len(samples)), (theirs, len(samples)))


def adaptive() -> Iterator[Row]:
    store, samples = load_config("hess42").store, _samples("hess42", CYCLE_S)
    model, circuit, some = Model(store), _circuit("hess42"), samples[:5000]
    states = len(Adaptive(store, model).save()["mean"])

    def ours() -> None:
        estimator = Adaptive(store, model)
        estimator.wake(0.0, *samples[0], 25.0)
        for current_a, voltage_v in samples:
            estimator.update(DT_S, current_a, voltage_v, 25.0)

    theirs = (lambda: _filterpy(circuit, some, states)), len(some)
    yield _race(f"a sample through adaptive ({states} states)", 3, (ours, len(samples)), theirs)

    # Most samples are only counted, so that says little of the filter. Here each is a step.
    step_s = TUNINGS[store.chemistry].step_s
    plant, sparse = Ultracap(55.0), []
    for n in range(1000):
        plant.step(30 * math.cos(n), step_s)
        sparse.append((plant.current_a, plant.voltage_v))

    def stepping() -> None:
        estimator = Adaptive(store, model)
        estimator.wake(0.0, *sparse[0], 25.0)
        for current_a, voltage_v in sparse:
            estimator.update(step_s, current_a, voltage_v, 25.0)

    yield _race("a step of adaptive's filter", 1, (stepping, len(sparse)), theirs)


def tick() -> Iterator[Row]:
    rig, core = system_named("hess42").rig(), Core(load_config("hess42"))
    sent: list[tuple[int, bytes]] = []
    costs_s = []
    for n in range(round(CYCLE_S / DT_S)):
        received = rig.step(n * DT_S, sent)
        start_s = time.perf_counter()
        sent = core.step(n * DT_S, received)
        costs_s.append(time.perf_counter() - start_s)
    for name, percent, target in (("median", 50, 0.7), ("p99", 99, 3.0)):
        cost_s = float(np.percentile(costs_s, percent))
        share_pct, detail = 100 * cost_s / DT_S, f"{1e6 * cost_s:.0f} µs"
        yield Row(f"a hess42 tick, {name}", detail, share_pct, "at most", target, "% of 10 ms")


def lockstep() -> Iterator[Row]:
    loop = Loop(system_named("hess42").rig(), Core(load_config("hess42")))
    start_s = time.perf_counter()
    loop.run(2 * CYCLE_S)
    taken_s = time.perf_counter() - start_s
    detail, ratio = f"{2 * CYCLE_S:.0f} s in {taken_s:.1f} s", 2 * CYCLE_S / taken_s
    yield Row("the closed loop in lockstep", detail, ratio, "at least", 100, "× real time")
