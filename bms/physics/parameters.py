"""A PyBaMM parameter set or a BPX file, made ready for a cell with its heat."""

import json
import math
import os
import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from bms.common.files import read_text
from bms.errors import InputError, nearest
from bms.physics import PREFIX

_MOST_BYTES = 20 * 2**20
_THERMAL = re.compile(
    r"density \[kg|specific heat|thermal conductivity|current collector|heat transfer|entropic",
    re.IGNORECASE,
)
# Where a set gives no size: a cell's energy for its volume. And still air, in W/(m² K).
_WH_PER_M3, _STILL_AIR = 4e5, 10.0
# Iron phosphate lies below this potential in the middle of its range, and the oxides above it.
_LFP_BELOW_V = 3.55


@dataclass
class Parameters:
    name: str
    values: Any
    chemistry: str
    # Of the unit that it describes, which for lead-acid is a battery of several cells.
    cells: int
    min_v: float
    max_v: float
    nominal_ah: float
    has_electrolyte: bool = True
    # What it lacked, and what was taken instead.
    notes: list[str] = field(default_factory=list)


def import_pybamm() -> Any:
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    try:
        import pybamm
    except ImportError:
        raise InputError("this needs PyBaMM: pip install 'hess-bms[pybamm]'") from None
    pybamm.set_logging_level("CRITICAL")
    return pybamm


def load_parameters(source: str) -> Parameters:
    """`source` is `pybamm:NAME`, or the path of a BPX file."""
    pybamm = import_pybamm()
    notes: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        is_named = source.startswith(PREFIX)
        values = _named(pybamm, source) if is_named else _bpx(pybamm, source, notes)
    keys = set(values.keys())
    is_lead = "Typical electrolyte concentration [mol.m-3]" in keys or any(
        "oxygen" in key.lower() for key in keys
    )
    if not is_lead and not any("Maximum concentration in negative" in key for key in keys):
        raise InputError(f"{source}: is not of a whole cell with two porous electrodes")
    cells = round(values["Number of cells connected in series to make a battery"]) if is_lead else 1
    low_v, high_v = (cells * values[f"{end} voltage cut-off [V]"] for end in ("Lower", "Upper"))
    nominal_ah = float(values["Nominal cell capacity [A.h]"])
    if not (0 < low_v < high_v and nominal_ah > 0):
        raise InputError(
            f"{source}: cut-offs of {low_v:g} and {high_v:g} V and a capacity of {nominal_ah:g} Ah "
            "are no cell's"
        )
    chemistry = "lead-acid" if is_lead else "lfp" if _is_lfp(pybamm, values) else "li-ion"
    found = Parameters(source, values, chemistry, cells, low_v, high_v, nominal_ah, notes=notes)
    if not is_lead:
        _complete_heat(pybamm, found)
        if not _value(pybamm, values, "Electrolyte conductivity [S.m-1]", 1000.0, 298.0):
            found.has_electrolyte = False
            found.notes.append(
                "It gives no conductivity of the electrolyte, so the model has none (SPM), and its "
                "resistance is too low."
            )
    return found


def _named(pybamm: Any, source: str) -> Any:
    names = {name.lower(): name for name in pybamm.parameter_sets}
    name = source.removeprefix(PREFIX)
    if name.lower() not in names:
        raise InputError(f"PyBaMM has no parameter set '{name}'; {nearest(name, names.values())}")
    return pybamm.ParameterValues(names[name.lower()])


def _bpx(pybamm: Any, path: str, notes: list[str]) -> Any:
    try:
        data = json.loads(read_text(Path(path), _MOST_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: is not JSON: {error.msg}") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply to be a BPX file") from None
    if not (isinstance(data, dict) and {"Header", "Parameterisation"} <= data.keys()):
        raise InputError(f"{path}: is not a BPX file, which has Header and Parameterisation")
    try:
        _complete_bpx(data["Parameterisation"], notes)
        return pybamm.ParameterValues.create_from_bpx_obj(data)
    except ImportError:
        raise InputError("a BPX file needs bpx: pip install 'hess-bms[pybamm]'") from None
    except ValidationError as error:
        first = error.errors()[0]
        place = " > ".join(str(key) for key in first["loc"])
        raise InputError(f"{path}: {place + ': ' if place else ''}{first['msg']}") from None
    except Exception as error:  # its expressions are evaluated, and may raise anything
        raise InputError(f"{path}: PyBaMM cannot use it: {error!r}") from None


def _complete_bpx(parts: dict[str, Any], notes: list[str]) -> None:
    """The standard lets a file leave these out, and PyBaMM does not."""
    for side in ("Negative", "Positive"):
        electrode = parts.get(f"{side} electrode", {})
        for particle in electrode.get("Particle", {"": electrode}).values():
            particle.setdefault("Entropic change coefficient [V.K-1]", 0.0)
    cell = parts.get("Cell", {})
    cell.setdefault("Reference temperature [K]", 298.15)
    sizes = cell.get("Nominal cell capacity [A.h]"), cell.get("Upper voltage cut-off [V]")
    if all(isinstance(size, int | float) and size > 0 for size in sizes):
        volume_m3, area_m2 = _usual_size(math.prod(sizes))
        usual = {"Volume [m3]": volume_m3, "External surface area [m2]": area_m2}
        if usual.keys() - cell.keys():
            notes.append("It gives no size, so that of a typical cell of its energy is used.")
        cell.update(usual | cell)


def _usual_size(energy_wh: float) -> tuple[float, float]:
    """The volume in m³ and the surface in m² of a cube."""
    volume_m3 = energy_wh / _WH_PER_M3
    return volume_m3, 6 * volume_m3 ** (2 / 3)


def _value(pybamm: Any, values: Any, key: str, *inputs: float) -> float | None:
    """Of a parameter that may be a function; None if there is none that takes these."""
    given = {str(n): pybamm.Scalar(each) for n, each in enumerate(inputs)}
    try:
        return float(np.ravel(values.evaluate(pybamm.FunctionParameter(key, given)))[0])
    except (TypeError, ValueError, KeyError):
        return None


def _is_lfp(pybamm: Any, values: Any) -> bool:
    potential_v = _value(pybamm, values, "Positive electrode OCP [V]", 0.5)
    return potential_v is not None and potential_v < _LFP_BELOW_V


def _complete_heat(pybamm: Any, found: Parameters) -> None:
    values, (volume_m3, area_m2) = found.values, _usual_size(found.nominal_ah * found.max_v)
    usual = {k: v for k, v in pybamm.ParameterValues("Chen2020").items() if _THERMAL.search(k)}
    usual |= {
        "Cell volume [m3]": volume_m3,
        "Cell cooling surface area [m2]": area_m2,
        "Total heat transfer coefficient [W.m-2.K-1]": _STILL_AIR,
    }
    keys = {key for key, value in values.items() if value is not None}
    lacking = {key: value for key, value in usual.items() if key not in keys}
    # A file that tells no cooling is read as having none, and would heat up for ever.
    cooling = "Total heat transfer coefficient [W.m-2.K-1]"
    if cooling in keys and not values[cooling]:
        lacking[cooling] = _STILL_AIR
    values.update(lacking)
    if lacking:
        found.notes.append("It lacks thermal data, so a typical cell's in still air are used.")
