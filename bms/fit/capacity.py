"""Finds the capacity, and the SOC of every row of every log."""

from dataclasses import dataclass

import numpy as np

from bms.errors import InputError
from bms.fit.chemistry import Spec
from bms.fit.log import ROOM_C, Floats, Kind, Log

# Within this share of the voltage window, a log has reached a limit.
_NEAR = 0.02
# Rows may miss the cut-off: by this share of it, or of the window if they are means of a drive.
_NEAR_CUT_OFF, _NEAR_VARYING = 0.01, 0.05
# A lead-acid charger stops well short of the highest voltage: above this share of the window.
_GASSING_SHARE = 0.75
SLOW_C_RATE = 0.15
_ROOM_SPAN_C = 8.0


@dataclass(frozen=True)
class Placed:
    log: Log
    soc_pct: Floats


@dataclass(frozen=True)
class Capacity:
    ah: float
    source: str


def test_to_run(spec: Spec) -> str:
    hours = "10 minutes or more" if spec.traits.capacitor else "about 20 hours"
    return (
        f"a slow discharge: from full ({spec.max_v:g} V) to {spec.min_v:g} V at a constant current "
        f"that takes {hours}, near 25 °C"
    )


def place(logs: list[Log], spec: Spec, notes: list[str]) -> tuple[Capacity, list[Placed]]:
    """Raises InputError if the logs cannot give a capacity, or one is not where it should be."""
    for log in logs:
        _check_voltage(log, spec)
    highest_v = max(np.percentile(log.voltage_v, 99) for log in logs)
    if highest_v > 1.01 * spec.max_v and not spec.traits.capacitor:
        notes.append(f"The logs reach {highest_v:.4g} V; the BMS will stop charging at --v-max.")
    counts_ah = [_from_start_ah(log, spec, notes) for log in logs]
    if spec.traits.gasses:
        counts_ah = [
            _less_overcharge(count_ah, 0.0) if log.start_pct is None else count_ah
            for log, count_ah in zip(logs, counts_ah, strict=True)
        ]
    capacity = _capacity(logs, counts_ah, spec, notes)
    placed = [
        Placed(log, _soc_pct(log, count_ah, capacity.ah, spec, notes))
        for log, count_ah in zip(logs, counts_ah, strict=True)
    ]
    _check_starts(placed, capacity.ah, spec)
    return capacity, placed


def _check_voltage(log: Log, spec: Spec) -> None:
    low_v, high_v = np.percentile(log.voltage_v[log.active], [10, 90])
    if low_v > spec.max_v * 1.03 or high_v < spec.min_v or high_v > 1.5 * spec.max_v:
        raise InputError(
            f"{log.name}: its voltage, mostly {low_v:.4g} to {high_v:.4g} V, does not fit "
            f"--v-min {spec.min_v:g} and --v-max {spec.max_v:g}. Give the limits of what was "
            "logged; --series then scales that up"
        )


def _from_start_ah(log: Log, spec: Spec, notes: list[str]) -> Floats:
    """The count from the point that is full, or from the start if its SOC was given."""
    count_ah: Floats = log.charge_ah - log.charge_ah[0]
    if log.start_pct is not None:
        return count_ah
    near_v, swing_ah = _NEAR * spec.window_v, float(np.ptp(count_ah))
    if spec.traits.capacitor and log.voltage_v.max() > spec.max_v + near_v:
        above = np.flatnonzero(log.voltage_v > spec.max_v)
        if above[0] == 0 and log.kind is Kind.STEADY and above[-1] + 1 < len(count_ah):
            notes.append(f"{log.name} starts above --v-max; full is where it falls through that.")
            return count_ah - float(count_ah[np.argmax(log.voltage_v <= spec.max_v)])
    # Many testers charge the cell first, in the same file.
    top_v = spec.max_v - near_v
    if spec.traits.gasses:
        top_v = spec.min_v + _GASSING_SHARE * spec.window_v
    at_top = log.voltage_v >= top_v
    if at_top.any() and (not at_top[0] or log.current_a[0] > 0):
        first = int(np.argmax(at_top))
        fallen = np.maximum.accumulate(count_ah[first:]) - count_ah[first:] > 0.05 * swing_ah
        top_ah = count_ah[first : first + int(np.argmax(fallen)) or None].max()
        # Overcharge lifts the count above its start, even if the battery began full.
        overcharged = spec.traits.gasses and count_ah[:first].min() < -0.05 * swing_ah
        if top_ah > 0.03 * swing_ah and not overcharged:
            notes.append(f"{log.name} does not start full; full is where its first charge ends.")
            return count_ah - float(top_ah)
    return count_ah


