"""`min` and `max` of two numbers, for code that runs at every tick.

Before Python 3.13 the built-in ones parse keywords, and so take five times as long as these.
"""


def lesser(a: float, b: float) -> float:
    return b if b < a else a


def greater(a: float, b: float) -> float:
    return b if b > a else a
