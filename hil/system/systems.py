"""The emulated system that goes with a config: one of the physical plants, or else its twin."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from bms.common.bundled import presets
from bms.config.load import load_config
from bms.config.schema import Config
from bms.config.store import StoreConfig
from bms.errors import InputError, nearest
from hil.driving.cycle import CRANK_W, MILD_HYBRID, Mode, Phase, Profile
from hil.physics.choice import Physics
from hil.plant.actuators import Converter, Switch
from hil.plant.builder import Builder
from hil.plant.draw import Age, draw_variation
from hil.plant.lic import Lic
from hil.plant.lipb import Lipb
from hil.plant.net import Net
from hil.plant.sensors import SensorBounds
from hil.plant.store import PlantStore
from hil.plant.string import CellsVariation, OddCell
from hil.plant.ultracap import Ultracap
from hil.plant.variation import NOMINAL, StoreVariation, Variation
from hil.plant.vrla import Vrla
from hil.profiles import Array
from hil.profiles.capacitor import start_stop_w
from hil.profiles.mixed import city_a
from hil.system.pack import Strung, linked_net, with_cells
from hil.system.rig import Rig
from hil.system.twin import Twin, dcdc_rating, nominal_v, sensor_bounds

# How far a search for a voltage goes below empty and above full, and in what steps.
_FURTHEST_PCT, _STRIDE_PCT = 600.0, 10.0
# A config is of a physical plant's cells if their OCVs are within this share of their swing.
_SAME_OCV = 0.03
# A twin's city drive takes at most this share of its current limit.
_CITY_PEAK = 0.8


def _built(
    build: Builder,
    varied: StoreVariation,
    soc_pct: float,
    temperature_c: float,
    rest_v: float | None,
) -> PlantStore:
    """At `rest_v` if that is given, else at `soc_pct`."""
    if isinstance(build, Strung):
        build = replace(build, variation=varied.cells)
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
    battery_bounds: SensorBounds | None = None
    variation: Variation = NOMINAL
    # It speaks as this maps, or without one as hess.dbc has it.
    config: Config | None = None
    is_twin: bool = False
    switch_ohm: float | None = None
    dcdc_rating: Mapping[str, float] | None = None
    # What is to be said of physics that are not ours.
    physics_note: str = ""

    @property
    def note(self) -> str:
        """What a reader of its results must know."""
        if self.physics_note:
            return self.physics_note
        if self.is_twin:
            return (
                "The plant is an emulated twin of the config's own cell model: it tests wiring, "
                "thresholds and logic, not accuracy."
            )
        return "The plant is emulated: nothing here was measured."

    @property
    def needs_note(self) -> bool:
        return self.is_twin or bool(self.physics_note)

    def varied(self, seed: int, age: Age = "any") -> "System":
        """The same system with its plant drawn at random."""
        builders = filter(None, (self.store, self.battery))
        limits = [build().limits for build in builders]
        ratings = Switch(ohm=self.switch_ohm).ohm, Converter(rating=self.dcdc_rating).most_a
        built = {"store": self.store, "battery": self.battery}
        strung = [name for name, build in built.items() if isinstance(build, Strung)]
        contactors = bool(self.config and self.config.contactors)
        variation = draw_variation(seed, limits, *ratings, age, strung, contactors)
        return replace(self, variation=variation)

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
        actuators = Switch(varied.switch, self.switch_ohm), Converter(varied.dcdc, self.dcdc_rating)
        net = Net(store, battery, *actuators)
        if self.config and self.config.contactors:
            net = linked_net(store, self.config, varied)
        return Rig(
            net, self.profile, seed, self.bounds, tick_s, varied, self.config, self.battery_bounds
        )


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
    # Its demo has a cell that is low on charge, and so others to be bled.
    "pack96": System(
        Strung(Lipb, 96),
        profile=_each_second(city_a(capacity_ah=27.0) * 3.7 * 96),
        bounds=SensorBounds(voltage_range_v=500.0, current_offset_a=0.54, voltage_gain=0.001),
        variation=Variation(
            store=StoreVariation(cells=CellsVariation(odd=[OddCell(cell=41, soc_pct=-8)]))
        ),
    ),
    "lic48": System(
        Lic,
        profile=_each_second(start_stop_w()),
        bounds=SensorBounds(voltage_range_v=60.0, current_offset_a=0.08),
    ),
}


def system_named(name: str) -> System:
    if name in SYSTEMS and not isinstance(SYSTEMS[name].store, Strung):
        return SYSTEMS[name]
    if name not in presets():
        raise InputError(f"no emulated plant '{name}'; {nearest(name, presets())}")
    return system_for(name, load_config(name))


def system_for(source: str, config: Config, physics: Physics | None = None) -> System:
    """Raises InputError, naming `source`, if the config's mapping cannot be turned round."""
    stores = list(config.stores.values())
    # Counting the cells first spares loading most presets.
    physical = (
        system
        for name, system in SYSTEMS.items()
        if [build().cells for build in (system.store, system.battery) if build]
        == [store.series for store in stores]
        and _alike(stores, _stores_of(name))
    )
    system = replace(next(physical, None) or _twin(config), config=config)
    if physics:
        own, store = physics.of_store(config.store), config.store
        strung = Strung(partial(Twin, store), store.series, mean=own.build)
        twins = " The battery is a twin of the config's model." * bool(
            system.is_twin and config.battery
        )
        system = replace(
            system,
            store=strung if store.cells else own.build,
            is_twin=False,
            physics_note=own.note + twins,
        )
    system = replace(system, store=with_cells(system.store, config.store))
    if system.battery and config.battery:
        system = replace(system, battery=with_cells(system.battery, config.battery))
    try:
        system.rig(tick_s=config.tick_s)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return system


