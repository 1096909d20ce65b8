"""`bms init`: a config and its DBCs, to edit."""

import itertools
import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from bms.cli.common import DEFAULT_CONFIG, ConfigOption
from bms.errors import InputError

CONFIG_NAME, TESTS_NAME = "bms.yaml", "tests"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the files.")],
    config: ConfigOption = DEFAULT_CONFIG,
    tests: Annotated[
        bool, typer.Option("--tests", help="Also write a starter suite, which pytest runs.")
    ] = False,
) -> None:
    """Copy a preset and its DBC to edit, with every setting written out."""
    own = folder / CONFIG_NAME
    # The folder may have been made earlier, and its config edited since.
    is_there = tests and own.is_file() and config in (DEFAULT_CONFIG, os.fspath(own))
    files = {} if is_there else {folder / name: content for name, content in _files(config).items()}
    if tests:
        suite = _suite(own if is_there else config)
        files |= {folder / TESTS_NAME / name: text.encode() for name, text in suite.items()}
    try:
        for path, content in list(files.items()):
            if not os.path.lexists(path):
                continue
            if path.name == CONFIG_NAME or not path.is_file() or path.read_bytes() != content:
                raise InputError(f"{path}: is there already; nothing was written")
            del files[path]
        _write_all(folder, files)
    except OSError as error:
        cause = "is not a folder" if os.path.isfile(folder) else error.strerror  # noqa: PTH113
        raise InputError(f"{folder}: {cause}; nothing was written") from None
    for path in files:
        print(f"wrote {path}")
    if not is_there:
        print(f"Edit it, then: bms check --config {shlex.quote(str(own))}")
    if tests:
        print(f"Run the tests with: pytest {shlex.quote(str(folder / TESTS_NAME))}")


def _suite(source: str | Path) -> dict[str, str]:
    from bms.checks.starter import Starter
    from bms.config.load import load_config

    return Starter(load_config(source), f"../{CONFIG_NAME}").files()


def _files(source: str) -> dict[str, bytes]:
    from bms.common.files import read_text
    from bms.config import json_schema
    from bms.config.document import MAX_BYTES
    from bms.config.dump import dump_yaml
    from bms.config.load import find_config, load_config
    from bms.config.schema import with_bus

    config = load_config(source)
    dbcs: dict[str, bytes] = {}
    for path in map(Path, config.bus.dbc):
        name = f"{path.stem}-{len(dbcs) + 1}{path.suffix}" if path.name in dbcs else path.name
        dbcs[name] = path.read_bytes()
    config = with_bus(config, dbc=list(dbcs))
    # The opening comment says what the store is and where its figures come from.
    lines = read_text(find_config(source, Path()), MAX_BYTES).splitlines()
    opening = itertools.takewhile(lambda line: line.startswith("#"), lines)
    head = [f"# yaml-language-server: $schema={json_schema.FILE_NAME}"]
    head += [line for line in opening if "yaml-language-server" not in line]
    text = "\n".join([*head, "", dump_yaml(config)])
    schema = json_schema.json_schema()
    return {CONFIG_NAME: text.encode(), **dbcs, json_schema.FILE_NAME: schema.encode()}


def _write_all(folder: Path, files: dict[Path, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    made = []
    try:
        for path, content in files.items():
            path.parent.mkdir(exist_ok=True)
            with path.open("xb") as file:
                made.append(path)
                file.write(content)
    except OSError:
        for path in made:
            path.unlink()
        raise
