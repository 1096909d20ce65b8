"""The schema of what the core keeps across a restart, and how older versions are read."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bms.soc.saved import migrated

VERSION: Literal[2] = 2


class _Saved(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="allow", defer_build=True)


class SavedCells(_Saved):
    # The mean cell's SOC that the others are differences from.
    soc_pct: float | None = Field(ge=0, le=100)
    # For each cell, the states of bms/store/cells/filter.py and their covariance's upper triangle.
    mean: list[list[float]]
    covariance: list[list[float]]


class SavedStore(_Saved):
    # How long it had been switched off when it was saved.
    off_s: float
    # The same, for the estimators that go on while it is.
    unwatched_s: float
    # By name, the published one first. Each checks its own; see bms/soc/saved.py.
    estimators: dict[str, dict[str, Any]] = Field(min_length=1)
    # The current through each RC branch's resistor.
    lags_a: list[float]
    # Resistance and elastance over the model's, each with its sigma, and the °C that they hold for.
    response: list[float] = []
    # The config's `health`, as capacity and resistance, which what is learnt is a share of.
    health_pct: list[float] = [100.0, 100.0]
    cells: SavedCells | None = None
    # How much older this is than the rest, as its estimator has failed since.
    age_s: float = Field(default=0.0, ge=0)


class SavedSafety(_Saved):
    # The interlock has been open, and the contactors have not been asked for anew.
    needs_request: bool = False
    # Each trip that has lately opened the contactors.
    trips_ago_s: list[float] = []
    # For each store, those of bms/safety/wires.py: a place and its two values.
    drifted_wires: list[list[Annotated[list[float], Field(min_length=3, max_length=3)]]] = []


class SavedCharging(_Saved):
    """Those of bms/limits/stages.py."""

    stage: Literal["bulk", "absorption", "float"]
    stage_s: float = Field(ge=0)
    full_pct: float | None = Field(ge=0, le=100)
    peak_pct: float = Field(ge=0, le=100)
    drawn_pct: float = Field(ge=0)


class SavedCore(_Saved):
    version: Literal[2] = VERSION
    # For how long the stores may have gone on working after this was saved; 0 after a clean stop.
    unseen_s: float = Field(default=0.0, ge=0)
    # None for a store whose estimator failed before it had a state.
    stores: dict[str, SavedStore | None]
    # Each with the values that caused it, in words.
    latched_faults: dict[str, str]
    safety: SavedSafety = Field(default_factory=SavedSafety)
    charging: SavedCharging | None = None


def read_saved(state: dict[str, Any]) -> SavedCore:
    """Any released version, as today's. Raises ValueError, KeyError or TypeError if damaged."""
    if not isinstance(state, dict):
        raise TypeError("it is not a mapping")
    try:
        return SavedCore.model_validate(state if "version" in state else _from_version_1(state))
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
    except AttributeError as error:
        raise TypeError("a section is not a mapping") from error


def _from_version_1(state: dict[str, Any]) -> dict[str, Any]:
    """It had no version of its own, and named the estimators' values by their attributes."""
    return state | {"stores": {name: migrated(store) for name, store in state["stores"].items()}}
