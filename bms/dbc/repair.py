"""Rewrites a DBC that cantools refuses, so that each flaw harms only the signal that has it.

What the service never reads is left out, and what has only one meaning is mended. A signal that
stays ambiguous keeps its name, so that mapping it is an error that names the line.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cantools.database import load_string
from cantools.database.can import Database, Message

from bms.common.files import printable

# Starts the comment of a signal that cannot be used.
FLAW = "\0"
_EXTENDED, _ID_MASK = 0x8000_0000, 0x1FFF_FFFF
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_ID = r"(0[xX][0-9A-Fa-f]+|\d+)"
_MESSAGE = re.compile(rf"BO_\s+{_ID}\s+([^:]+?)\s*:\s*(\d\d?)\b\s*(\w*)")
_SIGNAL_NAME = re.compile(r"\S+\s+(.+?)(?:\s+(M|m\d*M?))?\s*(?::|\s(?=\d+\s*\|)|$)")
_LAYOUT = re.compile(
    rf"\s*(\d{{1,4}})\s*\|\s*([1-9]\d{{0,3}})\s*@\s*([01])\s*([-+])\s*\({_NUMBER},{_NUMBER}\)"
    rf'\s*(?:\[{_NUMBER}\|{_NUMBER}\]|\[[^\]]*\])?\s*(?:"([^"\\]*))?'
)
_OF_SIGNAL = re.compile(rf"(VAL_|SIG_VALTYPE_|SG_MUL_VAL_)\s+{_ID}\s+([^\s:]+)(.*)", re.S)
_CHOICE = re.compile(r'\s*(-?\d+)(?:\.0*)?\s*"(.*?)"(?=\s*(?:-?\d+(?:\.0*)?\s*"|$))', re.S)
_ATTRIBUTE = re.compile(rf'BA_\s+"(\w+)"\s+(?:BO_\s+{_ID}|SG_\s+{_ID}\s+(\S+))\s*(.*)', re.S)
_KEYWORD = re.compile(r"(?:[A-Z][A-Z_]*_|VERSION|FILTER)(?!\w)")
_GOES_ON = ("VAL_", "BA_", "SG_MUL_VAL_")


@dataclass
class _Signal:
    name: str
    marker: str
    layout: str = ""
    flaw: str = ""
    # Further statements about it: the keyword, and what follows the name.
    extras: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class _Message:
    name: str
    place: str
    key: int = _EXTENDED | _ID_MASK
    length: int = 8
    sender: str = ""
    flaw: str = ""
    signals: list[_Signal] = field(default_factory=list)
    # Each with the number of its signal, if it is a signal's.
    attributes: list[tuple[str, int | None, str]] = field(default_factory=list)


def repaired(text: str, source: str) -> Database:
    draft = _Draft()
    for line, statement in _statements(text):
        draft.take(statement, f"{source}:{line}: not a valid DBC: '{printable(statement, 90)}'")
    return Database([loaded for m in draft.messages for loaded in draft.load(m)], strict=False)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Without comments, and without the closing semicolon."""
    statements: list[tuple[int, str]] = []
    in_comment = False
    for number, whole in enumerate(text.split("\n"), 1):
        for line in map(str.strip, re.split(r";(?=\s*(?:BA_|VAL_)\s)", whole)):
            # A comment runs over lines, but one that is never closed must not swallow the rest.
            if line.startswith("CM_ ") or (in_comment and not re.match(r"(BA|VAL)_\w* ", line)):
                is_open = in_comment and not line.startswith("CM_ ")
                in_comment = is_open != bool(line.count('"') % 2) and not line.endswith('";')
                continue
            in_comment = False
            if not line or line.startswith(("//", "#", "/*", "*", ";")):
                continue
            if statements and statements[-1][1].startswith(_GOES_ON) and not _KEYWORD.match(line):
                statements[-1] = (statements[-1][0], f"{statements[-1][1]} {line}")
            else:
                statements.append((number, line))
    return ((number, re.sub(r"\s*;\s*(//.*)?$", "", line)) for number, line in statements)


