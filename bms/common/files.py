"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from bms.errors import InputError

NEEDS_MF4 = "MF4 needs the optional extra: in the project's folder, run pip install '.[mf4]'"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("bms-cp1252", _as_cp1252)


def decoder_for(start: bytes) -> codecs.IncrementalDecoder:
    """Chooses by a file's first bytes. What is not valid UTF-8 is taken as Windows-1252."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return codecs.getincrementaldecoder(encoding)("replace")
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if abs(even - odd) > len(start[:400]) / 4:
        return codecs.getincrementaldecoder("utf-16-be" if even > odd else "utf-16-le")("replace")
    return codecs.getincrementaldecoder("utf-8-sig")("bms-cp1252")


def read_text(path: Path, max_bytes: int) -> str:
    """A small text file in any common encoding, with Unix line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    text = decoder_for(data).decode(data, final=True)
    # A second mark is left by a second editor, and Ctrl-Z by DOS tools.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str, limit: int = 200) -> str:
    """Text from a file or the bus, cut short and made harmless to a terminal."""
    shown = "".join(c if c.isprintable() else "?" for c in text[:limit])
    return shown + "..." if len(text) > limit else shown


def check_output(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuses a path that cannot become a file or is one of `inputs`; call it before long work."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder; name a file for the output")
        if not path.parent.is_dir():
            raise InputError(f"{path}: cannot write: there is no folder {path.parent}")
        for source in inputs:
            if path.exists() and source.exists() and path.samefile(source):
                raise InputError(f"{path}: is also an input; choose another name for the output")
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None


def check_named_outputs(by_flag: Mapping[str, Path | None], inputs: Iterable[Path] = ()) -> None:
    """`check_output` for each that is given. No two may be one file, be it there yet or not."""
    inputs, flags = list(inputs), dict[str, str]()
    for flag, path in by_flag.items():
        if path is not None:
            check_output(path, inputs)
            if (first := flags.setdefault(os.path.realpath(path), flag)) != flag:
                raise InputError(f"{path}: is named for both {first} and {flag}")


@contextmanager
def write_whole(path: Path, inputs: Iterable[Path] = (), durable: bool = False) -> Iterator[TextIO]:
    """Writes beside `path` and renames on success. Refuses to replace one of `inputs`.

    With `durable` it waits for the disk, so that a power cut leaves no empty file.
    """
    check_output(path, inputs)
    # A rename would put a file in the place of a device or a pipe, and of a link.
    direct = path.exists() and not path.is_file()
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:60]}.{os.getpid()}.part")
    try:
        with (path if direct else partial).open("w", encoding="utf-8", newline="") as file:
            yield file
            if durable and not direct:
                file.flush()
                os.fsync(file.fileno())
        if not direct:
            partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()
