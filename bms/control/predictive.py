"""Keeps the energy that the next crank needs and the room that braking has lately needed.

Whatever passes through the battery and back is wear, so it moves as little as it can, as late as
it can: a demand may end before it needs any help.
"""

import math

from bms.common.quick import greater, lesser
from bms.config.control import Crank
from bms.config.schema import Config
from bms.control.dcdc import DcdcControl
from bms.control.lately import Demand, Lately
from bms.control.levels import YIELDING, Levels
from bms.control.strategy import Mode, Wish
from bms.control.switch import SwitchControl
from bms.store import CHARGE, DISCHARGE, StoreState
from bms.store.parameters import LIKELY

# It plans this often: in a mode whose demand may need help, and in the others.
_BUSY_S, _CALM_S = 0.0499, 0.0999
_BUSY = frozenset((Mode.CRANK, Mode.ASSIST, Mode.BRAKE))
# Any load is taken to go on for this long, which gives the converter time to come up.
_AHEAD_S = 0.5
# Shares of the converter's power: what a plan counts on, and what a demand must need to get help.
_COUNTED, _LATE = 0.8, 0.95
# Help is given with this much to spare.
_GENEROUS = 1.05
# Time constants with which a level is reached: with a demand at hand, and while driving.
_PROMPT_S, _TRICKLE_S = 2.0, 10.0
# Braking is counted on to refill the store with this share of the least lately, or of a crank.
_SURE_BRAKING = 0.5
# Below this share of the crank's power, a load is not the demand that its mode announces.
_DEMAND_SHARE = 0.05
# In standby nothing presses, so the set point leads the battery's current by no more than this.
_STANDBY_LEAD_A = 2.5
# The switch is wanted for a demand that needs this many times the converter's power.
_TOO_MUCH, _OUTLASTING = 1.2, 3.0
# Joined, the net cannot sink below the battery's limit, so the battery must have this many times
# that power to give. A cold, aged one does more through the converter.
_WORTH_JOINING = 1.3
_RESERVES = {
    Mode.STANDBY: DISCHARGE,
    Mode.IDLE_STOP: DISCHARGE,
    Mode.CRANK: DISCHARGE,
    Mode.ASSIST: DISCHARGE,
    Mode.DRIVE: 0,
    Mode.BRAKE_SOON: CHARGE,
    Mode.BRAKE: CHARGE,
}