@cache
def _stores_of(preset: str) -> list[StoreConfig]:
    return list(load_config(preset).stores.values())


def _alike(stores: list[StoreConfig], others: list[StoreConfig]) -> bool:
    """Whether they are meant to be the same cells, if perhaps not so well described."""
    return all(
        (a.chemistry, a.series, a.parallel) == (b.chemistry, b.series, b.parallel)
        and 0.5 <= a.capacity_ah / b.capacity_ah <= 2
        and np.abs(_ocv_v(a) - _ocv_v(b)).max() < _SAME_OCV * np.ptp(_ocv_v(b))
        for a, b in zip(stores, others, strict=True)
    )


def _ocv_v(store: StoreConfig) -> Array:
    ocv = store.cell.ocv
    row = int(np.argmin(np.abs(np.array(ocv.temperature_c) - 25)))
    return np.array(np.interp(range(10, 101, 10), ocv.soc_pct, ocv.rows(ocv.discharge_v)[row]))


def size_of(config: Config) -> float:
    """The share of the 246 s cycle's power for which the store has the current and the charge."""
    store, cycle = config.store, _stores_of("ultracap42")[0]
    current = store.limits.max_discharge_a / cycle.limits.max_discharge_a
    size = min(current, store.capacity_ah / cycle.capacity_ah) * nominal_v(store) / nominal_v(cycle)
    crank = config.strategy.crank if config.battery else None
    return min(size, crank.power_w / CRANK_W) if crank else size


def _twin(config: Config) -> System:
    store, battery = config.store, config.battery
    if battery or store.chemistry in ("ultracap", "lic"):
        profile = MILD_HYBRID.scaled(size_of(config))
    else:
        currents_a = city_a(store.capacity_ah)
        share = min(1.0, _CITY_PEAK * store.limits.max_discharge_a / -currents_a.min())
        profile = _each_second(currents_a * share * nominal_v(store))
    system = System(
        partial(Twin, store), profile=profile, bounds=sensor_bounds(store), is_twin=True
    )
    if battery is None:
        return system
    return replace(
        system,
        battery=partial(Twin, battery),
        battery_bounds=sensor_bounds(battery),
        switch_ohm=config.switch.ohm,
        dcdc_rating=dcdc_rating(config.dcdc, store, battery),
    )
