"""Control and the limits: what the gate is asked to send. A failure here ends nothing."""

import math
from collections.abc import Sequence

from cantools.database.can import Message

from bms.bus.receiver import Receiver
from bms.bus.sender import period_ticks
from bms.config.schema import Config
from bms.control.contactors import Sequencer
from bms.control.controller import ALONE
from bms.control.hybrid import Hybrid
from bms.control.pack import Balancers, Overheard
from bms.control.switch import SwitchState
from bms.dbc import find_message
from bms.errors import raised
from bms.limits.charging import ChargeRequester
from bms.limits.limiter import Limiter
from bms.orders.actuators import Command, Connection, PackCommand
from bms.orders.limits import NetLimits
from bms.readings.sample import Readings
from bms.safety.gate import Orders, may_bleed
from bms.safety.verdict import Verdict
from bms.store import StoreState

_CHARGING_S = 0.0999


class Planning:
    def __init__(self, config: Config, messages: Sequence[Message], in_command: bool) -> None:
        self._config, self._in_command = config, in_command
        self._energy_ticks, self._power_ticks = (
            period_ticks(find_message(messages, name), config.tick_s)
            for name in ("BMS_Energy", "BMS_ChargeLimits")
        )
        self._command_ticks = 1
        if config.battery and config.outputs.is_plain:
            self._command_ticks = period_ticks(find_message(messages, "BMS_Command"), config.tick_s)
        self._sequencer = Sequencer(config.contactors) if config.contactors and in_command else None
        self._overheard: Overheard | None = None
        self._charging = None if config.outputs.is_plain else ChargeRequester(config)
        self.stages = self._charging.stages if self._charging else None
        self._start()
        # The limits before anything is known.
        self.nothing = NetLimits(allowed=self._charging.nothing if self._charging else None)
        self._orders = Orders(limits=self.nothing)

    def _start(self) -> None:
        config = self._config
        self.hybrid = Hybrid(config) if config.battery else None
        self.switch_state: SwitchState | None = None
        self._limiter = Limiter(config, self._energy_ticks, self._power_ticks, self._in_command)
        self._balancers = Balancers(config) if config.is_pack and self._in_command else None
        self._limits, self._uncharged_s = NetLimits(), 0.0
        # Why control has stopped, until a clear.
        self.failure = ""

    def overhear(self, messages: Sequence[Message], receiver: Receiver) -> None:
        self._overheard = Overheard(self._config, messages, receiver)

    def clear(self) -> None:
        if self.failure:
            self._start()

    def orders(
        self, tick: int, readings: Readings, states: Sequence[StoreState | None], verdict: Verdict
    ) -> Orders:
        connection = None
        if self._sequencer:
            connection = self._sequencer.control(readings, verdict, states[0] is not None)
        if self.failure:
            self.switch_state = None
            return Orders(Command(), PackCommand(connection), self.nothing)
        try:
            self._orders = self._plan(tick, readings, states, verdict, connection)
        except Exception as error:  # whatever it is, protection must go on
            # The last orders stand for this one tick, until the fault is raised.
            self.failure = raised(error)
            return self._orders._replace(pack=PackCommand(connection))
        return self._orders

    def _plan(
        self,
        tick: int,
        readings: Readings,
        states: Sequence[StoreState | None],
        verdict: Verdict,
        connection: Connection | None,
    ) -> Orders:
        controller, pack, before = ALONE, self._orders.pack, self._limits
        if self.hybrid:
            is_sent = tick % self._command_ticks == 0
            controller = self.hybrid.control(readings, states, verdict, before.standing_w, is_sent)
            self.switch_state = controller.switch_state
        if self._balancers:
            allowed = may_bleed(readings, verdict, connection)
            pack = PackCommand(connection, self._balancers.control(readings, states, allowed))
        elif self._overheard:
            pack = self._overheard.command(readings.now_s)
        self._limits = limits = self._limiter.renew(
            tick, readings, states, verdict, controller, connection
        )
        if not math.isfinite(controller.command.dcdc_a) or (
            limits is not before and _has_nan(limits)
        ):
            raise ValueError("a set point or a limit is not a number")
        if self._charging and self._in_command:
            limits = self._for_chargers(readings.dt_s, states[0], limits is before)
        return Orders(controller.command, pack, limits)

    def _for_chargers(self, dt_s: float, state: StoreState | None, is_same: bool) -> NetLimits:
        assert self._charging is not None
        self._uncharged_s += dt_s
        allowed = self._orders.limits.allowed
        if self._limits.urgent or self._uncharged_s >= _CHARGING_S:
            is_balancing = any(bleed.chosen for bleed in self._orders.pack.bleeds)
            allowed = self._charging.renew(self._uncharged_s, state, self._limits, is_balancing)
            self._uncharged_s = 0.0
        elif is_same:
            return self._orders.limits
        return self._limits._replace(allowed=allowed)


def _has_nan(limits: NetLimits) -> bool:
    values = (
        *limits.discharge_power_w,
        *limits.charge_power_w,
        *limits.energy_wh,
        *limits.expected_wh,
    )
    return not math.isfinite(sum(filter(None, values)))
