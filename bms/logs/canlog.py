"""Reads the data frames of a CAN log in any format, known by its content."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from bms.bus.frame import SECOND_BUS, Frame
from bms.bus.receiver import Receiver
from bms.common.files import printable
from bms.errors import InputError
from bms.logs.binary import NDA_MAGIC, PARQUET_MAGIC
from bms.logs.cantext.fields import CanOptions
from bms.logs.cantext.layout import HEAD_LINES, find_layout, looks_like_frames
from bms.logs.cantext.lines import LineReader
from bms.logs.rows import WORKBOOK_MAGIC, Rows
from bms.logs.source import LogFile, Progress
from bms.logs.timebase import BusTiming, Entry, Said, TimeBase

# Its timestamp in seconds, its channel, and the frame.
Record = tuple[float, str, Frame]

_MAGIC = {b"LOGG": "blf", b"MDF     ": "mf4", b"UnFinMF ": "mf4", b"SQLite format 3": "db"}
_CAPTURES = (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\n\r\r\n")
_TOOLS = re.compile(r"base\s+(hex|dec)\b|;\$FILEVERSION|\*+BUSMASTER|@ TEXT @|# Logger type")
_NAME_COLUMNS = "name them, as in --column time=1 --column id=2 --column data=4"
_ANY, _AS_FOUND = BusTiming(), CanOptions()


def can_format(path: Path, options: CanOptions = _AS_FOUND) -> str | None:
    """Gives "text" or the name of a binary format; None if the file is no CAN log."""
    source = LogFile(path)
    start = source.start()
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix[1:]
    if name := next((name for magic, name in _MAGIC.items() if start.startswith(magic)), None):
        return name
    if suffix in _MAGIC.values():
        raise InputError(f"{path}: is empty, or does not begin as a .{suffix} file does")
    if start.startswith(_CAPTURES) and b"\0" in start[:24]:
        raise InputError(f"{path}: is a packet capture; have Wireshark export it as CSV")
    if start.startswith((WORKBOOK_MAGIC, PARQUET_MAGIC, NDA_MAGIC)):
        return None
    head = list(islice(source.lines(), HEAD_LINES))
    is_can = "id" in options.columns or suffix in ("trc", "crtd") or any(map(_TOOLS.match, head))
    return "text" if is_can or find_layout(head, _AS_FOUND, ()) else None


def refuse_if_can(path: Path) -> None:
    """For a file that failed as a table: if it has frames, advice on a current would mislead."""
    if can_format(path):
        raise InputError(f"{path}: is a CAN log, not a table; `bms replay` makes a table of it")
    lines: list[str] = []
    in_workbook = False
    with suppress(InputError):
        if in_workbook := LogFile(path).start().startswith(WORKBOOK_MAGIC):
            lines = ["\t".join(cells) for _, cells in Rows(path).head]
        else:
            lines = list(islice(LogFile(path).lines(), HEAD_LINES))
    if looks_like_frames(lines):
        if in_workbook:
            raise InputError(f"{path}: is a CAN log in a workbook; save it as CSV")
        raise InputError(
            f"{path}: looks like a CAN log, but no line has a time, an id and data that can be "
            f"read; {_NAME_COLUMNS}"
        )


def expected_bus(receiver: Receiver, bitrate: int) -> BusTiming:
    """Only the mapped messages: on another maker's bus, our own ids may mean something else."""
    cycles_s = {key & ~SECOND_BUS: 0.0 for key in receiver.keys}
    for part in (part for reading in receiver.inputs.values() for part in reading.parts):
        cycles_s |= {key & ~SECOND_BUS: (part.message.cycle_time or 0) / 1000 for key in part.keys}
    return BusTiming(bitrate, cycles_s)


class CanLog:
    """Iterates over the data frames. What else it met is counted in `set_aside`."""

    def __init__(
        self,
        path: Path,
        form: str,
        progress: Progress | None = None,
        options: CanOptions = _AS_FOUND,
        bus: BusTiming = _ANY,
    ) -> None:
        options.check()
        self.path, self.form = path, form
        self.source = LogFile(path, progress)
        self.frames = 0
        self.set_aside: Counter[str] = Counter()
        self._lines: LineReader | None = None
        self._entries: Iterable[Entry]
        said = Said(override=options.units.get("time"))
        if form == "text":
            said = self._open_text(options, bus, said)
        else:
            from bms.logs.python_can import read_with_python_can

            if options.columns:
                raise InputError(f"{path}: is a binary log, which has no columns to name")
            self._entries = read_with_python_can(self.source, form)
        self._time = TimeBase(str(path), bus, said)

    def _open_text(self, options: CanOptions, bus: BusTiming, said: Said) -> Said:
        head = list(islice(LogFile(self.path).lines(), HEAD_LINES))
        layout = find_layout(head, options, bus.cycles_s.keys())
        if layout is None:
            raise InputError(
                f"{self.path}: holds no data frame in its first {len(head):,} lines. If it has "
                f"columns for time, id and data, {_NAME_COLUMNS}"
            )
        if layout.stamp is None:
            such = f" ('{printable(layout.first_stamp, 40)}')" if layout.first_stamp else ""
            raise InputError(
                f"{self.path}: is a CAN log without readable timestamps{such}, so no charge can "
                "be counted. Record it as candump -l does, or pass --column time=NAME"
            )
        self._entries = self._lines = LineReader(self.source, layout, options)
        dialect = layout.dialect
        return Said(
            layout.time_unit,
            dialect.usual_unit,
            dialect.intervals,
            layout.whole_numbers,
            said.override,
        )

    def __iter__(self) -> Iterator[Record]:
        for stamp_s, channel, frame in self._time.in_seconds(self._entries):
            if not isinstance(frame, str):
                self.frames += 1
                yield stamp_s, channel, frame
            elif frame:
                self.set_aside[frame] += 1
        if not self.frames:
            cause = self._lines.first_bad if self._lines else ""
            raise InputError(f"{self.path}: {cause or 'holds no data frame'}")

    def notes(self) -> list[str]:
        lines = self._lines
        notes = [lines.example] if lines else []
        notes += self._time.notes
        notes += [f"{count:,} {what}(s) set aside" for what, count in self.set_aside.items()]
        if lines and lines.bad_lines:
            notes.append(f"warning: {lines.bad_lines:,} line(s) left out; {lines.first_bad}")
        if self.source.broken:
            notes.append("warning: the file ends early; read as far as it goes")
        return notes
