"""Reads every line of a log by its layout, and accounts for each that is no frame."""

import re
from collections.abc import Iterator
from contextlib import suppress

from bms.bus.frame import Frame, frame_id
from bms.common.files import printable
from bms.errors import InputError
from bms.logs.cantext.dialects import EVENT
from bms.logs.cantext.fields import ERROR, REMOTE, CanOptions, Fields
from bms.logs.cantext.layout import COMMENTS, LineLayout
from bms.logs.cantext.shaped import marked, start_of
from bms.logs.cantext.stamps import number as read_number
from bms.logs.cantext.titled import Titled, header_in
from bms.logs.source import LogFile
from bms.logs.timebase import Entry

# A log with more unreadable lines than this, and than this share, is not what it seems.
MAX_BAD_LINES, MAX_BAD_SHARE = 20, 0.05
_MAX_TEXT_PER_FRAME = 10
_MAX_KEYS, _FEW_FRAMES = 4096, 5
_BYTES = re.compile(r"(?i)(?:\b(?:0x)?[0-9a-f]{2}\b[\s,;\"]+){3}|[0-9a-f]#|[0-9a-f]{12}")
# A classic data frame as `candump -l` writes it. Other lines of such a log go the long way.
_CANDUMP = re.compile(r"\(([0-9]{1,19}\.[0-9]+)\) (\S+) ([0-9A-F]+)#([0-9A-F]{0,16})(?: [RT])?")


class LineReader:
    """`example` tells how the first frame was read, so that a wrong guess shows."""

    def __init__(self, source: LogFile, layout: LineLayout, options: CanOptions) -> None:
        self.example = ""
        self.bad_lines, self.first_bad = 0, ""
        self._source, self._layout, self._options = source, layout, options
        self._frames = self._texts = 0
        self._first_text = ""
        # Until the header, or a line with a time and an id, there may be any text.
        self._begun = False
        self._last: dict[int, bytes] = {}
        # In a candump log, the key of each id that has been read the long way.
        self._keys: dict[str, int] = {}

    def __iter__(self) -> Iterator[Entry]:
        layout, dialect, read_stamp = self._layout, self._layout.dialect, self._layout.stamp
        assert read_stamp
        is_candump, keys, source = _is_candump(layout), self._keys, self._source
        for number, line in enumerate(source.lines(), 1):
            if is_candump and not source.cut and (match := _CANDUMP.fullmatch(line)):
                time_text, channel, name, digits = match.groups()
                if (key := keys.get(name)) is not None and not len(digits) % 2:
                    self._last[key] = data = bytes.fromhex(digits)
                    self._frames += 1
                    yield float(time_text), channel, (key, data)
                    continue
            text = dialect.plain(line)
            if text.lstrip().startswith(COMMENTS):
                continue
            try:
                if text[:1] == EVENT:
                    raise ValueError
                fields = layout.cut(text)
                stamp = read_stamp(fields.stamp)
                self._begun = True
                frame = layout.decode(fields)
                channel = dialect.channel(fields.channel)
                if not isinstance(frame, str):
                    self._take(number, frame, fields, text)
            except (ValueError, IndexError):
                if (what := self._other(number, line, text)) is not None:
                    yield self._stamp_in(text), "", what
            else:
                yield stamp, channel, frame
        if self._texts > max(MAX_BAD_LINES, _MAX_TEXT_PER_FRAME * self._frames):
            raise self._too_many(self._first_text)

    def _take(self, number: int, frame: Frame, fields: Fields, text: str) -> None:
        key, data = frame
        if self._source.cut and self._may_be_cut(data, self._last.get(key), text):
            raise ValueError
        if key in self._last or len(self._last) < _MAX_KEYS:
            self._last[key] = data
            if not fields.said and len(self._keys) < _MAX_KEYS:
                self._keys[fields.id] = key
        if not self._frames:
            self.example = f"line {number} is read as time {fields.stamp}, id 0x{frame_id(key):X}, "
            self.example += f"data {data.hex(' ').upper() or 'none'}"
        self._frames += 1

    def _may_be_cut(self, data: bytes, before: bytes | None, text: str) -> bool:
        """In a last line without an end, only the frame before can show that digits are missing."""
        if before is None:  # then the id itself may be what was cut
            return self._frames > _FEW_FRAMES
        if len(data) < len(before):
            return True
        loose = self._layout.decode.spelling in ("short hex", "dec")
        return loose and text[-1:].isalnum() and data[-1:] != before[-1:]

    def _other(self, number: int, line: str, text: str) -> str | None:
        """What a line is that holds no data frame: "" if it is damaged, None if it is nothing."""
        if not text.strip(' \t,;"') or self._is_header(line):
            return None
        start = start_of(text, 100)
        if kind := next((kind for kind in (ERROR, REMOTE) if kind in start.said), None):
            return kind if start.values or self._frames else None
        if text[:1] == EVENT:
            return "event"
        place = f"line {number} is no frame: '{printable(line, 60)}'"
        numbers_only = self._begun and 3 * len(start.values) > len(text.split())
        if _BYTES.search(text) or numbers_only or (self._source.cut and start.values):
            self.bad_lines += 1
            self.first_bad = self.first_bad or place
            if self.bad_lines > max(MAX_BAD_LINES, MAX_BAD_SHARE * self._frames):
                raise self._too_many(self.first_bad)
            return ""
        if not self._begun:
            return None
        self._texts += 1
        self._first_text = self._first_text or place
        return "other line"

    def _is_header(self, line: str) -> bool:
        """Logs that were joined may differ in their columns."""
        cut, chosen = self._layout.cut, self._options.columns
        if not (isinstance(cut, Titled) and (titled := header_in(line, chosen))):
            return False
        if self._frames and titled.titles != cut.titles:
            titled.settle([], chosen)
            self._layout.cut = titled
        self._begun = True
        return True

    def _stamp_in(self, text: str) -> float | None:
        """Where each time is since the line before, that of any line counts."""
        assert self._layout.stamp
        with suppress(ValueError, IndexError):
            return self._layout.stamp(self._layout.cut(text).stamp)
        with suppress(ValueError, IndexError):
            if (first := start_of(text, 1).values[0]) in text[: len(first) + 12]:
                return self._layout.stamp(first) if re.search("[.:]", first) else None
        return None

    def _too_many(self, first: str) -> InputError:
        return InputError(f"{self._source.path}: too many lines cannot be read; {first}")


def _is_candump(layout: LineLayout) -> bool:
    dialect = layout.dialect
    is_as_written = not dialect.rewrites and dialect.channel is str
    is_plain = layout.stamp is read_number and layout.decode.spelling == "hex"
    return layout.cut is marked and is_as_written and is_plain