class Predictive:
    """Powers are on the net. Those of the converter are positive towards the battery."""

    sustains = True

    def __init__(self, config: Config, crank: Crank, dcdc: DcdcControl) -> None:
        self._crank, self._dcdc, self._margins = crank, dcdc, config.margins
        self._efficiency, strategy = config.dcdc.efficiency, config.strategy
        self._least_w = _DEMAND_SHARE * crank.power_w
        self._stop_s = strategy.shortest_stop_s
        self._braking = Lately(Demand(strategy.braking.power_w, strategy.braking.time_s))
        self._unseen_w = _SURE_BRAKING * strategy.braking.power_w
        self._assist = Lately(Demand(crank.power_w / 2, crank.time_s))
        self._mode, self._wish = Mode.STANDBY, Wish()
        self._span_s, self._load_j = math.inf, 0.0
        self._cranked_s = self._heavy_s = self._idle_w = 0.0
        self._helping = False
        self._kept_v = {DISCHARGE: 0.0, CHARGE: math.inf}

    def wish(
        self, dt_s: float, mode: int, store: StoreState, battery: StoreState, switch: SwitchControl
    ) -> Wish:
        load_w = store.voltage_v * store.current_a + self._net_w(battery.current_a, battery)
        self._span_s += dt_s
        self._load_j += load_w * dt_s
        if mode != self._mode:
            self._mode, self._cranked_s, self._helping = Mode(mode), 0.0, False
            self._heavy_s = 0.0
            self._braking.end()
            self._assist.end()
        elif self._span_s < (_BUSY_S if self._helping or mode in _BUSY else _CALM_S):
            return self._wish
        levels = Levels(store, self._margins)
        if 0 < self._span_s < 1:
            load_w = self._load_j / self._span_s
            self._remember(self._span_s, load_w, levels)
        self._span_s = self._load_j = 0.0
        self._wish = self._plan(load_w, levels, battery, switch)
        return self._wish

    def _remember(self, span_s: float, load_w: float, levels: Levels) -> None:
        mode, least_w = self._mode, self._least_w
        self._heavy_s = self._heavy_s + span_s if -load_w > self._crank.power_w / 4 else 0.0
        if mode == Mode.BRAKE and levels.now_v > levels.needed_v(CHARGE, self._unseen_w, 0.0, 0.0):
            # A full store hides what braking had to give, and would so be kept full for ever.
            self._braking.update(span_s, greater(load_w, self._unseen_w))
        elif mode == Mode.BRAKE and load_w > least_w:
            self._braking.update(span_s, load_w)
        elif mode == Mode.ASSIST and -load_w > least_w:
            self._assist.update(span_s, -load_w)
        elif mode == Mode.CRANK and -load_w > self._crank.power_w / 2:
            self._cranked_s += span_s
        elif mode == Mode.IDLE_STOP:
            self._idle_w += (-load_w - self._idle_w) * span_s / (span_s + _PROMPT_S)

    def _plan(
        self, load_w: float, levels: Levels, battery: StoreState, switch: SwitchControl
    ) -> Wish:
        sign, power_w, left_s = self._demand(load_w)
        most_w = self._most_w(sign, battery)
        needed_w = levels.help_w(sign, power_w, greater(left_s, _AHEAD_S), most_w)
        self._helping = needed_w > (0.0 if self._helping else _LATE * most_w)
        help_w = needed_w
        if needed_w and not (self._helping or self._mode == Mode.CRANK):
            help_w = levels.help_w(sign, power_w, _AHEAD_S, most_w)
        moved_w = self._kept_w(load_w, levels, battery)
        if moved_w * load_w < 0:
            kept_w = lesser(abs(moved_w), self._most_w(1 if moved_w > 0 else -1, battery))
            moved_w = math.copysign(greater(0.0, kept_w - YIELDING * abs(load_w)), moved_w)
        if help_w:
            moved_w = sign * greater(_GENEROUS * lesser(help_w, 2 * most_w), sign * moved_w)
        whole_w = -self._net_w(-self._dcdc.proven_a, battery) * _TOO_MUCH
        # The switch cannot close once the store has sunk, so a demand that has outlasted all
        # those lately is taken to go on for far longer still.
        if self._heavy_s > greater(self._assist.long_s, self._crank.time_s):
            needed_w = levels.help_w(sign, power_w, _OUTLASTING * self._heavy_s, most_w)
        enough_w = whole_w / 2 if switch.wanted else whole_w
        # The limits fall while it closes, which a crank that is under way could not bear.
        cranking = 0 < self._cranked_s < self._crank.time_s + _AHEAD_S and not switch.wanted
        too_much = sign == DISCHARGE and power_w > whole_w and not cranking
        if too_much and not switch.close:
            too_much = needed_w > enough_w and self._joined_w(battery) > _WORTH_JOINING * whole_w
        dcdc_a = self._battery_a(moved_w, battery)
        if self._mode == Mode.STANDBY and not help_w:
            dcdc_a = greater(dcdc_a, lesser(0.0, battery.current_a) - _STANDBY_LEAD_A)
        return Wish(too_much, dcdc_a, self._reserve(levels, sign, power_w, left_s))

    def _reserve(self, levels: Levels, sign: int, power_w: float, left_s: float) -> int:
        """The direction in which this mode's demand may need the converter at once, if any."""
        mode, way = self._mode, _RESERVES[self._mode]
        usual: Crank | Demand = self._braking.large if way == CHARGE else self._crank
        if mode in (Mode.ASSIST, Mode.BRAKE):
            usual = Demand(usual.power_w, left_s)
        power_w = greater(usual.power_w, power_w if sign == way else 0.0)
        time_s = _AHEAD_S + (0.0 if mode == Mode.BRAKE_SOON else usual.time_s)
        return way * (
            way != 0 and way * (levels.now_v - levels.needed_v(way, power_w, 0.0, time_s)) > 0
        )

    def _demand(self, load_w: float) -> tuple[int, float, float]:
        """The direction and power that the net must be allowed, and for how much longer."""
        mode, crank = self._mode, self._crank
        if mode == Mode.CRANK and self._cranked_s < 2 * crank.time_s and load_w < self._least_w:
            return DISCHARGE, greater(crank.power_w, -load_w), crank.time_s - self._cranked_s
        if load_w > 0:
            return CHARGE, load_w, self._braking.left_s if mode == Mode.BRAKE else 0.0
        return DISCHARGE, -load_w, self._assist.left_s if mode == Mode.ASSIST else 0.0

    def _kept_w(self, load_w: float, levels: Levels, battery: StoreState) -> float:
        """What the converter must move to keep the store between this mode's levels."""
        mode, crank, braking = self._mode, self._crank, self._braking
        self._kept_v = {DISCHARGE: 0.0, CHARGE: math.inf}
        if mode in (Mode.CRANK, Mode.ASSIST):
            return 0.0
        refill_w = self._most_w(DISCHARGE, battery)
        ready_v = levels.needed_v(DISCHARGE, crank.power_w, _COUNTED * refill_w, crank.time_s)
        if mode in (Mode.STANDBY, Mode.IDLE_STOP):
            self._kept_v[DISCHARGE] = ready_v
            # What the crank and the assist after it will surely take is better moved slowly, now.
            after_v = _planned_v(levels, DISCHARGE, self._assist, refill_w)
            easy_v = greater(ready_v, levels.after_v(after_v, crank.power_w * crank.time_s))
            gentle_w = levels.above_j(easy_v) / _TRICKLE_S + lesser(0.0, load_w)
            prompt_w = levels.above_j(ready_v) / _PROMPT_S + lesser(0.0, load_w)
            return lesser(0.0, lesser(gentle_w, prompt_w))
        coming_j = greater(0.0, _COUNTED * refill_w - self._idle_w) * self._stop_s
        if mode == Mode.BRAKE:
            low_v, high_v = levels.after_v(ready_v, -coming_j), math.inf
        else:
            coming_j += _SURE_BRAKING * lesser(braking.least.energy_j, crank.power_w * crank.time_s)
            low_v = levels.after_v(ready_v, -coming_j)
            high_v = greater(
                low_v, _planned_v(levels, CHARGE, braking, self._most_w(CHARGE, battery))
            )
        self._kept_v = {DISCHARGE: low_v, CHARGE: high_v}
        span_s = _TRICKLE_S if mode == Mode.DRIVE else _PROMPT_S
        if levels.now_v > high_v:
            return levels.above_j(high_v) / span_s
        above_j = levels.above_j(low_v)
        return lesser(0.0, above_j / (span_s if above_j < 0 else _PROMPT_S) + lesser(0.0, load_w))

    def buffer_pct(self, sign: int, store: StoreState) -> float:
        soc_pct = store.curves.soc_pct(lesser(self._kept_v[sign], store.limit_v(CHARGE)))
        return 100 - soc_pct if sign == CHARGE else soc_pct

    def _most_w(self, sign: int, battery: StoreState) -> float:
        current_a = self._dcdc.steady_a(sign, battery, LIKELY)
        drop_v = sign * current_a * battery.parameters.settled_ohm(sign, LIKELY)
        return current_a * (battery.rested_v(LIKELY) + drop_v) / self._efficiency**sign

    def _joined_w(self, battery: StoreState) -> float:
        """The most that the battery could give through the switch."""
        lowest_v = battery.safe_v(DISCHARGE, self._margins)
        ohm = battery.parameters.settled_ohm(DISCHARGE, LIKELY)
        return lowest_v * (battery.rested_v(LIKELY) - lowest_v) / ohm

    def _net_w(self, battery_a: float, battery: StoreState) -> float:
        power_w = battery_a * battery.voltage_v
        return power_w / self._efficiency if power_w > 0 else power_w * self._efficiency

    def _battery_a(self, net_w: float, battery: StoreState) -> float:
        power_w = net_w * self._efficiency if net_w > 0 else net_w / self._efficiency
        return power_w / greater(battery.voltage_v, 1.0)


def _planned_v(levels: Levels, sign: int, lately: Lately, most_w: float) -> float:
    """From here a large demand needs help only once it has outlasted the least one."""
    power_w, time_s = lately.large
    return levels.needed_v(sign, power_w, _LATE * most_w, time_s, lately.least.time_s)