def _less_overcharge(count: Floats, full: float) -> Floats:
    return count - np.maximum.accumulate(np.maximum(count - full, 0))


def near_cut_off_v(log: Log, spec: Spec) -> float:
    """At or below this voltage, the log has reached the cut-off."""
    share = _NEAR if log.kind is Kind.STEADY or spec.traits.capacitor else _NEAR_VARYING
    return spec.min_v + max(share * spec.window_v, _NEAR_CUT_OFF * spec.min_v)


def _emptied_ah(log: Log, count_ah: Floats, spec: Spec) -> float | None:
    """The charge that is gone when the log reaches the lowest voltage, if it does."""
    near_v = near_cut_off_v(log, spec) - spec.min_v
    empty = (log.voltage_v <= spec.min_v + near_v) & (log.current_a < 0)
    full = int(np.argmax(count_ah >= 0))
    empty[:full] = False
    if not empty.any() or log.start_pct == 0:
        return None
    if log.kind is Kind.STEADY:
        first = int(np.argmax(empty))
        end = first + int(np.argmin(np.append(empty[first:], False)))
        if log.voltage_v[first:end].min() < spec.min_v - near_v:
            end = first + int(np.argmax(log.voltage_v[first:end] <= spec.min_v)) + 1
        gone_ah = -count_ah[first : end + 1].min()
    else:
        gone_ah = -count_ah[full:].min()
    return float(gone_ah) * 100 / (log.start_pct or 100) if gone_ah > 0 else None


def _capacity(logs: list[Log], counts_ah: list[Floats], spec: Spec, notes: list[str]) -> Capacity:
    pairs = list(zip(logs, counts_ah, strict=True))
    reached = [(log, ah) for log, count_ah in pairs if (ah := _emptied_ah(log, count_ah, spec))]
    widest, most_ah = max(((log, float(np.ptp(c))) for log, c in pairs), key=lambda pair: pair[1])
    # A heavy pulse may touch the lowest voltage long before the cell is empty.
    emptied = [
        (log, ah)
        for log, ah in reached
        if ah > 0.6 * most_ah
        or spec.traits.gasses
        or (spec.traits.capacitor and log.kind is Kind.STEADY)
    ]
    steady = [(log, ah) for log, ah in emptied if log.kind is Kind.STEADY]
    if spec.capacity_ah:
        for log, ah in steady:
            if ah > 1.05 * spec.capacity_ah:
                notes.append(f"{log.name} gave {ah:.4g} Ah; what is beyond 0 % is left out.")
        return Capacity(spec.capacity_ah, "as given")
    if steady:
        log, ah = min(steady, key=lambda pair: _preference(pair[0]))
        if abs(log.mean_c - ROOM_C) > _ROOM_SPAN_C:
            notes.append(f"The capacity is that at {log.mean_c:.0f} °C, not near 25 °C.")
        if not spec.traits.capacitor and log.working_a > 2 * SLOW_C_RATE * ah:
            notes.append(f"A slower discharge would give more capacity. Run {test_to_run(spec)}.")
        return Capacity(ah, f"from {log.name}")
    if spec.traits.capacitor and (found := _extrapolated(pairs, spec)):
        notes.append(f"The capacity is worked out from the capacitance. Run {test_to_run(spec)}.")
        return found
    if emptied:
        log, ah = max(emptied, key=lambda pair: pair[1])
        notes.append(
            "The capacity is only what a varying load drew before the lowest voltage, and is "
            f"probably too low. Give --capacity-ah, or run {test_to_run(spec)}."
        )
        return Capacity(ah, f"from {log.name}")
    for log, ah in reached:
        if log.kind is Kind.STEADY and log is not widest:
            raise InputError(
                f"{log.name} is empty after {ah:.4g} Ah, yet {widest.name} moves {most_ah:.4g} Ah. "
                "Are they of the same cell, and in the same units? If so, give --capacity-ah"
            )
    lowest_v = min(log.voltage_v.min() for log in logs)
    near = _NEAR < (lowest_v - spec.min_v) / spec.window_v < 0.35
    raise InputError(
        f"no log goes from full to --v-min (the lowest voltage is {lowest_v:.4g} V), so the "
        f"capacity is unknown. Run {test_to_run(spec)}; or give --capacity-ah"
        + f"; or, if {lowest_v:.3g} V was the test's cut-off, give that as --v-min"
        * bool(near)
    )


def _preference(log: Log) -> tuple[int, float]:
    """Nearest to room temperature, then slowest."""
    return int(abs(log.mean_c - ROOM_C) / _ROOM_SPAN_C), log.working_a


