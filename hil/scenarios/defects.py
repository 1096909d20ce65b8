"""Estimators with faults that users of other BMSs report, for scenarios to catch."""

import math

from bms.soc.coulomb import Coulomb


class WindsUp(Coulomb):
    """Clamps only what it shows, so charge counted at full must first be counted off again."""

    _hidden_pct = 0.0

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        count_pct = (self.soc_pct or 0.0) + self._hidden_pct
        count_pct += current_a * dt_s / 36 / self.model.capacity_ah
        self.soc_pct = min(100.0, max(0.0, count_pct))
        self._hidden_pct = count_pct - self.soc_pct


class StartsAtZero(Coulomb):
    """Shows zero until its first update."""

    _started = False

    def wake(self, off_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        self.seed(0.0, 1.0)

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        if not self._started:
            self._started = True
            self.seed(*self.from_voltage(current_a, voltage_v, temperature_c))
        super().update(dt_s, current_a, voltage_v, temperature_c)


class GivesNan(Coulomb):
    """Has no number after four seconds."""

    _left_s = 4.0

    def update(self, dt_s: float, current_a: float, voltage_v: float, temperature_c: float) -> None:
        super().update(dt_s, current_a, voltage_v, temperature_c)
        self._left_s -= dt_s
        if self._left_s < 0:
            self.soc_pct = self._fail()

    def _fail(self) -> float:
        return math.nan


class Raises(GivesNan):
    """Raises an exception instead."""

    def _fail(self) -> float:
        raise ZeroDivisionError("float division by zero")
