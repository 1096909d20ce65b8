"""YAML that remembers where each value was written, so that errors can say so."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bms.common.files import read_text
from bms.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 200_000

Keys = tuple[str | int, ...]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_WORDS = {"": None, "~": None, "null": None} | {
    word: value
    for value, words in ((True, "true yes on"), (False, "false no off"))
    for word in words.split()
}
# YAML 1.2's numbers. In 1.1, which PyYAML follows, 1e-3 is text, 010 is 8 and 1:30 is 90.
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,30}(?<!_)")
_HEX = re.compile(r"[-+]?0[xX][0-9a-fA-F]{1,30}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass
class Document:
    source: str
    data: Any = None
    lines: dict[Keys, tuple[str, int]] = field(default_factory=dict)

    def place(self, keys: Keys) -> str:
        """File, line and keys of a value, or of the nearest section around it."""
        known = (keys[:n] for n in range(len(keys), 0, -1))
        where = next(
            ("{}:{}".format(*self.lines[k]) for k in known if k in self.lines), self.source
        )
        path = "".join(f"[{k}]" if isinstance(k, int) else f".{k}" for k in keys).lstrip(".")
        return f"{where}: {path}" if path else where

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Adds this place to an InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.place(keys)}: {error}") from None

    def over(self, base: "Document") -> "Document":
        """This document's values on top of another's."""
        return Document(self.source, merged(base.data, self.data), base.lines | self.lines)


def merged(base: Any, changes: Any) -> Any:
    """Mappings merge key by key; anything else is replaced."""
    if isinstance(base, dict) and isinstance(changes, dict):
        return base | {key: merged(base.get(key), value) for key, value in changes.items()}
    return changes


def read_yaml(path: Path) -> Document:
    # No-break spaces come with text pasted from a page, and look like any other.
    text = read_text(path, MAX_BYTES).replace("\u00a0", " ").replace("\u202f", " ")
    try:
        return _Builder(str(path), text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        start = error.context_mark
        named = (line, start.line + 1) if start else (line,)
        tabs = [n for n, words in enumerate(text.split("\n"), 1) if n in named and "\t" in words]
        hint = f" (line {tabs[-1]} has a tab: use spaces, not tabs)" if tabs else ""
        context = f", {error.context} from line {start.line + 1}" if start and error.context else ""
        raise InputError(f"{path}:{line}: not valid YAML: {error.problem}{context}{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not valid YAML: it holds control characters") from None


class _Builder:
    """Builds from parser events, so that size and nesting are refused before they cost time."""

    def __init__(self, source: str, text: str) -> None:
        self._result = Document(source)
        self._events = yaml.parse(text + "\n", _LOADER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Document:
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if value is not None and self._result.data is not None:
                    raise self._error(event, "a second YAML document begins; keep one to a file")
                self._result.data = self._result.data if value is None else value
        return self._result

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._result.source}:{event.start_mark.line + 1}: {cause}")

    def _value(self, event: Any, keys: Keys) -> Any:
        before = self._count
        self._count += 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} refers to no earlier anchor")
            value, size = self._anchors[event.anchor]
            self._count += size
        elif isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else plain_value(event.value)
        elif len(keys) >= MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH}")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(keys)
        else:
            value = self._mapping(keys)
        if self._count > MAX_VALUES:
            raise self._error(event, f"more values than the limit of {MAX_VALUES}")
        if event.anchor and not isinstance(event, yaml.AliasEvent):
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _child(self, marked: Any, event: Any, keys: Keys) -> Any:
        self._result.lines[keys] = self._result.source, marked.start_mark.line + 1
        return self._value(event, keys)

    def _sequence(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            items.append(self._child(event, event, (*keys, len(items))))
        return items

    def _mapping(self, keys: Keys) -> dict[str, Any]:
        items: dict[str, Any] = {}
        while not isinstance(key := next(self._events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be a name")
            name = key.value.strip()
            if name in items:
                first = self._result.lines[*keys, name][1]
                raise self._error(key, f"'{name}' is given twice; the first is on line {first}")
            items[name] = self._child(key, next(self._events), (*keys, name))
        return items.pop("<<") | items if isinstance(items.get("<<"), dict) else items


def plain_value(text: str) -> Any:
    """What this text means without quotes."""
    text = text.strip()
    number = text.replace("−", "-")
    if _INTEGER.fullmatch(number):
        return int(number.replace("_", ""))
    if _HEX.fullmatch(number):
        return int(number, 16)
    if _FLOAT.fullmatch(number):
        return float(number)
    return _WORDS.get(text.lower(), text)
