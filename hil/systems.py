"""The emulated system that goes with each preset."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Protocol

from bms.config.load import load_config
from bms.config.schema import Config
from bms.errors import InputError, nearest
from hil.cycle import MILD_HYBRID, Mode, Phase, Profile
from hil.plant.actuators import Dcdc, Switch
from hil.plant.draw import Age, draw_variation
from hil.plant.lic import Lic
from hil.plant.lipb import Lipb
from hil.plant.net import Net
from hil.plant.sensors import SensorBounds
from hil.plant.store import PlantStore
from hil.plant.ultracap import Ultracap
from hil.plant.variation import NOMINAL, StoreVariation, Variation
from hil.plant.vrla import Vrla
from hil.profiles import Array
from hil.profiles.capacitor import start_stop_w
from hil.profiles.mixed import city_a
from hil.rig import Rig

# How far a search for a voltage goes below empty and above full, and in what steps.
_FURTHEST_PCT, _STRIDE_PCT = 600.0, 10.0


class Builder(Protocol):
    def __call__(
        self,
        soc_pct: float = ...,
        temperature_c: float = ...,
        capacity_ratio: float = ...,
        resistance_ratio: float = ...,
        time_ratio: float = ...,
        ocv_shift: float = ...,
    ) -> PlantStore: ...


def _built(
    build: Builder,
    varied: StoreVariation,
    soc_pct: float,
    temperature_c: float,
    rest_v: float | None,
) -> PlantStore:
    """At `rest_v` if that is given, else at `soc_pct`."""
    shares_pct = (
        varied.capacity_pct,
        varied.resistance_pct,
        varied.time_constant_pct,
        varied.ocv_shift_pct,
    )

    def at(soc_pct: float) -> PlantStore:
        return build(soc_pct, temperature_c, *(share / 100 for share in shares_pct))

    if rest_v is None:
        return at(soc_pct)
    stride_pct = _STRIDE_PCT if at(soc_pct).voltage_v < rest_v else -_STRIDE_PCT
    while abs(stride_pct) > 1e-9:
        if abs(soc_pct) > _FURTHEST_PCT:
            raise InputError(f"this store cannot rest at {rest_v:g} V")
        if (at(soc_pct + stride_pct).voltage_v - rest_v) * stride_pct < 0:
            soc_pct += stride_pct
        else:
            stride_pct /= 2
    return at(soc_pct)


@dataclass(frozen=True)
class System:
    store: Builder
    battery: Builder | None = None
    profile: Profile = MILD_HYBRID
    bounds: SensorBounds = field(default_factory=SensorBounds)
    variation: Variation = NOMINAL
    # What a reader of its results must know.
    note: str = "The plant is emulated: nothing here was measured."

    def varied(self, seed: int, age: Age = "any") -> "System":
        """The same system with its plant drawn at random."""
        builders = filter(None, (self.store, self.battery))
        limits = [build().limits for build in builders]
        return replace(self, variation=draw_variation(seed, limits, Dcdc().most_a, age))

    def rig(
        self,
        seed: int = 0,
        store_soc_pct: float = 60.0,
        battery_soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        tick_s: float = 0.01,
        store_voltage_v: float | None = None,
        battery_voltage_v: float | None = None,
    ) -> Rig:
        """A voltage, where given, takes the place of that store's SOC."""
        varied, battery = self.variation, None
        store = _built(self.store, varied.store, store_soc_pct, temperature_c, store_voltage_v)
        if self.battery:
            battery = _built(
                self.battery, varied.battery, battery_soc_pct, temperature_c, battery_voltage_v
            )
        net = Net(store, battery, Switch(varied.switch), Dcdc(varied.dcdc))
        return Rig(net, self.profile, seed, self.bounds, tick_s, varied)


def _each_second(powers_w: Array) -> Profile:
    return Profile([Phase(1.0, Mode.BRAKE if w > 0 else Mode.DRIVE, w) for w in powers_w.tolist()])


SYSTEMS = {
    "hess42": System(Ultracap, Vrla),
    "ultracap42": System(Ultracap),
    # Neither paper gives its sensors' errors. The offsets are within C/50, and the single cell
    # has a cell monitor's 0.1 % on its voltage; the rest is as on the 42 V system.
    "lipb27": System(
        Lipb,
        profile=_each_second(city_a(capacity_ah=27.0) * 3.7),
        bounds=SensorBounds(voltage_range_v=5.0, current_offset_a=0.54, voltage_gain=0.001),
    ),
    "lic48": System(
        Lic,
        profile=_each_second(start_stop_w()),
        bounds=SensorBounds(voltage_range_v=60.0, current_offset_a=0.08),
    ),
}


def system_named(name: str) -> System:
    if name not in SYSTEMS:
        raise InputError(f"no emulated plant '{name}'; {nearest(name, SYSTEMS)}")
    return SYSTEMS[name]


def system_for(source: str, config: Config) -> System:
    """A config file gets the plant of the preset with the same chemistries and series."""
    layout = _layout_of(config)
    if config.store.inputs.current.signal.endswith("StoreCurrent"):
        for name, system in SYSTEMS.items():
            if _preset_layout(name) == layout:
                return system
    raise InputError(
        f"{source}: there is no emulated plant like it; there are {', '.join(SYSTEMS)}"
    )


def _layout_of(config: Config) -> list[tuple[str, int]]:
    return [(store.chemistry, store.series) for store in config.stores.values()]


@cache
def _preset_layout(name: str) -> list[tuple[str, int]]:
    return _layout_of(load_config(name))
