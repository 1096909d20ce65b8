"""A store that is an FMI 2 or 3 co-simulation FMU. It runs its own code in this process."""

import atexit
import math
import re
import shutil
import weakref
import zipfile
from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from bms.config.store import StoreConfig
from bms.errors import InputError, nearest
from hil.plant.store import PlantError, PlantStore, config_limits

if TYPE_CHECKING:
    from hil.plant.builder import Builder

# Our name for each variable, and whether an FMU must have it.
VARIABLES = {"current_a": True, "voltage_v": True, "temperature_c": False, "soc_pct": False}
VARIABLES |= {"initial_soc_pct": False, "ambient_c": False}
_SET = ("current_a", "initial_soc_pct", "ambient_c")
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_MAP = re.compile(rf"(\w+)=(-?)(.+?)(?:\*([-+]?{_NUMBER}))?([-+]{_NUMBER})?")
_LACKS = {
    "temperature_c": "its temperature, so the ambient one is sent",
    "soc_pct": "its SOC",
    "initial_soc_pct": "where to start, so it starts as it likes",
    "ambient_c": "the ambient temperature",
}
# An FMU may not allow a longer step than its solver's; and a step of current that shows its slope.
_LONGEST_STEP_S, _COARSE_STEP_S, _TELLING_SHARE = 0.05, 1.0, 0.02


class Variable(NamedTuple):
    """Ours is the FMU's times `scale`, plus `offset`."""

    reference: int
    scale: float
    offset: float


@cache
def _unpacked(path: Path, changed_ns: int) -> tuple[Any, str]:
    try:
        import fmpy
    except ImportError:
        raise InputError("an FMU needs FMPy: pip install 'hess-bms[fmu]'") from None
    try:
        description = fmpy.read_model_description(path, validate=False)
        platforms = fmpy.supported_platforms(path)
    except zipfile.BadZipFile:
        raise InputError(f"{path}: is not an FMU, which is a ZIP file") from None
    except Exception as error:  # a missing or damaged description, in any of its forms
        raise InputError(f"{path}: its modelDescription.xml cannot be read: {error}") from None
    if description.coSimulation is None or description.fmiVersion[0] not in "23":
        raise InputError(f"{path}: export it for co-simulation, in FMI 2 or 3")
    if fmpy.platform not in platforms:
        raise InputError(
            f"{path}: is built for {', '.join(platforms) or 'no platform'}, and this is "
            f"{fmpy.platform}; export it for that"
        )
    folder = fmpy.extract(path)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return description, folder


class FmuSource:
    def __init__(self, path: Path, mapped: Sequence[str], store: StoreConfig) -> None:
        self.path = path
        self.description, self.folder = _unpacked(path.resolve(), path.stat().st_mtime_ns)
        self.variables = _variables(path, self.description, mapped)
        self.build: Builder = partial(Fmu, self, store)
        lacking = "; ".join(text for name, text in _LACKS.items() if name not in self.variables)
        self.note = (
            f"The store is emulated by {path}, which runs its own code. It is not aged or varied."
            + (f" It has no variable for {lacking}." if lacking else "")
        )
        limits, voltage_v = store.limits, self.build().voltage_v
        if not limits.min_voltage_v / 2 <= voltage_v <= 2 * limits.max_voltage_v:
            raise InputError(
                f"{path}: gives {voltage_v:.4g} V at rest, but the config's whole store has "
                f"{limits.min_voltage_v:g} to {limits.max_voltage_v:g} V; map and scale voltage_v"
            )


def _variables(path: Path, description: Any, mapped: Sequence[str]) -> dict[str, Variable]:
    wanted = {name: (name, 1.0, 0.0) for name in VARIABLES}
    needed = {name for name, is_needed in VARIABLES.items() if is_needed}
    for text in mapped:
        if not (found := _MAP.fullmatch("".join(text.split()))):
            raise InputError(f"'{text}' should be like voltage_v=NAME or current_a=-NAME*0.001")
        ours, sign, name, scale, offset = found.groups()
        if ours not in VARIABLES:
            raise InputError(f"'{text}': there is no {ours}; {nearest(ours, VARIABLES)}")
        if float(scale or 1) == 0:
            raise InputError(f"'{text}': a scale of zero leaves nothing")
        wanted[ours] = name, float(f"{sign}1") * float(scale or 1), float(offset or 0)
        needed.add(ours)
    theirs = {"".join(each.name.split()): each for each in description.modelVariables}
    variables = {}
    for ours, (name, scale, offset) in wanted.items():
        if (each := theirs.get(name)) is None and ours in needed:
            raise InputError(
                f"{path}: has no variable {name}; {nearest(name, theirs)} Map it as {ours}=NAME"
            )
        if each is not None:
            if each.type not in ("Real", "Float64"):
                raise InputError(f"{path}: {name} is {each.type}, and must be a 64-bit float")
            if ours in _SET and each.causality not in ("input", "parameter"):
                raise InputError(f"{path}: {name} must be an input or a parameter, to set {ours}")
            variables[ours] = Variable(each.valueReference, scale, offset)
    return variables


