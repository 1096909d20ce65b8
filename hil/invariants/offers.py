"""The invariants of the power and the energy that are published. They also score them."""

import random
from collections.abc import Sequence
from itertools import cycle
from operator import mul

from bms.limits.energy import reference_power_w
from hil.invariants.facts import MESSAGE_PERIOD_S, TEMPERATURE_MARGIN_C, Facts
from hil.invariants.sensor_faults import SensorFaults
from hil.scores.energy import true_energy
from hil.scores.power import true_power
from hil.scores.table import ENERGIES, POWERS, Share

# The resistance counts as learnt after this long a drive.
LEARNT_S = 15.0
# From a start until the contactors have closed and the limits have come up.
_RISING_S = 8.0
# Too high is more than this share of the truth, and than this share of the rating.
_POWER_SHARE, _POWER_STEP, _ENERGY_STEP = 0.02, 0.002, 0.01
# A truth below this share of the rating is not scored, as any margin is then most of it.
_LEAST_POWER, _LEAST_ENERGY = 0.05, 0.1
# A fault in the plant takes this long to be seen, and a limit from before it stands as long again.
_MISLED_S = 2.5


class _Offers:
    """Tries one signal at a time, in turn. The moments are further apart in a long run."""

    name: str

    def __init__(self, facts: Facts, signals: Sequence[str], every_s: float) -> None:
        self._facts, scenario = facts, facts.scenario
        self._dice = dice = random.Random(f"{self.name} {scenario.start.seed}")
        self._signals = cycle(dice.sample(signals, len(signals)))
        self._signal = next(self._signals)
        self._every_s = every_s * max(1.0, scenario.end_s / 50) ** 0.7
        self._due_s = dice.uniform(0.2, 1) * self._every_s
        self._misleading = [e for e in facts.faults() if e.signal or e.flaw or e.switch or e.dcdc]
        self._deaf_s = [e.at_s for e in scenario.events if e.load_a or e.vcu == "ignore_limits"]
        self._broken_s = min((event.at_s for event in facts.faults()), default=float("inf"))
        pauses = (e for e in scenario.events if e.bms or e.ignition is False or e.load_a)
        self._pauses = [*pauses, *(e for e in scenario.events if e.vcu == "disconnect")]

    def check(self) -> str | None:
        facts, signal = self._facts, self._signal
        is_misled = any(e.at_s <= facts.now_s <= e.end_s + _MISLED_S for e in self._misleading)
        # A load that hears no limit may have begun since the readings behind this frame.
        unread_s = facts.latency_s + MESSAGE_PERIOD_S
        is_misled = is_misled or any(0 <= facts.now_s - at_s <= unread_s for at_s in self._deaf_s)
        if is_misled := is_misled or self._is_misled():
            facts.excuse(self.name)
        if facts.now_s < self._due_s or not facts.is_fresh(signal):
            return None
        self._due_s = facts.now_s + self._dice.uniform(0.5, 1.5) * self._every_s
        self._signal = next(self._signals)
        sign = -1 if signal.startswith("Discharge") else 1
        is_scored = self._is_in_service(sign)
        if is_misled or not (is_scored or facts.said(signal)):
            return None
        return self._assess(signal, sign, facts.said(signal) or 0.0, is_scored)

    def _is_misled(self) -> bool:
        return False

    def _assess(self, signal: str, sign: int, said: float, is_scored: bool) -> str | None:
        raise NotImplementedError

    def _is_in_service(self, sign: int) -> bool:
        """Whether nothing gives a BMS a reason to offer less than the plant can do."""
        facts, now_s = self._facts, self._facts.now_s
        since_s = max((e.end_s for e in self._pauses if e.at_s <= now_s), default=0.0)
        rising_s = _RISING_S if since_s or facts.config.contactors else facts.config.startup_s
        if now_s >= self._broken_s or now_s < since_s + rising_s or not facts.was_healthy:
            return False
        return all(
            part.inside_c(sign) > part.config.limits.taper_c + TEMPERATURE_MARGIN_C
            for part in facts.parts
        )


class Power(_Offers):
    """No power limit is over 2 % more than a copy of the plant can hold for its time."""

    name = "power"

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        super().__init__(facts, POWERS, 1.0)

    def _assess(self, signal: str, sign: int, said: float, is_scored: bool) -> str | None:
        facts, limits = self._facts, self._facts.config.store.limits
        rated_w = limits.max_voltage_v * (
            limits.max_charge_a if sign > 0 else limits.max_discharge_a
        )
        configs, duration_s = [part.config for part in facts.parts], 2 if "2s" in signal else 10
        true = true_power(facts.net, configs, sign, duration_s, said or rated_w / 2)
        if true is None:
            facts.unchecked.add("power limits, as the plant cannot be copied")
            return None
        step_w = _POWER_STEP * rated_w
        facts.held += bool(said)
        facts.held_too_high += said > true.power_w + step_w
        if is_scored and true.power_w > _LEAST_POWER * rated_w:
            left = true.left_by(facts.config.margins)
            facts.samples.append(Share(signal, said / true.power_w, facts.now_s > LEARNT_S, *left))
        if said > true.power_w * (1 + _POWER_SHARE) + step_w:
            return f"{signal} was {said:g} W, but the plant holds only {true.power_w:.4g} W"
        return None


class AssuredEnergy(_Offers):
    """No assured energy is more than a copy of the plant gives or takes, by 1 % of its size."""

    name = "energy"

    def __init__(self, facts: Facts, sensors: Sequence[SensorFaults]) -> None:
        super().__init__(facts, ENERGIES, 6.0)
        self._sensors, self._power_w = sensors, reference_power_w(facts.config.store, facts.config)
        self._sizes_wh = [
            each.capacity_ah * (each.limits.min_voltage_v + each.limits.max_voltage_v) / 2
            for each in facts.config.stores.values()
        ]
        self._size_wh = sum(self._sizes_wh)

    def _held_back_wh(self, true_wh: float) -> float:
        """What the config's margins take. The sigmas that they count on are scored themselves."""
        facts, margins = self._facts, self._facts.config.margins
        sigmas_pct = (facts.said(f"{part.title}SocSigma") or 0.0 for part in facts.parts)
        sigma_wh = sum(map(mul, sigmas_pct, self._sizes_wh)) / 100
        shares_pct = margins.capacity_pct + margins.energy_resistance_pct / 3
        return margins.soc_sigmas * sigma_wh + shares_pct / 100 * true_wh

    def _is_misled(self) -> bool:
        """A sensor fault that is too small to catch leaves its error in SOC."""
        return any(each.has_misled_soc for each in self._sensors)

    def _assess(self, signal: str, sign: int, said: float, is_scored: bool) -> str | None:
        facts, error_pct = self._facts, 0.0
        if (battery := facts.net.battery) and (soc_pct := facts.said("BatterySoc")) is not None:
            error_pct = soc_pct - battery.soc_pct
        true = true_energy(facts.net, facts.config, sign * self._power_w, error_pct)
        if true is None:
            facts.unchecked.add("energy, as the plant cannot be copied")
            return None
        if is_scored and true.real_wh > _LEAST_ENERGY * self._size_wh:
            left = max(0.0, 1 - self._held_back_wh(true.real_wh) / true.real_wh)
            facts.samples.append(Share(signal, said / true.real_wh, by_rest=left))
        if said > true.most_wh + _ENERGY_STEP * self._size_wh:
            return f"{signal} was {said:.4g} Wh, but the plant has only {true.most_wh:.4g} Wh"
        return None
