"""What a store's unknown health costs, for `bms check` and `bms characterize` to say."""

from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.limits.rows import RowLimits
from bms.store import Store

_SOC_PCT, _ROOM_C = 60.0, 25.0


def health_note(system: Config, name: str) -> str | None:
    config = system.stores[name]
    if config.known_health:
        return None
    known = config.model_copy(update={"health": "as_configured"})
    pairs = zip(_at_first(system, config), _at_first(system, known), strict=True)
    energy, power = (100 * (1 - own / best) if own and best else 0.0 for own, best in pairs)
    return (
        f"{name}.health is unknown, so at first {energy:.0f} % of the assured energy and "
        f"{power:.0f} % of the power are held back for ageing, at {_SOC_PCT:g} % SOC. "
        "For a store that is as its model, set health: as_configured"
    )


def _at_first(system: Config, config: StoreConfig) -> tuple[float | None, float | None]:
    # The built-in estimator stands in for any other, so that no user's code runs here.
    store = Store(
        "", config.model_copy(update={"estimator": "adaptive", "compare": []}), system.margins
    )
    store.gauge.seed(_SOC_PCT)
    state = store.update(0.0, 0.0, store.model.at(_ROOM_C).ocv_v(_SOC_PCT), _ROOM_C, _ROOM_C)
    limits = RowLimits(store, system).at(0.0, state)
    return limits.energy_wh.discharge, limits.discharge_power_w.long