class _Instance:
    """One running FMU, which several stores may take turns on if it can save its state."""

    def __init__(self, source: FmuSource, start: Mapping[str, float]) -> None:
        import fmpy

        self._source, description = source, source.description
        self.can_save = bool(description.coSimulation.canGetAndSetFMUstate)
        self.user: weakref.ref[Fmu] | None = None
        try:
            self.fmu = fmu = fmpy.instantiate_fmu(source.folder, description, "CoSimulation")
            is_3 = description.fmiVersion.startswith("3")
            self._get, self._set = (
                (fmu.getFloat64, fmu.setFloat64) if is_3 else (fmu.getReal, fmu.setReal)
            )
            self.save, self.restore, self.free = (
                getattr(fmu, f"{verb}FMU{'S' if is_3 else 's'}tate")
                for verb in ("get", "set", "free")
            )
            if not is_3:
                fmu.setupExperiment(startTime=0.0)
            for name, value in start.items():
                self.set(name, value)
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
        except Exception as error:  # FMPy raises plain exceptions
            raise InputError(f"{source.path}: does not start: {error}") from None
        weakref.finalize(self, fmu.freeInstance).atexit = False

    def set(self, name: str, value: float) -> None:
        if variable := self._source.variables.get(name):
            self._set([variable.reference], [(value - variable.offset) / variable.scale])

    def get(self, name: str, otherwise: float) -> float:
        if (variable := self._source.variables.get(name)) is None:
            return otherwise
        value = float(self._get([variable.reference])[0]) * variable.scale + variable.offset
        if not math.isfinite(value):
            raise ValueError(f"{name} is {value}")
        return value


class Fmu(PlantStore):
    """Its resistance is taken from its own steps. It is as it was exported, whatever is drawn."""

    cell_spread, takes_heat = 0.0, False
    _instance: _Instance
    _saved: "_Saved | None"
    _time_s: float
    _soc_pct: float

    def __init__(
        self,
        source: FmuSource,
        config: StoreConfig,
        soc_pct: float = 60.0,
        temperature_c: float = 25.0,
        capacity_ratio: float = 1.0,
        resistance_ratio: float = 1.0,
        time_ratio: float = 1.0,
        ocv_shift: float = 0.0,
    ) -> None:
        self.cells, self.limits = config.series, config_limits(config)
        self.capacity_ah, self._path = config.capacity_ah, source.path
        self.tells_soc, self.tells_temperature = (
            name in source.variables for name in ("soc_pct", "temperature_c")
        )
        self.temperature_c = self.ambient_c = temperature_c
        self._telling_a = _TELLING_SHARE * config.limits.largest_a
        self._ohm = 1e-9
        start = {"initial_soc_pct": soc_pct, "ambient_c": temperature_c, "current_a": 0.0}
        # A first one is only asked for its resistance, so that the second starts untouched.
        for probe_a in (-2 * self._telling_a, None):
            self._instance, self._saved = _Instance(source, start), None
            self._instance.user = weakref.ref(self)
            self._time_s, self._soc_pct, self.current_a, self.voltage_v = 0.0, soc_pct, 0.0, 0.0
            self.step(0.0, 0.01)
            if probe_a:
                self.step(probe_a, 0.01)
                self.step(probe_a, 0.01)
                self._ohm = (self.voltage_v - self._rest_v) / probe_a
                if self._ohm <= 0:
                    raise InputError(
                        f"{source.path}: its voltage does not fall under a discharge. Charging "
                        "must be positive; if it is not, map current_a=-NAME"
                    )

    @property
    def soc_pct(self) -> float:
        """Counted, if it does not tell."""
        return self._soc_pct

    def thevenin(self, dt_s: float) -> tuple[float, float]:
        return self.voltage_v - self._ohm * self.current_a, self._ohm

    def step(self, current_a: float, dt_s: float) -> None:
        if dt_s <= 0:
            return
        steps = math.ceil(dt_s / (_COARSE_STEP_S if self.is_coarse else _LONGEST_STEP_S))
        instance, before_v = self._take_turn(), self.voltage_v
        try:
            instance.set("current_a", current_a)
            for _ in range(steps):
                instance.fmu.doStep(self._time_s, dt_s / steps)
                self._time_s += dt_s / steps
            self.voltage_v = instance.get("voltage_v", 0.0)
            self.temperature_c = instance.get("temperature_c", self.temperature_c)
            counted_pct = self._soc_pct + current_a * dt_s / 36 / self.capacity_ah
            self._soc_pct = instance.get("soc_pct", counted_pct)
        except Exception as error:  # FMPy raises plain exceptions
            at = f"{self._time_s:.2f} s and {current_a:.4g} A"
            raise PlantError(f"{self._path}: its step fails at {at}: {error}") from None
        step_a, self.current_a = current_a - self.current_a, current_a
        if not (current_a or step_a):
            self._rest_v = self.voltage_v
        if (
            steps == 1
            and abs(step_a) > self._telling_a
            and (self.voltage_v - before_v) * step_a > 0
        ):
            self._ohm = (self.voltage_v - before_v) / step_a

    def _take_turn(self) -> _Instance:
        instance = self._instance
        user = instance.user() if instance.user else None
        if user is not self:
            if user is not None:
                user._saved = _Saved(instance)
            assert self._saved is not None
            instance.restore(self._saved.state)
            instance.user = weakref.ref(self)
        return instance

    def branch(self, coarse: bool = False) -> PlantStore | None:
        if not self._instance.can_save:
            return None
        saved, other = _Saved(self._take_turn()), super().branch(coarse)
        assert isinstance(other, Fmu)
        other._saved = saved
        return other


class _Saved:
    def __init__(self, instance: _Instance) -> None:
        self.state, self._instance = instance.save(), instance
        weakref.finalize(self, _free, instance, self.state).atexit = False


def _free(instance: _Instance, state: Any) -> None:
    instance.free(state)
