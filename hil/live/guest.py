"""The rig on a bus that may have real nodes on it."""

from collections import Counter
from collections.abc import Sequence

from bms.bus.codec import SignalReader
from bms.bus.frame import Frame, id_text
from bms.errors import InputError, nearest
from hil.scenarios.values import bare
from hil.system.rig import Rig
from hil.wiring.senders import FrameKind, PlantSender

_LEAST_LISTEN_S, _MOST_LISTEN_S = 0.3, 3.0
# Once it sends, a stray frame may be the adapter's late echo of its own.
_FRAMES_OF_A_RIVAL = 3


def nodes_named(names: Sequence[str], rig: Rig) -> list[str]:
    """Names may be joined by commas. Their case and hyphens do not matter."""
    known = {bare(node): node for node in rig.nodes}
    wanted = [word.strip() for name in names for word in name.split(",")]
    for word in wanted:
        if bare(word) not in known:
            raise InputError(
                f"--only: this system has no node '{word}'; {nearest(word, rig.nodes)}"
            )
    return [known[bare(word)] for word in wanted]


class Guest:
    """Listens before it speaks, and raises InputError on hearing a node that it would play."""

    def __init__(self, rig: Rig, listens_first: bool = True) -> None:
        self._rig = rig
        self._senders = {sender.key: sender for sender in rig.sends.values()}
        slowest_s = max(sender.period_s for sender in self._senders.values())
        listen_s = min(_MOST_LISTEN_S, _LEAST_LISTEN_S + 1.5 * slowest_s)
        self.listen_s = listen_s if listens_first else 0.0
        self._heard: Counter[int] = Counter()
        self._listening = True

    def speak(self) -> None:
        self._listening = False

    def step(self, now_s: float, frames: list[Frame]) -> list[Frame]:
        for key, data in frames:
            if (sender := self._senders.get(key)) and self._is_theirs(sender, (key, data)):
                self._heard[key] += 1
                if self._listening or self._heard[key] >= _FRAMES_OF_A_RIVAL:
                    raise InputError(self._refusal(sender))
        return [] if self._listening else self._rig.step(now_s, frames)

    def _is_theirs(self, sender: PlantSender, frame: Frame) -> bool:
        """A poll, or another instance, may have the same id."""
        if self._rig.harness.answers(frame):
            return False
        return any(_is_its_instance(page, frame[1]) for page in sender.pages)

    def _refusal(self, sender: PlantSender) -> str:
        others = ",".join(node for node in self._rig.nodes if node not in sender.nodes)
        return (
            f"{' and '.join(sorted(sender.nodes))} is on the bus already: it sends "
            f"{sender.message.name} ({id_text(sender.key)}). Take it off the bus"
            + (f", or leave it out with --only {others}" if others else "")
        )


def _is_its_instance(page: FrameKind, data: bytes) -> bool:
    for name, raw in page.wires[0].part.mapping.select.items():
        reader = SignalReader(page.message, page.message.get_signal_by_name(name))
        if not (reader.present(data) and reader.raw(data) == raw):
            return False
    return True
