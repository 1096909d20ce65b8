"""A voltage reading that drops while a battery goes on charging.

Overvoltage may come and go by volts, and so hides such a lie from every sum of changes. But it does
not go while the current that causes it still flows.
"""

from bms.quick import greater

# The current counts as held at this share of what it was.
_HELD = 0.9
# A sag ends with a rise of this share of it, and is else forgotten over this time.
_RISEN, _MEMORY_S = 0.6, 120.0


class Sag:
    def __init__(self, least_v: float, rest_a: float) -> None:
        self._least_v, self._rest_a = least_v, rest_a
        self.forget()

    def forget(self) -> None:
        self.size_v = self._pending_v = 0.0
        # Of the last two periods, as the voltage may be older than the current.
        self._before_a = self._last_a = 0.0

    def follow(self, span_s: float, jump_v: float, current_a: float, charging_a: float) -> None:
        """`jump_v` is the change that resistance does not explain, and `charging_a` is smoothed."""
        was_a = max(self._before_a, self._last_a, charging_a)
        is_held = was_a > self._rest_a and current_a >= _HELD * was_a
        self._before_a, self._last_a = self._last_a, current_a
        # The current may be the older one too, so a drop counts only a period later.
        self.size_v *= _MEMORY_S / (_MEMORY_S + span_s)
        self.size_v += self._pending_v if is_held else 0.0
        self._pending_v = -jump_v if is_held and -jump_v > self._least_v else 0.0
        if jump_v > greater(self._least_v, _RISEN * self.size_v):
            self.size_v = 0.0
