"""Makes one continuous signed count from the ways in which testers count charge."""

from collections.abc import Iterable

import numpy as np

from bms.logs.parse import CHARGE, CHARGE_OUT, CURRENT, TIME, Floats

# A counter is believed if it moves by the current's integral to within this factor.
TOLERANCE = 1.25
PAIR = "charge less discharge"
SIGNED, REVERSED, UNSIGNED = "charging positive", "discharging positive", "unsigned"


def increments_ah(block: Floats, kind: str, resets: bool) -> Floats:
    """The charge between each of a block's rows and the next, across the counter's resets."""
    count_ah = block[CHARGE]
    if kind == PAIR:
        return _growth(np.abs(count_ah)) - _growth(np.abs(block[CHARGE_OUT]))
    current_a = np.nan_to_num(block[CURRENT])
    if kind == UNSIGNED:
        # The last of a step's charge may be booked on the first row of the rest after it.
        flowing_a = np.where(current_a[1:] != 0, current_a[1:], current_a[:-1])
        return np.asarray(_growth(count_ah) * np.sign(flowing_a))
    count_ah = count_ah if kind == SIGNED else -count_ah
    step_ah, expected_ah = np.diff(count_ah), current_a[1:] * np.diff(block[TIME]) / 3600
    reset = np.abs(count_ah[1:] - expected_ah) < 0.1 * np.abs(step_ah - expected_ah)
    reset &= resets & (np.abs(count_ah[1:]) < np.abs(count_ah[:-1]))
    return np.asarray(np.where(reset, count_ah[1:], np.nan_to_num(step_ah)))


def agreement(
    blocks: Iterable[Floats], kinds: list[str], resets: bool, gap_s: float
) -> dict[str, float]:
    """For each way to read the counter, its movement over the current's integral."""
    moved, expected = dict.fromkeys(kinds, 0.0), 0.0
    for block in blocks:
        step_s, current_a = np.diff(block[TIME]), np.nan_to_num(block[CURRENT])
        # Only a current seen at both ends of an interval says what the counter should do in it.
        before_a, after_a = current_a[:-1], current_a[1:]
        weight = np.clip(before_a, np.minimum(after_a, 0), np.maximum(after_a, 0))
        weight[step_s > gap_s] = 0.0
        expected += float((weight * after_a) @ step_s) / 3600
        for kind in kinds:
            moved[kind] += float(weight @ increments_ah(block, kind, resets))
    return {kind: moved[kind] / expected if expected else 1.0 for kind in kinds}


def _growth(count_ah: Floats) -> Floats:
    step_ah = np.diff(count_ah)
    return np.nan_to_num(np.where(step_ah < 0, count_ah[1:], step_ah))


def likeness(
    blocks: Iterable[Floats], kind: str, resets: bool, gap_s: float
) -> tuple[float, float]:
    """The cosine between the counter's steps and the current's, whatever their scales and signs;
    and the share of its movement that is against the current."""
    both = own = other = against = moved = 0.0
    for block in blocks:
        step_s, current_a = np.diff(block[TIME]), np.nan_to_num(block[CURRENT])
        is_plain = (step_s <= gap_s) & (current_a[:-1] * current_a[1:] > 0)
        flowed, counted = (
            (current_a[1:] * step_s)[is_plain],
            increments_ah(block, kind, resets)[is_plain],
        )
        both += float(np.abs(flowed) @ np.abs(counted))
        own, other = own + float(counted @ counted), other + float(flowed @ flowed)
        against += float(np.abs(counted[counted * flowed < 0]).sum())
        moved += float(np.abs(counted).sum())
    return (both / (own * other) ** 0.5, against / moved) if moved else (0.0, 0.0)
