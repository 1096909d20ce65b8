"""The units that a table may be in, and the ways of spelling them."""

import re
import unicodedata

# Each unit's factor to the first; temperatures also have an offset.
UNITS = {
    "time": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0},
    "current": {"A": 1.0, "mA": 1e-3, "uA": 1e-6, "kA": 1e3},
    "voltage": {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "kV": 1e3},
    "temperature": {"C": 1.0, "K": 1.0, "F": 5 / 9},
    "charge": {"Ah": 1.0, "mAh": 1e-3, "uAh": 1e-6, "As": 1 / 3600, "C": 1 / 3600},
}
OFFSETS = {"K": -273.15, "F": -160 / 9}
_SPELLINGS = (
    ("milli", "m"),
    ("micro|μ", "u"),
    (r"amp(ere)?s?", "a"),
    ("volts?", "v"),
    (r"se[ck](ond|unde)?[sn]?", "s"),
    (r"min(ute)?[sn]?", "min"),
    (r"hours?|hrs?|std|stunden", "h"),
    ("days?", "d"),
    (r"^(h+:mm?|hh:min):s+.*", "s"),
    (r"^s+\.[xf0]+$", "s"),
    (r"^(deg(rees?)?|grad|o)(?=.)", ""),
    ("celsius", "c"),
    ("kelvin", "k"),
    ("fahrenheit", "f"),
)


def unit_named(role: str, text: str) -> str | None:
    word = unicodedata.normalize("NFKC", text).lower().strip("()[] ")
    for pattern, short in _SPELLINGS:
        word = re.sub(pattern, short, word)
    if role == "temperature" and re.fullmatch(r"t\d+", word):
        return "C"  # Digatron names the probe in the unit's place.
    # Drops a degree sign in whatever form a wrong encoding has left it.
    word = re.sub(r"[^a-z/%0-9]", "", word) if role == "temperature" else word
    word = re.sub(r"[-.·*\s]", "", word)
    return next((unit for unit in UNITS.get(role, ()) if unit.lower() == word), None)
