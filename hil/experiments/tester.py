"""A cell tester: it forces a current through a plant, while estimators read noisy sensors."""

from collections.abc import Callable, Sequence

from bms.config.load import load_config
from bms.soc.gauge import Gauge
from hil.experiments.base import Progress
from hil.experiments.trace import Trace, Tracer
from hil.plant.sensors import EmulatedSensors
from hil.plant.store import PlantStore
from hil.profiles import Array

_TRACE_EVERY_S = 0.5
_BLOCK = 2000


def gauge_for(preset: str, names: Sequence[str], soc_pct: float) -> Gauge:
    """These estimators with the preset's settings, told this SOC as `--initial-soc` would."""
    overrides = {"store": {"estimator": names[0], "compare": list(names[1:])}}
    gauge = Gauge(load_config(preset, overrides).store)
    gauge.seed(soc_pct)
    return gauge


def drive(
    plant: PlantStore,
    sensors: EmulatedSensors,
    gauge: Gauge,
    currents_a: Array,
    dt_s: float,
    progress: Progress,
    watch: Callable[[], None] = lambda: None,
) -> Trace:
    """Each current flows for `dt_s`. `watch` is called with every sample of the trace.

    As a real tester, it holds the highest voltage instead of passing it, and stops at the cut-off.
    """
    tracer = Tracer({name: [(1.0, estimator)] for name, estimator in gauge.estimators.items()})
    low_v, high_v = plant.limits["min_voltage_v"], plant.limits["max_voltage_v"]
    every = max(1, round(_TRACE_EVERY_S / dt_s))

    def sample(number: int) -> None:
        gauge.update(
            dt_s,
            sensors.current_a(plant.current_a),
            sensors.voltage_v(plant.voltage_v),
            sensors.temperature_c(plant.temperature_c),
        )
        if number % every == 0 or number == len(currents_a):
            tracer.add(number * dt_s, plant.current_a, plant.soc_pct)
            watch()

    sample(0)
    for start in range(0, len(currents_a), _BLOCK):
        progress(start / len(currents_a))
        for number, current_a in enumerate(currents_a[start : start + _BLOCK].tolist(), start + 1):
            if current_a > 0:
                emf_v, ohm = plant.thevenin(dt_s)
                current_a = min(current_a, max(0.0, (high_v - emf_v) / ohm))
            plant.step(current_a, dt_s)
            sample(number)
            if plant.voltage_v <= low_v:
                return tracer.trace()
    return tracer.trace()


def remaining_pct(plant: PlantStore, current_a: float, dt_s: float = 0.02) -> float:
    """Equation 9 of Song et al.: what a discharge to the cut-off gives, over the capacity."""
    taken_as = 0.0
    while plant.voltage_v > plant.limits["min_voltage_v"]:
        plant.step(-current_a, dt_s)
        taken_as += current_a * dt_s
    return taken_as / 36 / plant.capacity_ah
