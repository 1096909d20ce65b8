"""How a plant differs from the nominal one. A scenario writes this under `plant`."""

from typing import Annotated

from pydantic import Field

from bms.config.base import NonNegative, Positive, Section
from hil.plant.string import CellsVariation

Share = Annotated[float, Field(ge=10, le=1000)]
Delay = Annotated[float, Field(ge=0, le=60)]


class SensorVariation(Section):
    """On top of the errors that `start.seed` draws. Noise is one sigma."""

    current_noise_a: NonNegative = 0.0
    voltage_noise_v: NonNegative = 0.0
    current_step_a: NonNegative = 0.0
    voltage_step_v: NonNegative = 0.0
    temperature_step_c: NonNegative = 0.0
    # The voltage is this much older than the current; negative is the other way round.
    skew_s: float = Field(default=0.0, ge=-1, le=1)
    wake_s: Delay = 0.0


class StoreVariation(Section):
    capacity_pct: Share = 100.0
    resistance_pct: Share = 100.0
    # Of the span between the store's voltage limits.
    ocv_shift_pct: float = Field(default=0.0, ge=-5, le=5)
    time_constant_pct: Share = 100.0
    sensors: SensorVariation = SensorVariation()
    # Where the config maps them.
    cells: CellsVariation = CellsVariation()


class SwitchVariation(Section):
    # Of its contacts and cables. None is the system's own.
    ohm: Positive | None = None
    close_s: Delay = 0.03
    open_s: Delay = 0.02
    bounce_s: Delay = 0.0
    wake_s: Delay = 0.0


class DcdcVariation(Section):
    # A dead time, then a time constant; and the time constant once it is switched off.
    delay_s: Delay = 0.0
    lag_s: Delay = 0.02
    stop_s: Delay = 0.0
    ripple_a: NonNegative = 0.0
    gain_pct: Share = 100.0
    # On the battery's side. None is its rating.
    max_current_a: Positive | None = None
    # It feeds a net that is at 0 V, where the nominal one needs some voltage on both sides.
    precharges: bool = False
    wake_s: Delay = 0.0


class FrameVariation(Section):
    """Each frame is up to `jitter_s` late, and then waits for the next multiple of `bunch_s`."""

    jitter_s: Delay = 0.0
    bunch_s: Delay = 0.0


class VcuVariation(Section):
    late_s: Delay = 0.0


class Variation(Section):
    store: StoreVariation = StoreVariation()
    battery: StoreVariation = StoreVariation()
    switch: SwitchVariation = SwitchVariation()
    dcdc: DcdcVariation = DcdcVariation()
    frames: FrameVariation = FrameVariation()
    vcu: VcuVariation = VcuVariation()
    # Behind a pack's contactors, of the configured one. They are each like `switch`.
    link_capacitance_pct: Share = 100.0
    # The time constant of the link's voltmeter.
    link_filter_s: Delay = 0.0


NOMINAL = Variation()
