"""The emulated VCU: it drives a profile within the power limits that it hears on the bus."""

from collections.abc import Mapping

from bms.bus.receiver import Reading
from hil.cycle import Mode, Phase, Profile
from hil.plant.delay import Delayed

LIMIT_SIGNALS = ("DischargePower2s", "ChargePower2s")


class Vcu:
    def __init__(
        self, profile: Profile, readings: Mapping[str, Reading], late_s: float = 0.0
    ) -> None:
        self.profile = profile
        self.ignition = True
        self.clear_faults = False
        # A faulty VCU, or a test that wants a power whatever the BMS says.
        self.obeys_limits = True
        self.phase = Phase(0.0, Mode.STANDBY, 0.0)
        # The profile starts when the BMS first offers power.
        self.driven_s: float | None = None
        self._discharge, self._charge = (readings[name] for name in LIMIT_SIGNALS)
        self._limits_w = Delayed(late_s, (0.0, 0.0))

    def drive(self, profile: Profile) -> None:
        self.profile, self.driven_s = profile, 0.0

    def power_w(self, dt_s: float) -> float:
        """The power into the net during this step. An unknown limit allows none."""
        heard_w = (self._discharge.value or 0.0, self._charge.value or 0.0)
        discharge_w, charge_w = self._limits_w.step(heard_w, dt_s)
        if self.driven_s is None and self._discharge.value is not None:
            self.driven_s = 0.0
        if self.driven_s is None:
            return 0.0
        self.phase = self.profile.at(self.driven_s)
        self.driven_s += dt_s
        wanted_w = self.phase.power_w
        if not self.obeys_limits:
            return wanted_w
        return min(charge_w, max(-discharge_w, wanted_w))
