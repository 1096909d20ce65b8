"""A log file as a stream of bytes or lines, unpacked and decoded, within stated limits."""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from bms.common.files import decoder_for
from bms.errors import InputError

MAX_BYTES = 64 * 2**30
MAX_LINE_CHARS = 2**16
# Real logs pack to between a third and a thirtieth; small files may pack as well as they like.
MAX_EXPANSION, EXPANSION_FREE_BYTES = 300, 2**23
_BLOCK_BYTES = 2**16

# Is told what share of the work is done, from 0 to 1.
Progress = Callable[[float], None]


class LogFile:
    """`cut` tells afterwards that the last line had no end, `broken` that the gzip had none."""

    def __init__(self, path: Path, progress: Progress | None = None) -> None:
        self.path, self._progress = path, progress
        self.cut = self.broken = False
        try:
            self.size = path.stat().st_size
            if not path.is_file():
                raise InputError(f"{path}: is a {'folder' if path.is_dir() else 'pipe or device'}")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        if self.size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 2**30} GiB")

    def start(self) -> bytes:
        """The first bytes, by which a format is known."""
        return next(self.blocks(), b"")

    def blocks(self) -> Iterator[bytes]:
        try:
            with self.path.open("rb") as file:
                packed = file.peek(2).startswith(b"\x1f\x8b")
                stream: io.BufferedIOBase = gzip.GzipFile(fileobj=file) if packed else file
                total = 0
                while block := stream.read1(_BLOCK_BYTES):
                    total += len(block)
                    check_expansion(self.path, file.tell(), total)
                    self.progress(file.tell() / max(self.size, 1))
                    yield block
        except EOFError:
            self.broken = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self.path}: the gzip data is damaged ({error})") from None
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None

    def lines(self) -> Iterator[str]:
        """Each line without its end, whichever system wrote it."""
        decoder = io.IncrementalNewlineDecoder(decoder_for(self.start()), translate=True)
        rest, count = "", 0
        for block in self.blocks():
            text = rest + decoder.decode(block)
            # Testers pad with NUL, joined files keep their marks, and DOS ends with Ctrl-Z.
            for stray in "\0\ufeff\x1a":
                text = text.replace(stray, "")
            *lines, rest = text.split("\n")
            if max(len(rest), len(lines[0]) if lines else 0) > MAX_LINE_CHARS:
                raise InputError(
                    f"{self.path}: line {count + 1}: longer than the limit of "
                    f"{MAX_LINE_CHARS} characters"
                )
            count += len(lines)
            yield from lines
        rest += decoder.decode(b"", final=True)
        if rest:
            self.cut = not rest.endswith("\n")
            yield rest.rstrip("\n")

    def progress(self, share: float) -> None:
        if self._progress:
            self._progress(share)


def check_expansion(path: Path, packed_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > min(MAX_BYTES, max(EXPANSION_FREE_BYTES, MAX_EXPANSION * packed_bytes)):
        raise InputError(
            f"{path}: unpacks to more than the limit of {MAX_EXPANSION} times its size "
            f"or {MAX_BYTES // 2**30} GiB"
        )