def _key(text: str) -> int:
    """Many a DBC lacks the bit that marks an id as extended."""
    number = int(text, 16 if text[:2].lower() == "0x" else 10)
    return number if number <= 0x7FF else number & _ID_MASK | _EXTENDED


class _Draft:
    def __init__(self) -> None:
        self.messages: list[_Message] = []
        self._enums: dict[str, list[str]] = {}
        self._defaults: dict[str, str] = {}

    def take(self, statement: str, place: str) -> None:
        keyword = match[0] if (match := _KEYWORD.match(statement)) else ""
        if keyword == "SG_" or (not keyword and "@" in statement):
            self._signal(statement, place)
        elif match := _MESSAGE.match(statement):
            key, length = _key(match[1]), int(match[3])
            self.messages.append(_Message(match[2], place, key, length, match[4]))
        elif keyword == "BO_" or (not keyword and ":" in statement):
            # The signals that follow must not pass for the last message's.
            name = re.search(r"(\w+)\s*:|$", statement)
            self.messages.append(_Message((name and name[1]) or "?", place, flaw=place))
        elif match := _OF_SIGNAL.match(statement):
            for message in self._with_key(match[2]):
                for signal in (s for s in message.signals if s.name == match[3]):
                    _describe(signal, message, match[1], match[4].strip(), place)
        elif match := _ATTRIBUTE.match(statement):
            for message in self._with_key(match[2] or match[3]):
                names = [signal.name for signal in message.signals]
                if match[2] or match[4] in names:
                    owner = None if match[2] else names.index(match[4])
                    message.attributes.append((match[1], owner, match[5]))
        elif match := re.match(r'BA_DEF_\s+BO_\s+"(\w+)"\s+ENUM(.*)', statement):
            self._enums[match[1]] = re.findall(r'"([^"\\]*)"', match[2])
        elif match := re.match(r'BA_DEF_DEF_\s+"(GenMsgCycleTime|VFrameFormat)"\s*(.*)', statement):
            self._defaults[match[1]] = match[2]

    def _with_key(self, text: str) -> list[_Message]:
        key = _key(text)
        return [message for message in self.messages if message.key == key]

    def _signal(self, statement: str, place: str) -> None:
        if not (named := _SIGNAL_NAME.match(statement)):
            return
        if not self.messages:
            self.messages.append(_Message("?", place, flaw=place))
        signal = _Signal(named[1], "M" if named[2] == "m" else named[2] or "")
        if layout := _LAYOUT.match(statement, named.end()):
            start, length, order, sign = layout.groups()[:4]
            scale, offset, low, high = (_plain(n or "0") for n in layout.groups()[4:8])
            signal.layout = f"{start}|{length}@{order}{sign} ({scale},{offset}) [{low}|{high}]"
            signal.layout += f' "{layout[9] or ""}"'
        else:
            signal.flaw = place
        self.messages[-1].signals.append(signal)

    def load(self, message: _Message) -> list[Message]:
        """Alone, so that no other message can spoil it."""
        if not any(signal.marker.endswith("M") for signal in message.signals):
            for signal in (s for s in message.signals if s.marker):
                signal.flaw, signal.marker = f"{message.place} has no multiplexer", ""
        try:
            loaded = self._load(message)
        except Exception as error:  # cantools raises all sorts
            message.flaw = message.flaw or f"{message.place} ({printable(str(error), 90)})"
            message.attributes.clear()
            loaded = self._load(message)
        return [] if message.name == "VECTOR__INDEPENDENT_SIG_MSG" else [loaded]

    def _load(self, message: _Message) -> Message:
        """Names are put in afterwards, as cantools takes only those that C would."""
        sender = (
            message.sender if message.sender.isidentifier() and message.sender.isascii() else ""
        )
        lines = [f"BO_ {message.key} M: {message.length} {sender or 'Vector__XXX'}"]
        extras = []
        for k, signal in enumerate(message.signals):
            if signal.flaw or message.flaw:  # past the end, where it overlaps no sound one
                marker = "M" if signal.marker.endswith("M") and not message.flaw else ""
                lines.append(f' SG_ S{k} {marker} : {8 * message.length}|1@1+ (1,0) [0|0] "" X')
            else:
                lines.append(f" SG_ S{k} {signal.marker} : {signal.layout} X")
                extras += [f"{kind} {message.key} S{k} {rest};" for kind, rest in signal.extras]
        text = "\n".join(['VERSION ""', *lines, *self._attributes(message), *extras, ""])
        database = load_string(text, "dbc", strict=False)
        assert isinstance(database, Database)
        (loaded,) = database.messages
        by_alias = {f"S{k}": signal for k, signal in enumerate(message.signals)}
        for own in loaded.signals:
            drafted = by_alias[own.name]
            own.name = _long_name(own.dbc, "SystemSignalLongSymbol") or drafted.name
            if flaw := drafted.flaw or message.flaw:
                own.comment = FLAW + flaw
            drafted.name = own.name
        for own in loaded.signals:
            if own.multiplexer_signal:
                own.multiplexer_signal = by_alias[own.multiplexer_signal].name
        loaded.name = _long_name(loaded.dbc, "SystemMessageLongSymbol") or message.name
        loaded.refresh()
        return loaded

    def _attributes(self, message: _Message) -> Iterator[str]:
        """Each with a definition that fits its value, whatever the file's own said."""
        given: dict[tuple[str, int | None], str] = {(n, None): v for n, v in self._defaults.items()}
        given |= {(name, owner): value for name, owner, value in message.attributes}
        defined = set()
        for (name, owner), value in given.items():
            choices, bare = self._enums.get(name, []), value.strip('" ')
            if bare in choices:
                bare = str(choices.index(bare))
            if bare.isdecimal() and int(bare) < len(choices):
                kind, value = "ENUM " + ",".join(f'"{choice}"' for choice in choices), bare
            elif name == "VFrameFormat":
                continue
            elif re.fullmatch(_NUMBER, bare):
                value = _plain(bare)
                kind = "INT 0 0" if value.lstrip("-").isdecimal() else "FLOAT 0 0"
            elif re.fullmatch(r'"[^"\\]*"', value) and not name.startswith("Gen"):
                kind = "STRING"
            else:
                continue
            name = f"{name}_" if name.endswith("LongSymbol") else name  # we rename, not cantools
            scope, target = ("BO_", "") if owner is None else ("SG_", f"S{owner}")
            if name not in defined:
                defined.add(name)
                yield f'BA_DEF_ {scope} "{name}" {kind};'
            yield f'BA_ "{name}" {scope} {message.key} {target} {value};'


