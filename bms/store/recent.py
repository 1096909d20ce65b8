"""A store's last readings. Either side of a step of load, a current and a voltage do not match."""

from collections import deque

# Two frames are rarely further apart than the first, and no step of ours is answered in the second.
_AGES_S = (0.0499, 0.0749)


class Recent:
    def __init__(self) -> None:
        self._readings: deque[tuple[float, float, float]] = deque(maxlen=100)

    def add(self, dt_s: float, voltage_v: float, current_a: float) -> None:
        self._readings.appendleft((dt_s, voltage_v, current_a))

    def forget(self) -> None:
        self._readings.clear()

    def earlier(self) -> list[tuple[float, float]]:
        """The voltage and the current at two moments, at least one of which is likely to match."""
        found: list[tuple[float, float]] = []
        age_s = 0.0
        for dt_s, voltage_v, current_a in self._readings:
            if age_s >= _AGES_S[len(found)]:
                found.append((voltage_v, current_a))
                if len(found) == len(_AGES_S):
                    break
            age_s += dt_s
        return found
