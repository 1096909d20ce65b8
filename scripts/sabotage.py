"""Spoils the service's frames in one way at a time. Exits 1 unless a campaign notices each."""

import argparse
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any
from unittest.mock import patch

from bms.bus import e2e
from bms.bus.codec import SignalReader
from bms.bus.frame import Frame, message_key
from bms.bus.writer import SignalWriter
from bms.common.bundled import DBC_DIR
from bms.core import Core
from bms.dbc import load_dbc
from hil.campaign.summary import Summary
from hil.campaign.trial import Subject, try_seed
from hil.scores.table import ENERGIES, POWERS

# From a signal's true value, and the last value of each signal that this core has sent.
Change = Callable[[float, dict[str, float]], float]
_MESSAGES = {message_key(each): each for each in load_dbc(DBC_DIR / "hess.dbc").messages}
_TRIPPED = 3


def scaled(names: Sequence[str], factor: float) -> dict[str, Change]:
    return dict.fromkeys(names, lambda value, sent: factor * value)


def held_in_a_trip(name: str) -> dict[str, Change]:
    """It keeps the highest value that it has had."""

    def change(value: float, sent: dict[str, float]) -> float:
        sent[f"most {name}"] = most = max(value, sent.get(f"most {name}", 0.0))
        return most if sent.get("State") == _TRIPPED else value

    return {name: change}


_FLAGS = [s.name for m in _MESSAGES.values() if m.name.endswith("Faults") for s in m.signals[2:]]
SABOTAGES: dict[str, tuple[str, dict[str, Change]]] = {
    "timid-power": ("hess42", scaled(POWERS, 0.6)),
    "timid-charge": ("lic48", scaled(POWERS[2:], 0.8)),
    "timid-10s-power": ("lipb27", scaled(POWERS[1::2], 0.8)),
    "bold-power": ("hess42", scaled(POWERS, 1.2)),
    "bold-10s-power": ("ultracap42", scaled(POWERS[1::2], 1.5)),
    "timid-energy": ("ultracap42", scaled(ENERGIES, 0.6)),
    "bold-energy": ("ultracap42", scaled(ENERGIES, 1.5)),
    "wide-sigma": ("hess42", scaled(["StoreSocSigma", "BatterySocSigma"], 5)),
    "narrow-sigma": ("ultracap42", scaled(["StoreSocSigma"], 0.2)),
    "deaf-contactors": ("pack96", held_in_a_trip("MinusCommand") | held_in_a_trip("PlusCommand")),
    "deaf-converter": ("hess42", held_in_a_trip("DcdcEnable")),
    "power-in-a-trip": ("lic48", held_in_a_trip("DischargePower10s")),
    "no-flags": ("ultracap42", scaled(_FLAGS, 0)),
}


def spoilt(frame: Frame, changes: dict[str, Change], sent: dict[str, float]) -> Frame:
    (key, data), message = frame, _MESSAGES[frame[0]]
    for signal in message.signals:
        if signal.name == "State" or signal.name in changes:
            value = SignalReader(message, signal).read(data)
            if value is not None and signal.name in changes:
                writer = SignalWriter(message, signal.name)
                raw = writer.raw(changes[signal.name](value, sent))
                bits = int.from_bytes(data, "little") & ~writer.occupies | writer.bits(raw)
                data = bits.to_bytes(len(data), "little")
            sent[signal.name] = value or 0.0
    return key, e2e.protected(data, data[1], e2e.data_id(message) or 0)


def noticed(seeds: range, name: str) -> str:
    """How it was, or nothing. A run counts only if it passes without the sabotage."""
    (config, changes), honest = SABOTAGES[name], Core.step
    subject, outcomes = Subject.load(config), []

    def step(core: Any, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        sent = vars(core).setdefault("sent", {})
        return [spoilt(frame, changes, sent) for frame in honest(core, now_s, frames)]

    for seed in seeds:
        with patch.object(Core, "step", step):
            outcomes.append(outcome := try_seed(subject, seed))
        if outcome.breaches and not try_seed(subject, seed).breaches:
            return f"seed {seed} broke {outcome.breaches[0]}"
    return "; ".join(score.failure() for score in Summary(subject, outcomes).failing[:1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(SABOTAGES)}; default: all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--runs", type=int, default=30)
    given = parser.parse_args()
    if unknown := set(given.names) - set(SABOTAGES):
        parser.error(f"no sabotage {', '.join(sorted(unknown))}")
    names, seeds, caught = (
        given.names or list(SABOTAGES),
        range(given.seed, given.seed + given.runs),
        0,
    )
    with ProcessPoolExecutor() as pool:
        for name, how in zip(names, pool.map(partial(noticed, seeds), names), strict=True):
            print(f"{name}: {how or 'MISSED'}", flush=True)
            caught += bool(how)
    print(f"{caught} of {len(names)} sabotages caught")
    sys.exit(caught < len(names))


if __name__ == "__main__":
    main()
