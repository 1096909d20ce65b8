"""Estimators over arrays, for notebooks. `bms` offers these names; see docs/python-api.md."""

import math
from collections.abc import Callable
from dataclasses import InitVar, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bms.config.load import load_config
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.errors import InputError, nearest
from bms.limits.rows import RowLimits
from bms.soc.base import Estimator
from bms.soc.gauge import Gauge
from bms.soc.registry import estimator_class
from bms.store import Store

Floats = NDArray[np.float64]


def _limit(column: int) -> Any:
    return property(lambda self: self._limits[column])


@dataclass(frozen=True)
class Estimate:
    """One value for each sample. What is not known is NaN.

    The energies and the power limits cost more than SOC does, and are worked out when first read.
    """

    time_s: Floats
    soc_pct: Floats
    soc_sigma_pct: Floats
    charge_ah: Floats
    find_limits: InitVar[Callable[[], Floats] | None] = None

    def __post_init__(self, find_limits: Callable[[], Floats] | None) -> None:
        object.__setattr__(self, "find_limits", find_limits)

    @cached_property
    def _limits(self) -> Floats:
        find = vars(self)["find_limits"]
        return find() if find else np.full((8, len(self.time_s)), np.nan)

    expected_discharge_energy_wh, expected_charge_energy_wh = _limit(0), _limit(1)
    discharge_energy_wh, charge_energy_wh = _limit(2), _limit(3)
    discharge_power_2s_w, discharge_power_10s_w = _limit(4), _limit(5)
    charge_power_2s_w, charge_power_10s_w = _limit(6), _limit(7)


def estimate(
    config: Config | str | Path,
    time_s: ArrayLike,
    current_a: ArrayLike,
    voltage_v: ArrayLike,
    temperature_c: ArrayLike | None = None,
    *,
    estimator: str | type[Estimator] | None = None,
    initial_soc_pct: float | None = None,
    store: str = "store",
) -> Estimate:
    """Runs an estimator over samples, as the daemon would.

    Charging current is positive, and flowed during the interval that ends at its time. A sample
    with a NaN is a gap, which widens the uncertainty.
    """
    system = config if isinstance(config, Config) else load_config(config)
    stores = system.stores
    if store not in stores:
        raise InputError(f"the config has no store '{store}'; {nearest(store, stores)}")
    settings = stores[store].model_copy(update={"compare": []})
    kind = estimator_class(estimator) if isinstance(estimator, str) else estimator
    gauge = Gauge(settings, kind)
    if initial_soc_pct is not None:
        if not 0 <= initial_soc_pct <= 100:
            raise InputError(f"initial_soc_pct must be from 0 to 100, not {initial_soc_pct}")
        gauge.seed(float(initial_soc_pct))
    if temperature_c is None:
        temperature_c = settings.assumed_temperature_c
    times_s = _times_s(time_s)
    given = {"current_a": current_a, "voltage_v": voltage_v, "temperature_c": temperature_c}
    samples = np.column_stack([_column(name, given[name], len(times_s)) for name in given])
    steps_s = np.diff(times_s, prepend=times_s[:1])
    result = np.full((2, len(times_s)), np.nan)
    published, flowing_a = gauge.published, 0.0
    for n, dt_s in enumerate(steps_s.tolist()):
        amps, volts, celsius = samples[n].tolist()
        flowing_a = amps if math.isfinite(amps) else flowing_a
        if math.isfinite(amps + volts + celsius):
            gauge.update(dt_s, amps, volts, celsius)
            if published.soc_pct is not None:
                result[:, n] = published.soc_pct, published.sigma_pct
        else:
            gauge.miss(dt_s, max(abs(flowing_a), settings.rest_current_a))
    charge_ah = np.cumsum(np.nan_to_num(samples[:, 0], posinf=0, neginf=0) * steps_s) / 3600
    find_limits = partial(_limits, system, settings, kind, initial_soc_pct, steps_s, samples)
    return Estimate(times_s, result[0], result[1], charge_ah, find_limits)


def _limits(
    system: Config,
    settings: StoreConfig,
    kind: type[Estimator] | None,
    initial_soc_pct: float | None,
    steps_s: Floats,
    samples: Floats,
) -> Floats:
    store = Store("store", settings, system.margins, estimator=kind)
    if initial_soc_pct is not None:
        store.gauge.seed(float(initial_soc_pct))
    rows, found, time_s = RowLimits(store, system), np.full((len(steps_s), 8), np.nan), 0.0
    for n, (dt_s, sample) in enumerate(zip(steps_s.tolist(), samples.tolist(), strict=True)):
        (amps, volts, celsius), time_s = sample, time_s + dt_s
        if math.isfinite(amps + volts + celsius):
            store.update(dt_s, amps, volts, celsius, celsius)
        else:
            store.miss(dt_s, amps if math.isfinite(amps) else None)
        at = rows.at(time_s, store.state)
        found[n] = *at.expected_wh, *at.energy_wh, *at.discharge_power_w, *at.charge_power_w
    return found.T


def _times_s(values: ArrayLike) -> Floats:
    times_s = _floats("time_s", values)
    if times_s.ndim != 1 or not np.isfinite(times_s).all():
        raise InputError("time_s must be one row of finite numbers")
    if len(backward := np.flatnonzero(np.diff(times_s) < 0)):
        raise InputError(f"time_s goes backwards at index {backward[0] + 1}")
    return times_s


def _column(name: str, values: ArrayLike, length: int) -> Floats:
    column = _floats(name, values)
    if column.shape not in ((), (length,)):
        raise InputError(f"{name} has shape {column.shape}, but time_s has {length} values")
    return np.broadcast_to(column, length)


def _floats(name: str, values: ArrayLike) -> Floats:
    try:
        array = np.asanyarray(values)
        if array.dtype.kind in "mM":  # would silently become nanoseconds
            raise TypeError("give times as seconds")
        return np.array(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers: {error}") from None
