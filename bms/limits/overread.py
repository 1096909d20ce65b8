"""A current sensor that reads high makes every power limit too high by the same factor.

The store then merely seems to have less resistance. But while the VCU takes all that it may, more
power is measured than it was allowed, and that gives the factor.
"""

from collections.abc import Mapping, Sequence

from bms.quick import lesser
from bms.store import CHARGE, DISCHARGE, StoreState

# Allowed over measured power, where a sensor's gain is likelier than noise or an unruly load.
_LEAST, _MOST = 0.5, 0.9
_REGAINED_PER_S = 0.002


class Overread:
    def __init__(self) -> None:
        # What is left of each power limit.
        self.share = 1.0

    def follow(
        self, dt_s: float, states: Sequence[StoreState | None], allowed_w: Mapping[int, float]
    ) -> None:
        """Only readings that do not fit each other, or what they taught before, are suspected."""
        self.share = lesser(1.0, self.share + _REGAINED_PER_S * dt_s)
        power_w, is_suspect = 0.0, False
        for state in states:
            if state is None:
                return
            power_w += state.voltage_v * state.current_a
            is_suspect = is_suspect or state.doubt_v > 0.0 or state.response.has_shrunk
        if is_suspect and power_w:
            share = allowed_w[CHARGE if power_w > 0 else DISCHARGE] / abs(power_w)
            if _LEAST <= share <= _MOST:
                self.share = lesser(self.share, share)
