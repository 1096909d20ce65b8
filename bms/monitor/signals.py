"""Signals as the monitor reads them: as numbers or as words, and None once they are stale."""

import re
from collections.abc import Mapping, Sequence

from cantools.database.can import Message

from bms.bus.receiver import Receiver
from bms.config.inputs import Input

# A bus is polled in bursts, so nothing is called stale sooner than this.
_LEAST_TIMEOUT_S = 0.5
_CYCLES_TO_TIMEOUT = 3
_ACRONYMS = {"crc": "CRC", "vcu": "VCU", "dcdc": "DC/DC", "bms": "BMS", "soc": "SOC"}


class Signals(Receiver):
    def __init__(self, messages: Sequence[Message], inputs: Mapping[str, Input]) -> None:
        patient = {
            name: mapping.model_copy(update={"timeout_s": max(mapping.timeout_s, _LEAST_TIMEOUT_S)})
            for name, mapping in inputs.items()
            if mapping.timeout_s
        }
        super().__init__(messages, {**inputs, **patient}, _LEAST_TIMEOUT_S / _CYCLES_TO_TIMEOUT)

    def value(self, name: str) -> float | None:
        reading = self.inputs.get(name)
        return reading.value if reading else None


class Published(Signals):
    """Every signal of these messages of the BMS, by its own name."""

    def __init__(self, messages: Sequence[Message]) -> None:
        inputs = {}
        self._choices: dict[str, Mapping[int, object]] = {}
        for message in messages:
            timeout_s = _CYCLES_TO_TIMEOUT * (message.cycle_time or 0) / 1000 or None
            for signal in message.signals:
                if (name := signal.name) not in ("Crc", "Counter"):
                    inputs[name] = Input(signal=f"{message.name}.{name}", timeout_s=timeout_s)
                    self._choices[name] = signal.choices or {}
        super().__init__(messages, inputs)

    def word(self, name: str) -> str | None:
        """The DBC's name for the value, in plain words."""
        if (value := self.value(name)) is None:
            return None
        return in_words(str(self._choices[name].get(round(value), f"{value:g}")))


def in_words(name: str) -> str:
    """VcuSilent becomes "VCU silent"."""
    return " ".join(_ACRONYMS.get(word, word) for word in _words(name))


def in_snake_case(name: str) -> str:
    return "_".join(_words(name))


def _words(name: str) -> list[str]:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower().split()
