"""A signal's value as a scenario writes it: a number, or a name from its value table."""

import re
from collections.abc import Mapping

from cantools.database.can import Signal

from bms.config.document import plain_value
from bms.errors import InputError, nearest
from hil.scenarios.schema import NOT_AVAILABLE


def choices_of(signal: Signal) -> dict[float, str]:
    """Its value table, by physical value."""
    scale, offset = float(signal.scale), float(signal.offset)
    return {raw * scale + offset: str(text) for raw, text in (signal.choices or {}).items()}


def number_for(
    name: str, choices: Mapping[float, str], value: float | str | None, may_lack: bool
) -> float | None:
    """None stands for "not available". A name's case and spacing do not matter."""
    if not isinstance(value, str):
        return None if value is None else float(value)
    by_name = {bare(text): number for number, text in choices.items()}
    if bare(value) == bare(NOT_AVAILABLE) and may_lack:
        return None
    if bare(value) in by_name:
        return by_name[bare(value)]
    if isinstance(unquoted := plain_value(value), int | float):
        return float(unquoted)
    hint = "it takes a number, without a unit"
    if len(choices) > 1:
        hint = nearest(value, choices.values())
    elif may_lack:
        hint += f", or '{NOT_AVAILABLE}'"
    raise InputError(f"{name} is never '{value}'; {hint}")


def bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
