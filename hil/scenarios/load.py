"""Reads a scenario, and checks it before anything runs."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bms.checks.starter import Starter
from bms.common.bundled import presets
from bms.config.document import Document, Keys, merged, read_yaml
from bms.config.faults import Faults, StoreFaults
from bms.config.load import find_config, load_config
from bms.config.schema import Config, with_bus
from bms.config.validate import validate
from bms.errors import InputError, nearest
from hil.driving.cycle import Mode, Phase, Profile
from hil.driving.drives import find_drive
from hil.physics.choice import Physics
from hil.scenarios.former_names import FORMER_NAMES
from hil.scenarios.pack import check_flaw
from hil.scenarios.schema import LONGEST_S, NAMED_DRIVES, Scenario, ScenarioEvent
from hil.scenarios.tamper import Tamper
from hil.scenarios.watch import ExpectationWatch
from hil.system.rig import Rig
from hil.system.systems import System, system_for

BUNDLED_DIR = Path(__file__).parent / "bundled"


@dataclass(frozen=True)
class Loaded:
    """`unprotected` is the config with the protection under test switched off."""

    name: str
    scenario: Scenario
    system: System
    config: Config
    unprotected: Config | None
    config_path: Path
    profile: Profile

    def rig(self) -> Rig:
        start, plant = self.scenario.start, self.scenario.plant
        if start.store_voltage_v is not None and "precharges" not in plant.dcdc.model_fields_set:
            dcdc = plant.dcdc.model_copy(update={"precharges": True})
            plant = plant.model_copy(update={"dcdc": dcdc})
        return replace(self.system, variation=plant).rig(tick_s=self.config.tick_s, **dict(start))


def find_scenarios(sources: Iterable[str]) -> list[Path]:
    """Files, folders of them, or names of bundled ones; all bundled ones if none is given."""
    bundled = {path.stem: path for path in sorted(BUNDLED_DIR.glob("*.yaml"))}
    paths: list[Path] = []
    for source in sources:
        path = Path(source)
        if path.is_dir():
            files = sorted(p for p in path.iterdir() if p.suffix.lower() in (".yaml", ".yml"))
            found = [file for file in files if not _is_config(file)]
            if not found:
                raise InputError(f"{path}: holds no scenario in a .yaml file")
            paths += found
        elif path.exists() or path.suffix:
            paths.append(path)
        elif found_path := bundled.get(FORMER_NAMES.get(source, source)):
            paths.append(found_path)
        else:
            raise InputError(f"{source}: no such file or scenario; {nearest(source, bundled)}")
    return paths or list(bundled.values())


def _is_config(path: Path) -> bool:
    """A folder of scenarios may also hold the configs that they name."""
    data = read_yaml(path).data
    return (
        isinstance(data, dict)
        and not {"expect", "invariants"} & set(data)
        and bool({"extends", "store"} & set(data))
    )


def load_scenarios(
    paths: Sequence[Path], config: str | None = None, physics: Physics | None = None
) -> list[Loaded]:
    """Files of the same name are told apart by their folders, in results and kept logs."""
    stems = Counter(path.stem for path in set(paths))
    scenarios = [load_scenario(path, config, physics) for path in paths]
    for n, path in enumerate(paths):
        if stems[path.stem] > 1:
            folders = (part for part in path.parent.parts if part != path.anchor)
            scenarios[n] = replace(scenarios[n], name="-".join([*folders, path.stem]))
    return scenarios


def starter_scenarios(config: str, physics: Physics | None = None) -> list[Loaded]:
    """Those that `bms init --tests` would write."""
    scenarios = Starter(load_config(config), config).scenarios().items()
    return [prepared(Document(name, data), Path(name), config, physics) for name, data in scenarios]


def load_scenario(path: Path, config: str | None = None, physics: Physics | None = None) -> Loaded:
    """`config` and `physics` take the place of those that the file names."""
    return prepared(read_yaml(path), path, config, physics)


def prepared(
    document: Document, path: Path, in_its_place: str | None = None, physics: Physics | None = None
) -> Loaded:
    """Files that the scenario names are looked for beside `path`."""
    scenario = validate(Scenario, document)
    if in_its_place:
        source = find_config(in_its_place, Path())
    else:
        with document.at("config"):
            source = find_config(scenario.config, path.parent)
    settings = _part(document, ("settings",), scenario.settings)
    if _keeps_the_windows(scenario) and not in_its_place:
        settings = settings.over(Document(document.source, {"strategy": {"modes": {}}}))
    config, unprotected = load_config(source, settings), None
    plant = _plants_config(source, config, scenario.settings)
    with document.at("physics"):
        physics = physics or Physics.of(scenario.physics, scenario.physics_map, path.parent)
    with document.at("physics" if scenario.physics else "config"):
        system = system_for(in_its_place or scenario.config, plant, physics)
    config = all_heard(config, scenario.settings)
    if without := scenario.without:
        with document.at("without", "fault"):
            changes = merged(_disabled(without.fault), without.settings)
        changed = _part(document, ("without", "settings"), changes).over(settings)
        unprotected = all_heard(load_config(source, changed), changed.data)
    with document.at("drive"):
        profile = profile_of(scenario, system, config, path.parent)
    loaded = Loaded(
        path.stem.removesuffix(".scenario"), scenario, system, config, unprotected, source, profile
    )
    _check_names(document, loaded)
    _check_times(document, scenario, config.tick_s)
    return loaded


def _keeps_the_windows(scenario: Scenario) -> bool:
    """Version 1 was written when the presets' strategy was that of the mode windows."""
    # A file without a version is of the first, unless it has keys that came later.
    given = scenario.model_fields_set
    is_first = scenario.version == 1 and ("version" in given or not given & {"plant", "invariants"})
    strategy = scenario.settings.get("strategy", {})
    is_open = isinstance(strategy, dict) and "crank" not in strategy
    return is_first and is_open and scenario.config in presets()


