"""Finds an estimator's class by its name."""

import pkgutil

from bms.config.names import ESTIMATORS, check_name
from bms.errors import InputError
from bms.soc.base import Estimator

__all__ = ["ESTIMATORS", "estimator_class"]


def estimator_class(name: str) -> type[Estimator]:
    try:
        found = pkgutil.resolve_name(ESTIMATORS.get(check_name(name), name))
    except InputError:
        raise
    except (ImportError, AttributeError, ValueError) as error:
        hint = "is its module installed, or its folder in PYTHONPATH?"
        raise InputError(f"estimator '{name}' cannot be imported: {error}; {hint}") from None
    if not (isinstance(found, type) and issubclass(found, Estimator)):
        raise InputError(f"estimator '{name}' is not a subclass of bms.Estimator")
    return found
