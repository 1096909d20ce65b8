"""Both strategies against a plain wire, on the 246 s cycle and on random town drives."""

import random
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import numpy as np

from bms.config.load import load_config
from bms.core import Core
from hil.driving.cycle import MILD_HYBRID, town_drive
from hil.experiments.base import Experiment, Outcome, Progress, Row, Trial, summary
from hil.experiments.foresight import best_split
from hil.experiments.wire import wired
from hil.lockstep.loop import Loop
from hil.plant.net import Net
from hil.system.rig import Rig
from hil.system.systems import system_named
from hil.system.tally import Tally

_WIRE, _PAPER, _OURS, _BOUND = "wire", "paper's windows", "ours", "bound"
_SETTINGS: dict[str, dict[str, Any]] = {_OURS: {}, _PAPER: {"strategy": {"modes": {}}}}
_TOWN, _HARSH = "town", "cold or aged"
_CYCLES, _DRIVES, _TOWN_S, _HARSH_S = 4, 4, 400.0, 200.0
# Drives below this number are those that the strategy was worked out on.
_FIRST_DRIVE = 2000
_CURRENT, _VOLTAGE = ("Battery current, charging positive", "A"), ("Net voltage", "V")
_PLOT_STEP_S = 0.1
# Each figure's label, and the most that ours may be of the wire's on the cycle and in town, in %.
_SHARES = {
    "battery_cycled_ah": ("charge cycled, Ah", 50, 50),
    "battery_rms_a": ("RMS current, A", 60, 65),
    "battery_peak_a": ("peak current, A", 60, 100),
}
_PLAIN = {
    "braking_captured_wh": "braking captured, Wh",
    "unserved_wh": "load unserved, Wh",
    "dcdc_loss_wh": "converter's losses, Wh",
    "closings": "switch closings",
}


class _Lines:
    """The battery's current and the net's voltage over the first two cycles."""

    def __init__(self) -> None:
        self.time_s: list[float] = []
        self.current_a: list[float] = []
        self.voltage_v: list[float] = []

    def add(self, time_s: float, net: Net) -> None:
        if len(self.time_s) * _PLOT_STEP_S <= time_s < 2 * MILD_HYBRID.duration_s:
            self.time_s.append(time_s)
            self.current_a.append(net.stores[-1].current_a)
            self.voltage_v.append(net.store.voltage_v)


def drive(who: str, rig: Rig, duration_s: float, lines: _Lines | None = None) -> dict[str, float]:
    """The figures of one drive: on a wire, or under one of the strategies."""
    if who == _WIRE:
        return _figures(
            wired(rig.net, rig.vcu.profile, duration_s, lines.add if lines else None), 0
        )
    loop = Loop(rig, Core(load_config("hess42", _SETTINGS[who])))
    # The profile starts only when the BMS first offers power.
    while (
        driven_s := rig.vcu.driven_s or 0.0
    ) < duration_s - 0.005 and loop.now_s < 2 * duration_s:
        loop.step()
        if lines:
            lines.add(driven_s, rig.net)
    return _figures(rig.tally, rig.net.switch.closings)


def _figures(tally: Tally, closings: int) -> dict[str, float]:
    names = [*_SHARES, *_PLAIN, "outside_limits_s", "cranks", "failed_cranks"]
    figures = {name: closings if name == "closings" else getattr(tally, name) for name in names}
    return figures | {f"crank {n} short": 1 for n in tally.short_cranks}


def varied_rig(kind: str, seed: int) -> Rig:
    """A new plant at 25 °C; or one that is aged, cold, or both."""
    rng = random.Random(f"control {kind} {seed}")
    aged, temperature_c = False, 25.0
    if kind == _HARSH:
        aged = rng.random() < 0.6
        temperature_c = rng.uniform(-25, 25 if aged else 0)
    system = system_named("hess42").varied(seed, "aged" if aged else "new")
    profile = town_drive(seed, _TOWN_S if kind == _TOWN else _HARSH_S)
    return replace(system, profile=profile).rig(seed, 60.0, rng.uniform(50, 80), temperature_c)


def _run(trial: Trial, progress: Progress) -> Outcome:
    if trial.case == _BOUND:
        return _bound(trial)
    if trial.case in (_TOWN, _HARSH):
        figures: dict[str, float] = {}
        drives = 1 if trial.short else _DRIVES
        for n in range(drives):
            for who in (_WIRE, _OURS):
                progress(n / drives)
                rig = varied_rig(trial.case, _FIRST_DRIVE + trial.seed * _DRIVES + n)
                found = drive(who, rig, rig.vcu.profile.duration_s / (4 if trial.short else 1))
                figures |= {f"{n} {who} {name}": value for name, value in found.items()}
        return Outcome(trial, figures | {"drives": drives})
    lines, duration_s = _Lines(), (1 if trial.short else _CYCLES) * MILD_HYBRID.duration_s
    figures = drive(trial.case, system_named("hess42").rig(trial.seed), duration_s, lines)
    plots = {_CURRENT: lines.current_a, _VOLTAGE: lines.voltage_v}
    return Outcome(trial, figures, time_s=lines.time_s, lines=dict(plots))