def transmitting(config: Config) -> Config:
    """No harm comes of commanding an emulated plant."""
    return with_bus(config, listen_only=False)


def all_heard(config: Config, settings: Mapping[str, Any] = {}) -> Config:
    """So that a run can be checked the service sends hess.dbc, unless `settings` forbid it."""
    if "listen_only" not in settings.get("bus", {}):
        config = transmitting(config)
    if "hess" in settings.get("outputs", {}):
        return config
    return config.model_copy(update={"outputs": config.outputs.model_copy(update={"hess": True})})


def _plants_config(source: Path, config: Config, settings: Mapping[str, Any]) -> Config:
    """Settings change the BMS and not the plant, unless they are of other stores or another DBC."""
    if not settings.keys() & {"store", "battery", "vcu", "switch", "dcdc", "contactors"}:
        return transmitting(config)
    plain = load_config(source)
    if _layout(plain) != _layout(config):
        return transmitting(config)
    return transmitting(
        plain.model_copy(update={"tick_s": config.tick_s, "outputs": config.outputs})
    )


def _layout(config: Config) -> object:
    stores = [
        (store.chemistry, store.series, bool(store.cells)) for store in config.stores.values()
    ]
    return stores, bool(config.contactors), config.bus.dbc


def profile_of(scenario: Scenario, system: System, config: Config, folder: Path) -> Profile:
    """The last leg goes on for ever; a file is followed by standing by."""
    if not isinstance(scenario.drive, str):
        phases = [leg.phase() for leg in scenario.drive]
        return Profile([*phases, phases[-1]._replace(duration_s=LONGEST_S)])
    profile = find_drive(scenario.drive, system, config, scenario.start.seed, folder)
    if scenario.drive in NAMED_DRIVES:
        return profile
    return Profile([*profile.phases, Phase(LONGEST_S, Mode.STANDBY, 0.0)])


def _part(document: Document, keys: Keys, data: dict[str, Any]) -> Document:
    """Config changes that keep their place in the scenario's file."""
    lines = {k[len(keys) :]: at for k, at in document.lines.items() if k[: len(keys)] == keys}
    return Document(document.source, data, lines)


def _disabled(fault: str | None) -> dict[str, Any]:
    if fault is None:
        return {}
    off = {"enabled": False}
    rows: dict[str, dict[str, Any]] = {}
    for name in Faults.model_fields:
        if name in ("store", "battery"):
            rows |= {f"{name}_{row}": {name: {row: off}} for row in StoreFaults.model_fields}
        else:
            rows[name] = {name: off}
    if fault not in rows:
        raise InputError(f"no fault '{fault}'; {nearest(fault, rows)}")
    return {"faults": rows[fault]}


def _check_names(document: Document, loaded: Loaded) -> None:
    scenario, system = loaded.scenario, loaded.system
    with document.at("start"):
        rig = loaded.rig()
    for name in sorted({"battery", "switch", "dcdc"} & scenario.plant.model_fields_set):
        if not (system.battery or (name == "switch" and loaded.config.contactors)):
            raise InputError(f"{document.place(('plant', name))}: there is only one store")
    for n, event in enumerate(scenario.events):
        with document.at("events", n):
            check_event(event, rig)
    for n, expectation in enumerate(scenario.expect):
        with document.at("expect", n):
            ExpectationWatch(expectation, rig, slack_s=0.0)


def check_event(event: ScenarioEvent, rig: Rig) -> None:
    if event.signal or event.message:
        Tamper(event, rig.harness)
    check_flaw(event, rig.net)
    if event.heat == "battery" and not rig.net.battery:
        raise InputError("there is only one store")
    if event.heat == "store" and not rig.net.store.takes_heat:
        raise InputError("an FMU takes no heat from outside; ramp its temperature's reading")
    if (event.switch or event.dcdc) and not rig.net.battery:
        raise InputError("a single store has no switch and no converter")


def _check_times(document: Document, scenario: Scenario, tick_s: float) -> None:
    """An event that is never played would let a scenario pass without testing anything."""
    for n, event in enumerate(scenario.events):
        with document.at("events", n):
            if event.at_s > scenario.end_s:
                raise InputError(
                    f"at_s is {event.at_s:g}, but the run ends with the last expectation, "
                    f"at {scenario.end_s:g} s"
                )
            if event.for_s is not None and event.for_s < tick_s:
                raise InputError(f"for_s is shorter than the tick of {tick_s:g} s")