def _describe(signal: _Signal, message: _Message, kind: str, rest: str, place: str) -> None:
    """A flawed table of values is a flaw of its signal: it may name the one for "not available"."""
    names = [other.name for other in message.signals]
    if kind == "VAL_" and not _CHOICE.sub("", rest).strip():
        pairs = ((raw, re.sub(r'["\\]', "", text)) for raw, text in _CHOICE.findall(rest))
        signal.extras.append((kind, " ".join(f'{raw} "{text}"' for raw, text in pairs)))
    elif kind == "SIG_VALTYPE_" and (match := re.fullmatch(r":?\s*([012])", rest)):
        signal.extras.append((kind, f": {match[1]}"))
    elif (match := re.fullmatch(r"(\S+)\s+([-\d,\s]+)", rest)) and match[1] in names:
        ranges = re.sub(r"\s*-\s*", "-", match[2])
        signal.extras.append((kind, f"S{names.index(match[1])} {ranges}"))
    else:
        signal.flaw = place


def _plain(number: str) -> str:
    """As cantools wants it: .5 has a zero, and a whole number stays whole."""
    with suppress(ValueError):
        return str(int(number))
    return repr(float(number))


def _long_name(specifics: Any, attribute: str) -> str:
    found = specifics.attributes.get(f"{attribute}_") if specifics else None
    return str(found.value) if found else ""
