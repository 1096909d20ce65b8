"""Tables in binary formats, as rows of text: parquet, and Neware's nda and ndax."""

import logging
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from bms.common.files import printable
from bms.errors import InputError

PARQUET_MAGIC, NDA_MAGIC, ZIP_MAGIC = b"PAR1", b"NEWARE", b"PK\x03\x04"
_BATCH_ROWS = 8192
_NEWARE_COLUMNS = {
    "total_time_s": "Total time (s)",
    "current_mA": "Current (mA)",
    "voltage_V": "Voltage (V)",
    "step_type": "Step type",
}

Table = Iterator[Sequence[object]]


def binary_format(path: Path, start: bytes) -> str | None:
    if start.startswith(ZIP_MAGIC):
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return "Neware" if "data.ndc" in archive.namelist() else None
    magics = {PARQUET_MAGIC: "parquet", NDA_MAGIC: "Neware"}
    return next((name for magic, name in magics.items() if start.startswith(magic)), None)


def binary_rows(
    path: Path, form: str, progress: Callable[[float], None]
) -> Iterable[tuple[int, list[str]]]:
    """The header is row 1."""
    try:
        for line, values in enumerate(
            (_parquet if form == "parquet" else _neware)(path, progress), 1
        ):
            yield line, ["" if value is None else str(value) for value in values]
    except ImportError:
        raise InputError(
            f"{path}: is in the {form} format, which needs: pip install 'hess-bms[{form.lower()}]'"
        ) from None
    except Exception as error:  # these libraries pass on whatever their parsers raise
        cause = printable(str(error) or type(error).__name__, 80)
        raise InputError(
            f"{path}: is not a readable {form} file ({cause}); export it as CSV"
        ) from None


def _parquet(path: Path, progress: Callable[[float], None]) -> Table:
    from pyarrow import compute, parquet, string, types

    with parquet.ParquetFile(path) as file:
        schema, done = file.schema_arrow, 0
        # A duration is a count in a unit of its own, which then goes into the title.
        yield [f"{f.name} ({f.type.unit})" if types.is_duration(f.type) else f.name for f in schema]
        for batch in file.iter_batches(_BATCH_ROWS):
            columns = (
                compute.cast(c, string())
                if types.is_temporal(c.type) or types.is_floating(c.type)
                else c
                for c in batch.columns
            )
            yield from zip(*(column.to_pylist() for column in columns), strict=True)
            done += batch.num_rows
            progress(done / file.metadata.num_rows)


def _neware(path: Path, progress: Callable[[float], None]) -> Table:
    import fastnda

    logging.getLogger("fastnda").setLevel(logging.ERROR)
    frame = fastnda.read(path)
    probes = [name for name in frame.columns if name.endswith("temperature_degC")]
    titles = _NEWARE_COLUMNS | dict.fromkeys(probes[:1], "Temperature (C)")
    yield list(titles.values())
    for done, values in enumerate(frame.select(list(titles)).iter_rows()):
        if done % _BATCH_ROWS == 0:
            progress(done / frame.height)
        yield values
