"""The scores of a campaign, and the floors under them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from operator import sub
from statistics import fmean, stdev
from typing import NamedTuple

from bms.config.control import Margins
from bms.config.schema import Config

# A campaign fails only if its mean is this many standard errors under a floor, over enough runs.
_ERRORS, _LEAST_RUNS = 2.5, 8
POWERS = [f"{way}Power{seconds}s" for way in ("Discharge", "Charge") for seconds in (2, 10)]
ENERGIES = ["DischargeEnergy", "ChargeEnergy"]
FIRST, LEARNT = "power at first", "power once learnt"


class Share(NamedTuple):
    """What was published over the truth; for a sigma, the error over it."""

    signal: str
    share: float
    is_learnt: bool = True
    # The shares of the truth that the config's margins leave: of a current, and of anything else.
    by_current: float = math.inf
    by_rest: float = 1.0


# The floors, as shares of what the margins leave. A power is held to the lower of two: where the
# current limits it, and where the voltage does, at first and once learnt. The 10 s limits rest
# more on the capacity, which a short run does not show.
_BY_CURRENT = 0.96
_BY_VOLTAGE = dict(zip(POWERS, ((0.82, 0.9), (0.8, 0.86)) * 2, strict=True))
# With two stores, the converter and the switch take their part of that.
_OF_HYBRID = dict(zip(POWERS, (1.0, 0.84, 0.76, 0.92), strict=True))
_ENERGY, _ENERGY_OF_HYBRID = 0.8, dict(zip(ENERGIES, (1.1, 0.35), strict=True))
# The ceiling on a sigma, in times the real error; and where the plant is the config's own model,
# which has none of the errors that the config allows for.
_SIGMA, _SIGMA_OF_LIC, _SIGMA_OF_OWN_MODEL = 2.4, 3.6, 25.0


class Score(NamedTuple):
    name: str
    # Every sample, in order of size; and the mean over the runs with its standard error.
    shares: Sequence[float]
    mean: float
    error: float
    runs: int
    floor: float

    @property
    def fails(self) -> bool:
        return self.runs >= _LEAST_RUNS and self.mean + _ERRORS * self.error < self.floor

    def shown(self, share: float) -> str:
        if self.name.endswith("Sigma"):
            return f"{1 / share:.1f} times" if share > 1e-3 else "over 1000 times"
        return f"{100 * share:.0f} %"

    def row(self) -> list[str]:
        """Under `HEADER`."""
        low, high = (self.shares[round(at * (len(self.shares) - 1))] for at in (0.1, 0.9))
        spread = (high, low) if self.name.endswith("Sigma") else (low, high)
        verdict = "FAIL" if self.fails else "ok" if self.runs >= _LEAST_RUNS else "too few runs"
        values = map(self.shown, (self.mean, *spread, self.floor))
        return [self.name, *values, str(len(self.shares)), verdict]

    def failure(self) -> str:
        mean, floor = self.shown(self.mean), self.shown(self.floor)
        if self.name.endswith("Sigma"):
            return f"{self.name} is {mean} the real error, and may be {floor}"
        return f"{self.name} is {mean} of the truth, and must be {floor}"


HEADER = ["score", "mean", "10th percentile", "90th", "bound", "samples", ""]


def scores_of(config: Config, runs: Sequence[Sequence[Share]], own_model: bool) -> list[Score]:
    """Those for which there are samples."""
    sigmas = [f"{name.title()}SocSigma" for name in config.stores]
    groups: dict[str, list[list[Share]]] = {
        n: [] for n in (FIRST, LEARNT, *POWERS, *ENERGIES, *sigmas)
    }
    for samples in runs:
        own: dict[str, list[Share]] = {}
        for sample in samples:
            for name in _names(sample):
                own.setdefault(name, []).append(sample)
        for name, each in own.items():
            groups[name].append(each)
    floor = partial(_floor, config, own_model)
    return [_score(name, group, floor) for name, group in groups.items() if group]


def _names(sample: Share) -> Iterator[str]:
    if sample.signal in POWERS:
        yield LEARNT if sample.is_learnt else FIRST
    if sample.is_learnt:
        yield sample.signal


def _score(name: str, runs: Sequence[Sequence[Share]], floor: Callable[[Share], float]) -> Score:
    """The samples of one run share its plant, so only the runs are independent."""
    means = [fmean(sample.share for sample in run) for run in runs]
    floors = [fmean(map(floor, run)) for run in runs]
    above = list(map(sub, means, floors))
    error = stdev(above) / math.sqrt(len(runs)) if len(runs) > 1 else math.inf
    shares = sorted(sample.share for run in runs for sample in run)
    return Score(name, shares, fmean(means), error, len(runs), fmean(floors))


def _floor(config: Config, own_model: bool, sample: Share) -> float:
    signal, margins, usual = sample.signal, config.margins, Margins()
    if signal in ENERGIES:
        return sample.by_rest * (_ENERGY_OF_HYBRID[signal] if config.battery else _ENERGY)
    if signal not in POWERS:
        is_lic = config.store.chemistry == "lic"
        return 1 / (_SIGMA_OF_OWN_MODEL if own_model else _SIGMA_OF_LIC if is_lic else _SIGMA)
    by_voltage = _BY_VOLTAGE[signal][sample.is_learnt] * sample.by_rest
    if not sample.is_learnt:
        by_voltage *= min(1.0, usual.most_resistance_pct / margins.most_resistance_pct)
    share = min(_BY_CURRENT * sample.by_current, by_voltage)
    share *= min(1.0, margins.recovery_pct_per_s / usual.recovery_pct_per_s)
    return share * _OF_HYBRID[signal] if config.battery else share
