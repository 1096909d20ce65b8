"""Writes a config as YAML, each key with its comment."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bms.common.bundled import DBC_DIR
from bms.config.base import Section
from bms.config.control import Window
from bms.config.faults import Rule
from bms.config.inputs import Input
from bms.config.outputs import OutputMessage
from bms.config.schema import HYBRID_ONLY, Config, with_bus

_COMMENT_COLUMN = 38
_PLAIN = re.compile(r"(?!(true|false|yes|no|on|off|null)$)[a-z_][\w./-]*", re.IGNORECASE)
# Written as a table, one line each, under a legend.
_ROWS = (Rule, Window)
# Keys of an input that most never need; the manual has them.
_RARE = ("select", "table", "id", "source_address", "bus", "optional")


def dump_yaml(config: Config, full: bool = True) -> str:
    """With `full` false, keys that were never set are left out."""
    names = [Path(p).name if Path(p).parent == DBC_DIR else p for p in config.bus.dbc]
    if names != config.bus.dbc:
        config = with_bus(config, dbc=names)
    return "\n".join(_Writer(full, config.battery is not None).lines(config, ())) + "\n"


class _Writer:
    def __init__(self, full: bool, hybrid: bool) -> None:
        self._full, self._hybrid = full, hybrid
        self._explained: set[type[Section]] = set()

    def lines(self, section: Section, keys: tuple[str, ...]) -> Iterator[str]:
        indent = "  " * len(keys)
        for name, value in section:
            if not self._wanted(section, (*keys, name)):
                continue
            comment = " ".join((type(section).model_fields[name].description or "").split())
            if isinstance(value, _ROWS):
                yield from self._legend(type(value), indent)
                yield f"{indent}# {comment}"
                yield f"{indent}{name}: {_flow(value.model_dump(exclude_defaults=True))}"
            elif isinstance(value, dict) and any(isinstance(v, Section) for v in value.values()):
                yield _commented(f"{indent}{name}:", comment)
                yield from _entries(value, indent + "  ")
            elif isinstance(value, Section):
                body = list(self.lines(value, (*keys, name)))
                yield from [] if keys else [""]
                yield _commented(f"{indent}{name}:{'' if body else ' {}'}", comment)
                yield from body
            elif isinstance(value, list) and any(isinstance(v, Section | list) for v in value):
                yield _commented(f"{indent}{name}:", comment)
                for item in value:
                    yield from self._item(item, (*keys, name, "-"))
            else:
                yield _commented(f"{indent}{name}: {_flow(value)}", comment)

    def _wanted(self, section: Section, keys: tuple[str, ...]) -> bool:
        if keys in HYBRID_ONLY and not self._hybrid:
            return False
        if keys[-1] in section.model_fields_set:
            return True
        # An input's options are spelt out once, not for every signal.
        return self._full and (
            not isinstance(section, Input)
            or keys[-1] == "timeout_s"
            or (keys[-2] == "current" and keys[-1] not in _RARE)
        )

    def _item(self, item: Any, keys: tuple[str, ...]) -> Iterator[str]:
        first, *rest = self.lines(item, keys) if isinstance(item, Section) else [_flow(item)]
        yield f"{'  ' * (len(keys) - 1)}- {first.lstrip()}"
        yield from rest

    def _legend(self, kind: type[Section], indent: str) -> Iterator[str]:
        if kind not in self._explained:
            self._explained.add(kind)
            for name, field in kind.model_fields.items():
                yield f"{indent}# {name}: {field.description}"
            yield ""


def _entries(entries: dict[str, Any], indent: str) -> Iterator[str]:
    """Named entries, such as the messages to send, with only the keys that were set."""
    for name, entry in entries.items():
        if isinstance(entry, OutputMessage):
            given = {key: value for key, value in entry if key in entry.model_fields_set}
            yield f"{indent}{_flow(name)}:{'' if given else ' {}'}"
            yield from _entries(given, indent + "  ")
        elif isinstance(entry, dict) and entry:
            yield f"{indent}{_flow(name)}:"
            yield from _entries(entry, indent + "  ")
        elif name == "id" and isinstance(entry, int):
            yield f"{indent}id: 0x{entry:X}"
        else:
            yield f"{indent}{_flow(name)}: {_flow(entry)}"


def _commented(line: str, comment: str) -> str:
    return f"{line:{_COMMENT_COLUMN - 2}}  # {comment}" if comment else line


def _flow(value: Any) -> str:
    if isinstance(value, Section):
        given = value.model_dump(exclude_unset=True)
        return _flow(given["value"] if list(given) == ["value"] else given)
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(k)}: {_flow(v)}" for k, v in value.items()) + "}"
    if isinstance(value, float):
        # Other readers follow YAML 1.1, where an exponent needs a decimal point.
        return re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)).removesuffix(".0"))
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, ensure_ascii=False)
