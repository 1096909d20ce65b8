"""Turns a tick's frames into its readings."""

import math
from collections.abc import Mapping, Sequence, Set
from functools import partial

from cantools.database.can import Message

from bms.bus.frame import Frame
from bms.bus.receiver import Checks, Reading, Receiver
from bms.config.control import Modes
from bms.config.inputs import Input
from bms.config.schema import Config
from bms.readings.cells import CellReader
from bms.readings.sample import Readings
from bms.readings.sampler import Sampler, readable_range, within
from bms.readings.vcu import VcuReader

# A number that the DBC does not define is no mode and no position.
_HIGHEST = {"vcu.ignition": 1, "vcu.mode": len(Modes.model_fields) - 1, "switch.feedback": 1}
_HIGHEST |= {f"contactors.{name}": 1 for name in ("request", "minus", "precharge", "plus")}
_HIGHEST |= {"interlock": 1}
# A step this many times as long as the last is a stall, whatever pace the caller keeps.
_STALL = 3.0


class Reader:
    def __init__(
        self,
        config: Config,
        messages: Sequence[Message],
        own_keys: Set[int],
        replaying: bool = False,
    ) -> None:
        crc, counter = config.faults.bad_crc, config.faults.bad_counter
        most_errors = 2 * math.ceil(max(crc.threshold or 0, counter.threshold or 0, 0) + 1)
        mappings = _mappings(config)
        self.receiver = Receiver(
            messages,
            mappings,
            config.tick_s,
            Checks(crc.enabled, counter.enabled, most_errors, hanging=counter.enabled),
            averaged=[f"{name}.inputs.current" for name in config.stores],
            booting=[name for name in mappings if ".inputs." in name],
        )
        inputs = self.receiver.inputs
        self._samplers = [
            Sampler(
                store,
                _under(f"{name}.inputs.", inputs),
                partial(self._note, name),
                always_joined=name == "store" and bool(config.battery or config.contactors),
                cells=CellReader(store, messages, self.receiver, config.tick_s)
                if store.cells
                else None,
            )
            for name, store in config.stores.items()
        ]
        for sampler in self._samplers:
            sampler.does_without_cells = replaying
        self._vcu = VcuReader(inputs, config.vcu.required)
        self._own_keys = own_keys
        self._now_s: float | None = None
        self._since_s, self._dt_s = 0.0, math.inf

    def read(self, now_s: float, frames: Sequence[Frame], distrusted: Set[str]) -> Readings:
        """The messages named in `distrusted` give no readings."""
        if self._now_s is None:
            self._now_s = self._since_s = now_s
        dt_s = now_s - self._now_s if now_s > self._now_s else 0.0
        self._now_s = now_s if dt_s else self._now_s
        stalled_s, self._dt_s = dt_s if dt_s > _STALL * self._dt_s else 0.0, dt_s or self._dt_s
        errors = self.receiver.take(now_s, frames, distrusted, stalled_s)
        was_on, request = self._vcu.is_on, self._vcu.request()
        if request.ignition != was_on:
            self._since_s = now_s
            self.receiver.wait_anew(now_s)
        samples, rival = [], False
        for sampler in self._samplers:
            samples.append(sampler.sample(now_s, dt_s))
        for key, _ in frames:
            rival = rival or key in self._own_keys
        readings = Readings(
            now_s,
            dt_s,
            self._since_s,
            samples,
            request,
            self.receiver.inputs,
            errors,
            rival,
            (),
            self.receiver.begun,
            self.receiver.withheld_s,
        )
        if notes := self.receiver.notes:
            readings.notes = tuple(notes)
            notes.clear()
        return readings

    def _note(self, store: str, text: str) -> None:
        self.receiver.notes.append(f"the {store} {text}")


def _mappings(config: Config) -> dict[str, Input]:
    """Each input with the range that a working sender keeps to."""
    mappings = {}
    for keys, mapping in config.mapped_inputs():
        name = ".".join(keys)
        if keys[0] in config.stores:
            mapping = within(mapping, *readable_range(config.stores[keys[0]], keys[-1]))
        elif name in _HIGHEST:
            mapping = mapping.model_copy(update={"min": 0, "max": _HIGHEST[name]})
        mappings[name] = mapping
    return mappings


def _under(prefix: str, inputs: Mapping[str, Reading]) -> dict[str, Reading]:
    return {k.removeprefix(prefix): r for k, r in inputs.items() if k.startswith(prefix)}
