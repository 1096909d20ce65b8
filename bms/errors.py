"""The one error that stands for a user's mistake, and how errors are worded."""

import difflib
import traceback
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place and the cause."""


def nearest(name: str, valid: Iterable[str]) -> str:
    """A hint for a misspelt name, to end an error message with."""
    by_lower = {candidate.lower(): candidate for candidate in valid}
    close = difflib.get_close_matches(name.lower(), by_lower, n=1, cutoff=0.5)
    if close:
        return f"did you mean '{by_lower[close[0]]}'?"
    names = sorted(by_lower.values())
    return "choose from " + ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def raised(error: Exception) -> str:
    """An exception that was caught, with the place that raised it."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{error!r} in {Path(place.filename).name}:{place.lineno}"
