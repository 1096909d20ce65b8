"""Checks a YAML document against a section, and words what is wrong."""

import typing
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from bms.config.base import Section
from bms.config.document import Document, Keys, plain_value
from bms.errors import InputError, nearest

_S = TypeVar("_S", bound=Section)
_MOST_ERRORS = 10


def validate(section: type[_S], document: Document) -> _S:
    try:
        return section.model_validate(document.data)
    except ValidationError as error:
        found = [(_keys(document.data, details), details) for details in error.errors()]
    if any([_unquoted(document.data, keys, details) for keys, details in found]):  # noqa: C419
        return validate(section, document)
    # A misspelt key is also a missing one, and a union fails once for each of its members.
    misspelt = {keys[:-1] for keys, details in found if details["type"] == "extra_forbidden"}
    outer = {keys[:n] for keys, _ in found for n in range(len(keys))}
    causes: dict[Keys, str] = {}
    for keys, details in found:
        if keys not in outer and not (details["type"] == "missing" and keys[:-1] in misspelt):
            causes.setdefault(keys, f"{document.place(keys)}: {_cause(section, keys, details)}")
    lines = list(causes.values())[:_MOST_ERRORS]
    if len(causes) > _MOST_ERRORS:
        lines.append(f"and {len(causes) - _MOST_ERRORS} more")
    raise InputError("\n".join(lines))


def _unquoted(data: Any, keys: Keys, details: ErrorDetails) -> bool:
    """Takes the quotes off a number or a truth value, where text is not wanted."""
    given, kind = details["input"], details["type"]
    wants_no_text = kind in ("float_type", "int_type", "bool_type") or keys == ("version",)
    if not (wants_no_text and isinstance(given, str)):
        return False
    if not keys or not isinstance(value := plain_value(given), int | float):
        return False
    for key in keys[:-1]:
        data = data[key]
    data[keys[-1]] = value
    return True


def _keys(data: Any, details: ErrorDetails) -> Keys:
    """The error's location without the names that pydantic adds for a union's members."""
    keys: list[str | int] = []
    for key in details["loc"]:
        if (isinstance(data, dict) and key in data) or (
            isinstance(data, list) and isinstance(key, int)
        ):
            data = data[key]  # type: ignore[index]
            keys.append(key)
    return (*keys, details["loc"][-1]) if details["type"] == "missing" else tuple(keys)


def _cause(section: type[Section], keys: Keys, details: ErrorDetails) -> str:
    kind, given = details["type"], details["input"]
    written = keys[-1] if kind == "extra_forbidden" else given
    if isinstance(written, str) and "\t" in written:
        return f"{written!r} has a tab in it"
    if kind == "extra_forbidden":
        return (
            f"unknown key; {nearest(str(keys[-1]), _section_at(section, keys[:-1]).model_fields)}"
        )
    if kind == "missing":
        return "is missing"
    if kind == "value_error":
        return details["msg"].removeprefix("Value error, ")
    if kind in ("model_type", "dict_type"):
        wanted = "should hold keys and values"
        if kind == "model_type":
            wanted += f", such as '{next(iter(_section_at(section, keys).model_fields))}: ...'"
    else:
        wanted = details["msg"].removeprefix("Input ").replace("a valid ", "a ")
    if isinstance(given, dict | list):
        return wanted.replace("a integer", "a whole number")
    shown = "empty" if given is None else f"{given!r:.60}"
    hint = ""
    if kind in ("float_type", "int_type") and isinstance(given, str):
        hint = " (write it without a unit, and with a decimal point)"
    return f"{wanted}, not {shown}{hint}".replace("a integer", "a whole number")


def _section_at(section: type[Section], keys: Keys) -> type[Section]:
    for key in keys:
        if isinstance(key, str) and key in section.model_fields:
            section = _section_in(section.model_fields[key].annotation) or section
    return section


def _section_in(annotation: Any) -> type[Section] | None:
    if arguments := typing.get_args(annotation):
        return next(filter(None, map(_section_in, arguments)), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, Section) else None