def _extrapolated(pairs: list[tuple[Log, Floats]], spec: Spec) -> Capacity | None:
    """Capacitance is nearly straight in the voltage, so part of the window will do."""
    log, count_ah = max(pairs, key=lambda pair: float(np.ptp(pair[1])))
    columns = np.column_stack([count_ah, log.current_a, np.ones(len(count_ah))])
    v_per_ah, ohm, _ = np.linalg.lstsq(columns, log.voltage_v)[0]
    covered = v_per_ah * np.ptp(count_ah) / spec.window_v
    if covered < 0.3:
        return None
    ah = spec.window_v / v_per_ah
    if covered > 0.5:
        inner_v = log.voltage_v - (log.step_ohm or max(0.0, ohm)) * log.current_a
        curve = np.polynomial.Polynomial.fit(inner_v, count_ah, 2)
        ah = np.clip(curve(spec.max_v) - curve(spec.min_v), 0.8 * ah, 1.2 * ah)
    return Capacity(float(ah), f"extrapolated from {log.name}")


def _soc_pct(log: Log, count_ah: Floats, ah: float, spec: Spec, notes: list[str]) -> Floats:
    soc_pct = (100 if log.start_pct is None else log.start_pct) + 100 * count_ah / ah
    if spec.traits.gasses:
        soc_pct = _less_overcharge(soc_pct, 100.0)
    if log.kind is not Kind.STEADY or spec.traits.capacitor:
        return soc_pct
    own_ah = _emptied_ah(log, count_ah, spec)
    if own_ah and own_ah > 1.01 * ah and not spec.capacity_ah:
        notes.append(
            f"{log.name} gave {own_ah:.4g} Ah, more than the capacity; its SOC is a share of that."
        )
        soc_pct = 100 - (100 - soc_pct) * ah / own_ah
    return _closed_loop(log, soc_pct, ah, spec, notes)


def _closed_loop(log: Log, soc_pct: Floats, ah: float, spec: Spec, notes: list[str]) -> Floats:
    """A slow charge that ends at the highest voltage ends full, whatever the count says."""
    bottom = int(soc_pct.argmin())
    top = bottom + int(soc_pct[bottom:].argmax())
    low_pct, high_pct = soc_pct[bottom], soc_pct[top]
    ends_full = (
        log.voltage_v[max(0, top - 1) : top + 1].max() > spec.max_v - _NEAR * spec.window_v
        and log.current_a[top] < SLOW_C_RATE * ah
    )
    if not ends_full or high_pct - low_pct < 50:
        return soc_pct
    if abs(high_pct - 100) > 3:
        notes.append(f"{log.name} is charged to full, yet counts to {high_pct:.0f} %; stretched.")
    stretched = low_pct + (soc_pct[bottom:] - low_pct) * (100 - low_pct) / (high_pct - low_pct)
    return np.concatenate([soc_pct[:bottom], stretched])


def _check_starts(placed: list[Placed], capacity_ah: float, spec: Spec) -> None:
    """Refuses a log that is taken to start full, and clearly does not."""
    deepest = max(placed, key=lambda each: (each.log.kind is Kind.STEADY, -each.soc_pct.min()))
    clearly_pct = 85 if spec.traits.capacitor else 70
    clearly_v = deepest.log.voltage_v[np.argmax(deepest.soc_pct <= clearly_pct)]
    if deepest.soc_pct.min() > clearly_pct or deepest.soc_pct[0] < clearly_pct:
        clearly_v = spec.min_v
    clearly_v = max(clearly_v, spec.min_v + (0.3 if spec.traits.gasses else 0.6) * spec.window_v)
    for each in placed:
        log, soc_pct = each.log, each.soc_pct
        start_v = log.voltage_v[0] - log.current_a[0] * 3 * (log.step_ohm or 0.0)
        gentle = log.step_ohm or abs(log.current_a[0]) < SLOW_C_RATE * capacity_ah
        if log.start_pct is None and soc_pct[0] > 99 and gentle and start_v < clearly_v:
            raise InputError(
                f"{log.name}: starts at {log.voltage_v[0]:.4g} V, which is not full. Say where it "
                f"starts with --start-soc {log.name}=PCT"
            )
        if np.mean((soc_pct < -5) | (soc_pct > 105)) > 0.75:
            raise InputError(
                f"{log.name}: with a capacity of {capacity_ah:.4g} Ah its SOC would run from "
                f"{soc_pct.min():.0f} to {soc_pct.max():.0f} %. Is it of the same cell, and are "
                "--start-soc and --capacity-ah right?"
            )
