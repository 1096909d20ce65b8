"""`bms-hil demo`: plant, VCU and BMS in one process."""

import copy
import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG, ConfigOption, ReportOption
from bms.cli.monitor import WebOption
from bms.errors import InputError
from hil.cli.options import DriveOption, PhysicsMapOption, PhysicsOption, SeedOption, SocOption

if TYPE_CHECKING:
    from hil.lockstep.loop import Loop
    from hil.plant.net import Net

# Watchable, and through a whole stop, crank and braking in a quarter of a minute.
_SPEED = 15.0
# Of a run without a terminal. A charge ends long before its time is up.
_LINES, _CHARGE_LINES = 40, 1000


def demo(
    config: ConfigOption = DEFAULT_CONFIG,
    fast: Annotated[bool, typer.Option("--fast", help="As fast as the CPU allows.")] = False,
    speed: Annotated[
        float | None,
        typer.Option(
            metavar="TIMES",
            min=0.01,
            help="Emulated seconds for each real one; default: 15, or 1 with --web.",
        ),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option(metavar="S", min=0.01, help="Emulated seconds; default: one drive cycle."),
    ] = None,
    seed: SeedOption = 0,
    log: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Record the bus; .log is candump's format.")
    ] = None,
    report: ReportOption = None,
    web: WebOption = None,
    drive: DriveOption = "cycle",
    soc: SocOption = 60.0,
    physics: PhysicsOption = None,
    physics_map: PhysicsMapOption = None,
) -> None:
    """Watch the BMS manage an emulated store. Needs no hardware and no root."""
    from bms.common.files import check_named_outputs
    from bms.config.load import config_files, load_config
    from bms.core import Core
    from bms.monitor.screen import Screen
    from bms.monitor.view import View
    from bms.report.page import ReportPage
    from bms.report.recorder import Recorder
    from hil.driving.drives import ChargeEnd, driven_rig
    from hil.lockstep.buslog import bus_log
    from hil.lockstep.loop import Loop
    from hil.physics.choice import Physics
    from hil.system.systems import system_for

    if not math.isfinite((duration or 0) + (speed or 0)):
        raise InputError("--duration and --speed must be finite")
    settings = load_config(config, {"bus": {"listen_only": False}})
    own = Physics.of(physics, physics_map)
    system = system_for(config, settings, own)
    taken = config_files(config, settings) + (own.files if own else [])
    taken += [Path(drive)] if Path(drive).is_file() else []
    check_named_outputs({"--log": log, "--report": report}, taken)
    loop = Loop(driven_rig(system, settings, drive, seed, soc), Core(settings))
    at_start = None if own else copy.deepcopy(loop.rig.net)
    view, recorder = View(settings), Recorder(loop.core, "true SOC") if report else None
    duration_s = duration or loop.rig.vcu.profile.duration_s
    charge = ChargeEnd(loop.rig.net) if drive == "charge" and not duration else None
    length = "a charge to full" if charge else f"{duration_s:g} s"
    title = f"Emulated {'twin of ' * system.is_twin}{Path(config).stem}, {length}"
    every_s = max(1, round(duration_s / (_CHARGE_LINES if charge else _LINES)))
    speed = speed or (math.inf if charge else _SPEED if web is None else 1.0)
    with (
        bus_log(log, float(int(time.time()))) as record,
        Screen(view, title, every_s=every_s, web=web) as screen,
    ):
        for _ in _steps(loop, duration_s, math.inf if fast else speed):
            record(loop.now_s, loop.to_bms, loop.from_bms)
            view.take(loop.now_s, loop.to_bms + loop.from_bms)
            screen.show()
            if recorder:
                recorder.add(loop.now_s, _true_soc_pct(loop))
                recorder.add_events(loop.core.take_events())
            if charge and charge.has_come(loop.now_s):
                break
    rows = _summary(loop) + (_beside_a_wire(loop, at_start) if at_start else [])
    print(f"\nAfter {loop.now_s:.0f} s on the emulated plant:")
    for name, text in rows:
        print(f"  {name:18}{text}")
    if system.needs_note:
        print(system.note)
    if report and recorder:
        page = ReportPage(title, system.note)
        page.table(["", "result"], rows)
        recorder.fill(page)
        page.write(report)


def _steps(loop: "Loop", duration_s: float, speed: float) -> Iterator[None]:
    """Lockstep, held back to `speed`, so that a run is the same at any speed. Ctrl-C ends it."""
    from bms.daemon.pacer import Pacer

    with Pacer(0.02) as pacer:
        for real_s in pacer:
            while loop.now_s <= real_s * speed or speed == math.inf:
                if loop.now_s >= duration_s - 1e-9 or pacer.stopped_by:
                    return
                loop.step()
                yield


def _true_soc_pct(loop: "Loop") -> dict[str, float]:
    pairs = zip(loop.core.stores, loop.rig.net.stores, strict=True)
    return {ours.name: true.soc_pct if true.tells_soc else math.nan for ours, true in pairs}


def _summary(loop: "Loop") -> list[tuple[str, str]]:
    tally, rows = loop.rig.tally, []
    for store, true_pct in zip(loop.core.stores, _true_soc_pct(loop).values(), strict=True):
        estimate = "unknown"
        if store.soc_pct is not None:
            estimate = f"{store.soc_pct:.1f} ± {store.sigma_pct:.1f} %"
        true = "unknown" if math.isnan(true_pct) else f"{true_pct:.1f} %"
        rows.append((f"{store.config.chemistry} SOC", f"true {true}, estimated {estimate}"))
    braking = (
        f"{tally.braking_captured_wh:.1f} of {tally.braking_offered_wh:.1f} Wh offered in braking"
    )
    load = f"peak {tally.battery_peak_a:.0f} A, throughput {tally.battery_throughput_ah:.2f} Ah"
    rows += [("energy recovered", braking)] if tally.braking_offered_wh else []
    rows.append((f"{loop.core.stores[-1].name} load", load))
    if tally.cranks:
        cranks = f"{tally.cranks - tally.failed_cranks} of {tally.cranks} succeeded"
        if tally.failed_cranks and not loop.rig.net.battery:
            cranks += ": with no battery, the idle stops drain the store"
        rows.append(("cranks", cranks))
    form = ".2f" if tally.highest_v < 10 else ".1f"
    rows.append(("net voltage", f"{tally.lowest_v:{form}} to {tally.highest_v:{form}} V"))
    return [*rows, ("faults", ", ".join(loop.core.status.faults) or "none")]


def _beside_a_wire(loop: "Loop", at_start: "Net") -> list[tuple[str, str]]:
    """The same drive with the battery wired straight to the store, and no BMS."""
    from hil.experiments.wire import wired

    ours, profile = loop.rig.tally, loop.rig.vcu.profile
    if not at_start.battery or any(phase.current_a for phase in profile.phases):
        return []
    wire = wired(at_start, profile, loop.rig.vcu.driven_s or 0.0)
    figures = {
        "battery cycled": ("battery_cycled_ah", ".3f", "Ah"),
        "battery RMS": ("battery_rms_a", ".1f", "A"),
        "battery peak": ("battery_peak_a", ".0f", "A"),
        "braking captured": ("braking_captured_wh", ".1f", "Wh"),
    }
    rows = [
        (name, f"{getattr(ours, key):{form}} {unit}; with a plain wire {getattr(wire, key):{form}}")
        for name, (key, form, unit) in figures.items()
    ]
    cost = f"{ours.dcdc_loss_wh:.1f} Wh in the converter, {loop.rig.net.switch.closings} closing(s)"
    return [*rows, ("at a cost of", cost)]
