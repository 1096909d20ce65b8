"""From a file or a preset's name to a config that has been checked against its DBCs."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bms.common.bundled import DBC_DIR, presets
from bms.config.arrays import check_arrays
from bms.config.document import Document, read_yaml
from bms.config.mapping import check_inputs
from bms.config.schema import VERSION, Config, with_bus
from bms.config.validate import validate
from bms.dbc import OWN_MESSAGE, load_dbc, load_dbcs
from bms.errors import InputError, nearest

__all__ = ["load_config", "read_yaml"]

_MAX_EXTENDS = 16


def load_config(source: str | Path, overrides: dict[str, Any] | Document | None = None) -> Config:
    """`overrides` changes the file as a file that extends it would."""
    document = _with_bases(find_config(source, Path()), ())
    if isinstance(overrides, dict):
        overrides = Document(document.source, overrides)
    if overrides:
        document = overrides.over(document)
    config = validate(Config, document)
    paths = _find_dbcs(config, document)
    messages = load_dbcs(paths)
    try:
        check_inputs(config, messages, document)
        check_arrays(config, messages, document)
    except InputError as error:
        if config.is_pack and (advice := old_copy_advice(paths)):
            raise InputError(f"{error}\n{advice}") from None
        raise
    config.outputs.written_in(document)
    return with_bus(config, dbc=[str(path) for path in paths])


def old_copy_advice(dbcs: Iterable[str | Path]) -> str:
    """What to tell a user whose own copy of hess.dbc is older than the bundled one."""
    bundled = DBC_DIR / "hess.dbc"
    for path in dbcs:
        names = {message.name for message in load_dbc(path).messages}
        if OWN_MESSAGE in names and (
            lacking := len({m.name for m in load_dbc(bundled).messages} - names)
        ):
            return (
                f"{path} lacks {lacking} messages of today's hess.dbc, which are neither sent nor "
                f"read; to get them, replace it with {bundled}"
            )
    return ""


def find_config(source: str | Path, folder: Path) -> Path:
    """A preset by its name, or else a file relative to `folder`."""
    bundled = presets()
    if isinstance(source, str) and source in bundled:
        return bundled[source]
    path = folder / Path(source).expanduser()
    if not path.exists():
        hint = "" if path.suffix else f" or preset; {nearest(str(source), bundled)}"
        raise InputError(f"{path}: no such file{hint}")
    return path


def config_files(source: str | Path, config: Config) -> list[Path]:
    """Every file that went into a loaded config, so that no output replaces one."""
    paths = [find_config(source, Path())]
    while base := read_yaml(paths[-1]).data.get("extends"):
        paths.append(find_config(base, paths[-1].parent))
    return [*paths, *map(Path, config.bus.dbc)]


def _with_bases(path: Path, children: tuple[Path, ...]) -> Document:
    document = read_yaml(path)
    if not isinstance(document.data, dict):
        raise InputError(f"{path}: is not a config; it should begin 'version: {VERSION}'")
    version = document.data.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise InputError(
            f"{document.place(('version',))}: is {version}, but this release reads up to "
            f"{VERSION}; upgrade the service"
        )
    base = document.data.pop("extends", None)
    if base is None:
        return document
    place = document.place(("extends",))
    if not isinstance(base, str):
        raise InputError(f"{place}: should be one preset's name or one file")
    with document.at("extends"):
        base_path = find_config(base, path.parent)
    children = (*children, path.resolve())
    if base_path.resolve() in children:
        raise InputError(f"{place}: {base} leads back to this file")
    if len(children) > _MAX_EXTENDS:
        raise InputError(f"{place}: more than {_MAX_EXTENDS} files extend each other")
    return document.over(_with_bases(base_path, children))


def _find_dbcs(config: Config, document: Document) -> list[Path]:
    """The listed DBCs, and the bundled hess.dbc if none of them has the service's messages."""
    folder = Path(document.lines.get(("bus", "dbc"), (document.source, 0))[0]).parent
    paths = []
    for n, name in enumerate(config.bus.dbc):
        candidates = (folder / Path(name).expanduser(), DBC_DIR / name)
        found = next((path for path in candidates if path.is_file()), None)
        if found is None:
            others = [path.name for where in (folder, DBC_DIR) for path in where.glob("*.dbc")]
            place = document.place(("bus", "dbc", n))
            raise InputError(f"{place}: no file {candidates[0]}; {nearest(name, others)}")
        paths.append(found.resolve())
    if not any(m.name == OWN_MESSAGE for path in paths for m in load_dbc(path).messages):
        paths.append(DBC_DIR / "hess.dbc")
    return list(dict.fromkeys(paths))
