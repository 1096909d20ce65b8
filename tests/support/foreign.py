"""The core on another maker's bus. cantools encodes what it hears, and decodes what it sends."""

from collections import defaultdict
from pathlib import Path

import cantools

from bms.bus.frame import EXTENDED
from bms.config.document import merged
from bms.config.load import load_config
from bms.core import Core

EXAMPLES = Path(__file__).parents[2] / "examples"
PACK = """
BO_ 854 Pack: 8 S
 SG_ Voltage : 0|16@1+ (0.01,0) [0|0] "V" X
 SG_ Current : 16|16@1- (0.1,0) [0|0] "A" X
 SG_ Instance : 32|8@1+ (1,0) [0|0] "" X
 SG_ Closed : 40|1@1+ (1,0) [0|0] "" X
"""
_INPUTS = {"current": {"signal": "Current"}, "voltage": {"signal": "Voltage"}, "temperature": None}


def foreign_config(folder, dbc=PACK, preset="li-ion", inputs=None, **changes):
    (path := folder / "foreign.dbc").write_text(f'VERSION ""\nBU_: S X\n{dbc}\n', "utf-8")
    usual = {"tick_s": 0.05, "bus": {"dbc": [str(path)]}, "store": {"inputs": _INPUTS}}
    return load_config(preset, merged(merged(usual, changes), {"store": {"inputs": inputs or {}}}))


class Bus:
    def __init__(self, config):
        self.core, self.ticks = Core(config), 0
        files = (cantools.database.load_file(p, encoding="utf-8") for p in config.bus.dbc)
        self.messages = {message.name: message for file in files for message in file.messages}
        self.texts, self.socs, self.faults = [], [], set()
        # By id: the time and the data of each frame that was sent.
        self.sent, self.second = defaultdict(list), defaultdict(list)

    @property
    def now_s(self):
        return round(self.ticks * self.core.config.tick_s, 6)

    def frame(self, name, **values):
        """Signals that are not given are zero."""
        message = self.messages[name]
        zeros = {s.name: s.offset for s in message.signals}
        data = message.encode(zeros | values, strict=False)
        return message.frame_id | EXTENDED * message.is_extended_frame, data

    def run(self, duration_s, frames=lambda now_s: [], every_s=None):
        """`frames` is asked at each tick, or once in `every_s`."""
        tick_s = self.core.config.tick_s
        for _ in range(round(duration_s / tick_s)):
            is_due = self.ticks % round((every_s or tick_s) / tick_s) == 0
            self._note(self.core.step(self.now_s, frames(self.now_s) if is_due else []))
            self.texts += [event.text for event in self.core.take_events()]
            self.socs.append(self.core.status.soc_pct)
            self.faults |= set(self.core.status.faults)
            self.ticks += 1
        return self

    def stop(self):
        self._note(self.core.shutdown())
        return self

    def _note(self, frames):
        for sent, new in ((self.sent, frames), (self.second, self.core.second_frames)):
            for key, data in new:
                sent[key & ~EXTENDED].append((self.now_s, data))

    def hex(self, frame_id):
        return (self.sent | self.second)[frame_id][-1][1].hex().upper()

    def last(self, name):
        message = self.messages[name]
        return message.decode(bytes.fromhex(self.hex(message.frame_id)), decode_choices=False)

    def says(self, words):
        return [text for text in self.texts if words in text]

    @property
    def known_socs(self):
        return [soc for soc in self.socs if soc is not None]

    @property
    def charge_ah(self):
        return self.core.stores[0].gauge.charge_ah
