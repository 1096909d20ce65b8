"""One PyBaMM cell that can be run on from any state. Charging is positive."""

import warnings
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bms.errors import InputError
from bms.physics.parameters import Parameters, import_pybamm

Floats = NDArray[np.float64]
# PyBaMM's solution at one moment.
State = Any
Unit = Literal["a", "w", "v"]
KELVIN = 273.15
_INPUTS = ("a", "ambient", "demand", "high", "low", "v", "w")
_OUTPUTS = ("Current [A]", "Voltage [V]", "Volume-averaged cell temperature [K]")
_LONG_REST_S, _SLOW_HOURS = 4 * 3600.0, 20.0


class Piece(NamedTuple):
    """A stretch of one demand. It is not `whole` if it has met a voltage limit or given way."""

    state: State
    whole: bool
    # Time, current, voltage and temperature.
    rows: Floats


class PybammCell:
    """SPMe with a lumped temperature; SPM if there is no electrolyte; `Full` for lead-acid."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters, self._pybamm = parameters, import_pybamm()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                self._build()
        except Exception as error:  # a set may lack any parameter, or be of another model
            cause = " ".join(str(error.args[0] if error.args else repr(error)).split())[:200]
            raise InputError(f"{parameters.name}: PyBaMM cannot build its cell: {cause}") from None

    def _build(self) -> None:
        import casadi

        pybamm, values = self._pybamm, self.parameters.values.copy()
        keys = set(values.keys())

        def circuit(variables: Any) -> Any:
            """One built model takes a current, a power or a voltage, as its inputs choose."""
            current, voltage = -variables["Current [A]"], variables["Voltage [V]"]
            by_a, by_w, by_v, demand = map(pybamm.InputParameter, ("a", "w", "v", "demand"))
            return by_a * current + by_w * current * voltage + by_v * voltage - demand

        options: dict[str, Any] = {"operating mode": circuit}
        if self.parameters.chemistry == "lead-acid":
            model = pybamm.lead_acid.Full(options)
        else:
            blended = [
                f"Secondary: Maximum concentration in {side} electrode [mol.m-3]" in keys
                for side in ("negative", "positive")
            ]
            options["thermal"] = "lumped"
            options["particle phases"] = tuple(str(1 + each) for each in blended)
            model = (
                pybamm.lithium_ion.SPMe
                if self.parameters.has_electrolyte
                else pybamm.lithium_ion.SPM
            )(options)
        inputs = {"ambient": "Ambient temperature [K]", "low": "Lower voltage cut-off [V]"}
        inputs["high"] = "Upper voltage cut-off [V]"
        values.update({name: pybamm.InputParameter(short) for short, name in inputs.items()})
        solver = pybamm.IDAKLUSolver(
            rtol=1e-4, atol=1e-6, on_failure="ignore", options={"silence_sundials_errors": True}
        )
        simulation = pybamm.Simulation(model, parameter_values=values, solver=solver)
        simulation.build()
        self._model, self._solver = simulation.built_model, simulation.solver
        # Reading a variable from a solution takes as long as solving, so it is done by CasADi.
        parts = self._model.export_casadi_objects(
            list(_OUTPUTS), input_parameter_order=list(_INPUTS)
        )
        t, x, z, given = (parts[name] for name in ("t", "x", "z", "inputs"))
        outputs = casadi.vertcat(*(parts["variables"][name] for name in _OUTPUTS))
        self._read = _quick(casadi.Function("read", [t, casadi.vertcat(x, z), given], [outputs]))
        balance = casadi.Function("balance", [z, casadi.vertcat(t, x, given)], [parts["algebraic"]])
        quiet = {"error_on_fail": False, "show_eval_warnings": False, "abstol": 1e-7}
        self._settle = casadi.rootfinder(
            "settle", "newton", _quick(balance), quiet | {"max_iter": 30}
        )
        self._states = x.shape[0]

    def _inputs(self, unit: Unit, demand: float, ambient_c: float, stops: bool) -> dict[str, float]:
        given, cells = self.parameters, self.parameters.cells
        inputs = dict.fromkeys(_INPUTS, 0.0) | {unit: 1.0, "ambient": ambient_c + KELVIN}
        stops = stops and unit != "v"
        return inputs | {
            "demand": demand if unit == "a" else demand / cells,
            "low": given.min_v / cells if stops and demand < 0 else 0.0,
            "high": given.max_v / cells if stops and demand > 0 else 9.0,
        }

    def run(
        self,
        state: State,
        unit: Unit,
        demand: float,
        duration_s: float,
        ambient_c: float,
        period_s: float = 0.0,
        stops: bool = True,
    ) -> Piece | None:
        """None if it cannot even begin. If it `stops`, it does so at the voltage limit."""
        inputs = self._inputs(unit, demand, ambient_c, stops)
        count = max(2, round(duration_s / period_s) + 1) if period_s else 2
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                solution = self._solver.step(
                    state, self._model, duration_s, inputs=inputs, save=False,
                    t_interp=np.linspace(0, duration_s, count),
                )  # fmt: skip
        except self._pybamm.SolverError:
            return None
        if solution is state or solution.t[-1] <= solution.t[0]:
            return None
        current_a, voltage_v, kelvin = self._outputs(_stored(solution), list(inputs.values()))
        rows = np.column_stack([solution.t - solution.t[0], current_a, voltage_v, kelvin - KELVIN])
        if not np.isfinite(rows).all():
            return None
        whole, last = solution.termination == "final time", solution.last_state
        # PyBaMM goes on from no state that has ended at an event.
        last.termination = "final time"
        return Piece(last, whole, rows)

    def _outputs(self, y: Any, inputs: Any) -> tuple[Floats, Floats, Floats]:
        drawn_a, voltage_v, kelvin = self._read(0.0, y, inputs).full()
        return -drawn_a, self.parameters.cells * voltage_v, kelvin

    def at_once_v(self, state: State, currents_a: Floats, ambient_c: float) -> Floats:
        """The voltage in the first instant of each of these currents; NaN if there is none."""
        y = _stored(state)[:, [-1] * len(currents_a)]
        inputs = np.array(
            [list(self._inputs("a", a, ambient_c, False).values()) for a in currents_a]
        )
        x, z = y[: self._states], y[self._states :]
        z = self._settle(z, np.vstack([np.zeros(len(currents_a)), x, inputs.T])).full()
        flowing_a, voltage_v, _ = self._outputs(np.vstack([x, z]), inputs.T)
        return np.where(np.abs(flowing_a - currents_a) < 1e-3, voltage_v, np.nan)

    def warmed(self, state: State, kelvin: float) -> State:
        """A copy that is this much warmer, if the model has a temperature of its own."""
        y = _stored(state)[:, [-1]]
        for variable, places in self._model.y_slices.items():
            if variable.name == _OUTPUTS[-1]:
                y[places[0]] += kelvin / variable.scale.evaluate()
        return self._pybamm.Solution(state.all_ts, [y], state.all_models, state.all_inputs)

    def must(
        self, state: State, unit: Unit, demand: float, duration_s: float, ambient_c: float = 25.0
    ) -> Piece:
        """As `run`, for what any cell must be able to do."""
        if piece := self.run(state, unit, demand, duration_s, ambient_c):
            return piece
        doing = f"{demand:.3g} {unit.upper()}" if demand else "rest"
        raise InputError(
            f"{self.parameters.name}: the solver fails at {doing} and {ambient_c:g} °C"
        )

    def rested(self, state: State, ambient_c: float) -> State:
        return self.must(state, "a", 0.0, _LONG_REST_S, ambient_c).state

    @cached_property
    def full(self) -> State:
        """Some sets start nearly empty, and some above their own voltage limit."""
        given, state = self.parameters, self.must(None, "a", 0.0, 1.0).state
        # The lead-acid model starts full, and has no gassing to end a charge.
        if given.chemistry != "lead-acid":
            for sign, duration_s in ((-1, 1800.0), (1, 36_000.0)):
                piece = self.run(state, "a", sign * given.nominal_ah / 5, duration_s, 25.0)
                state = piece.state if piece else state
            state = self.must(state, "v", given.max_v, 1800.0).state
        return self.rested(state, 25.0)

    @cached_property
    def capacity_ah(self) -> float:
        """From full to the lower voltage limit, in 20 hours."""
        current_a = self.parameters.nominal_ah / _SLOW_HOURS
        piece = self.must(self.full, "a", -current_a, 3 * 3600 * _SLOW_HOURS)
        return current_a * float(piece.rows[-1, 0]) / 3600


def _stored(solution: State) -> Floats:
    """A column of states for each of its times."""
    return np.hstack([np.asarray(each).reshape(each.shape[0], -1) for each in solution.all_ys])


def _quick(function: Any) -> Any:
    """Written out in scalars, unless it looks up a table."""
    try:
        return function.expand()
    except RuntimeError:
        return function