def _bound(trial: Trial) -> Outcome:
    if trial.seed:
        return Outcome(trial, {})
    battery_a, net_v = best_split(MILD_HYBRID)
    hours = (1 if trial.short else _CYCLES) * MILD_HYBRID.duration_s / 3600
    figures = {
        "battery_cycled_ah": float(np.abs(battery_a).mean() - abs(battery_a.mean())) * hours,
        "battery_rms_a": float(np.sqrt(np.mean(battery_a**2))),
        "battery_peak_a": float(np.abs(battery_a).max()),
    }
    lines = {_CURRENT: battery_a.tolist(), _VOLTAGE: net_v.tolist()}
    return Outcome(trial, figures, time_s=range(len(net_v)), lines=lines)


Runs = list[dict[str, float]]


def _assess(outcomes: Sequence[Outcome]) -> list[Row]:
    cycle = {
        who: [o.figures for o in outcomes if o.trial.case == who and o.figures]
        for who in (_WIRE, _PAPER, _OURS, _BOUND)
    }
    town, harsh = (_drives(outcomes, kind) for kind in (_TOWN, _HARSH))
    rows = _compared("cycle", cycle, 0, 98) + _compared(_TOWN, town, 1, 97)
    lost = [
        sum(name.startswith("crank ") and name not in wire for name in ours)
        for wire, ours in zip(harsh[_WIRE], harsh[_OURS], strict=True)
    ]
    cranks = sum(run["cranks"] for run in harsh[_OURS])
    for who, runs in harsh.items():
        short = sum(run["failed_cranks"] for run in runs)
        rows.append(_count(f"{_HARSH}, cranks short of {cranks:.0f}: {who}", short, checked=False))
    rows.append(_count(f"{_HARSH}, of ours that the wire manages", sum(lost)))
    past_s = [run["outside_limits_s"] for runs in (cycle, town, harsh) for run in runs[_OURS]]
    return [*rows, summary("seconds past a limit: ours", past_s, worst_at_most=0)]


def _drives(outcomes: Sequence[Outcome], kind: str) -> dict[str, Runs]:
    return {
        who: [
            {k.removeprefix(prefix): v for k, v in o.figures.items() if k.startswith(prefix)}
            for o in outcomes
            if o.trial.case == kind
            for prefix in (f"{n} {who} " for n in range(round(o.figures["drives"])))
        ]
        for who in (_WIRE, _OURS)
    }


def _compared(where: str, runs: dict[str, Runs], column: int, captured_pct: float) -> list[Row]:
    """A share's mean is that of the sums over all drives; its worst is one drive's."""

    def shares_pct(name: str) -> tuple[float, list[float]]:
        wire, ours = ([run[name] for run in runs[who]] for who in (_WIRE, _OURS))
        each = [100 * own / max(its, 1e-9) for own, its in zip(ours, wire, strict=True)]
        return 100 * fmean(ours) / max(fmean(wire), 1e-9), each

    rows = []
    for name, label in ({name: row[0] for name, row in _SHARES.items()} | _PLAIN).items():
        rows += [
            summary(f"{where}, {label}: {who}", [run[name] for run in own])
            for who, own in runs.items()
            if name in own[0]
        ]
        if name in _SHARES:
            (mean, each), most = shares_pct(name), _SHARES[name][1:][column]
            rows.append(
                Row("  % of the wire's", mean, max(each), "", f"mean <= {most}", mean <= most)
            )
        elif name == "braking_captured_wh":
            (mean, each), target = shares_pct(name), f"mean >= {captured_pct}"
            rows.append(Row("  % of the wire's", mean, min(each), "", target, mean >= captured_pct))
    for who in (who for who in runs if who != _BOUND):
        cranks, short = (
            sum(run[name] for run in runs[who]) for name in ("cranks", "failed_cranks")
        )
        rows.append(_count(f"{where}, cranks short of {cranks:.0f}: {who}", short, who == _OURS))
    return rows


def _count(label: str, count: float, checked: bool = True) -> Row:
    return Row(label, count, count, "", "none" * checked, count == 0 if checked else None, 0)


CONTROL = Experiment(
    "Control, against a plain wire",
    f"hess42 in closed loop through CAN frames at 10 ms: {_CYCLES} rounds of the 246 s cycle from "
    f"60 %, and for each seed {_DRIVES} random town drives on varied new plants at 25 °C and "
    f"{_DRIVES} on cold or aged ones. The wire has no BMS: an ideal limiter that sees the plant "
    "holds it at its limits. The bound knows the future, and has no rolling limit to keep. Charge "
    "cycled is the battery's charge in plus out, less the net.",
    _run,
    _assess,
    {_WIRE: 1.0, _PAPER: 16.0, _OURS: 16.0, _BOUND: 0.5, _TOWN: 35.0, _HARSH: 20.0},
)
