"""The state of energy and the state of power of the stores that can be reached.

A power limit is its prediction, times the diagnosis's factor, less the trim; and then the ramp.
"""

from collections.abc import Mapping, Sequence

from bms.common.quick import greater, lesser
from bms.config.schema import Config
from bms.control.controller import Controller, Paths
from bms.limits.energy import StoreEnergy
from bms.limits.net_energy import NetEnergy
from bms.limits.net_power import NetPower
from bms.limits.power import HORIZONS_S, Held, Recovery
from bms.limits.trim import Trim
from bms.orders.actuators import Connection
from bms.orders.limits import Cause, Causes, Energies, NetLimits, Powers
from bms.readings.sample import Readings
from bms.safety.verdict import Verdict
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState

# The tick of their cycle at which they are renewed, and then sent.
ENERGY_SLOT, POWER_SLOT = 1, 5

States = Sequence[StoreState | None]


class Limiter:
    """Energy and power are renewed once in their messages' cycles, or at once on a change."""

    def __init__(self, config: Config, energy_ticks: int, power_ticks: int, is_heard: bool) -> None:
        self._config, self._is_heard = config, is_heard
        self._energy_ticks, self._power_ticks = energy_ticks, power_ticks
        self._energy = NetEnergy(config) if config.battery else StoreEnergy(config.store, config)
        limits = config.store.limits
        peak_a = {DISCHARGE: limits.max_discharge_a, CHARGE: limits.max_charge_a}
        share_per_s = config.margins.recovery_pct_per_s / 100
        self._recoveries = {
            sign: [Recovery(share_per_s * peak_a[sign] * limits.max_voltage_v) for _ in HORIZONS_S]
            for sign in SIGNS
        }
        self._limits = NetLimits()
        self._power, self._trim = NetPower(config.margins), Trim(config)
        self._situation: tuple[object, ...] = ()
        self._unrenewed_s = 0.0

    def renew(
        self,
        tick: int,
        readings: Readings,
        states: States,
        verdict: Verdict,
        controller: Controller,
        connection: Connection | None = None,
    ) -> NetLimits:
        request, limits = readings.vcu, self._limits
        offered = request.mode is not None and verdict.limits_ok and states[0] is not None
        switch: tuple[object, ...] = controller.switch_state, controller.command.close
        if connection:
            offered, switch = offered and connection.carries, (connection.state, connection.coils)
        suspect = [state and state.factor < 1 for state in states]
        situation = (offered, request.ignition, verdict, switch, suspect)
        urgent, self._situation = situation != self._situation, situation
        self._unrenewed_s += readings.dt_s
        energy_due = urgent or (tick - ENERGY_SLOT) % self._energy_ticks == 0
        power_due = urgent or (tick - POWER_SLOT) % self._power_ticks == 0
        if limits.urgent != urgent or limits.offered != offered:
            limits = limits._replace(offered=offered, urgent=urgent)
        if energy_due or power_due:
            paths = controller.paths()
            # A battery that may be joined limits the net, so it must be known.
            is_offered = offered and (states[-1] is not None or not paths.parallel)
            if energy_due:
                net_wh, store_wh, battery_wh, expected_wh = self._energies_wh(
                    readings.now_s, states, paths
                )
                limits = limits._replace(
                    energy_wh=net_wh if is_offered else Energies(),
                    expected_wh=expected_wh if is_offered else Energies(),
                    store_energy_wh=store_wh,
                    battery_energy_wh=battery_wh,
                )
            if power_due:
                held: Mapping[int, Sequence[Held]] = {}
                if is_offered and states[0]:
                    held = self._held(states[0], states, paths)
                if connection and connection.share < 1:
                    held = _lowered(held, connection.share, Cause.CONTACTORS)
                limits = self._with_powers(limits, readings.now_s, held)
        self._limits = limits
        return limits

    def _held(
        self, store: StoreState, states: States, paths: Paths
    ) -> Mapping[int, Sequence[Held]]:
        battery = states[-1]
        held: dict[int, Sequence[Held]] = {**self._power.held(store, battery, paths)}
        factor = lesser(store.factor, battery.factor if battery and paths.parallel else 1.0)
        if factor < 1:
            held = _lowered(held, factor, Cause.FAULT)
        for sign, excess_w in self._trim.excess_w(
            self._unrenewed_s, states, not paths.apart
        ).items():
            if excess_w and self._is_heard:
                held[sign] = [Held(greater(0.0, h.power_w - excess_w), h.cause) for h in held[sign]]
        return held

    def _energies_wh(self, now_s: float, states: States, paths: Paths) -> list[Energies]:
        """Assured of the net, the store and the battery; and expected of the net."""
        if isinstance(self._energy, StoreEnergy):
            expected_wh, alone_wh = self._energy.alone_wh(now_s, states[0])
            return [alone_wh, alone_wh, Energies(), expected_wh]
        down = self._energy.shares(now_s, DISCHARGE, states[0], states[1], paths)
        up = self._energy.shares(now_s, CHARGE, states[0], states[1], paths)
        return list(map(Energies, down, up))

    def _with_powers(
        self, limits: NetLimits, now_s: float, held: Mapping[int, Sequence[Held]]
    ) -> NetLimits:
        # Time lost in a stall is no time spent recovering.
        dt_s = lesser(self._unrenewed_s, self._power_ticks * self._config.tick_s)
        self._unrenewed_s = 0.0
        powers, causes = {}, {}
        for sign, recoveries in self._recoveries.items():
            short, long = held[sign] if held else (None, None)
            short_w, short_cause = _recovered(recoveries[0], short, dt_s)
            long_w, long_cause = _recovered(recoveries[1], long, dt_s)
            powers[sign], causes[sign] = Powers(short_w, long_w), Causes(short_cause, long_cause)
        self._trim.publish(now_s, powers[DISCHARGE].short or 0.0, powers[CHARGE].short or 0.0)
        return limits._replace(
            discharge_power_w=powers[DISCHARGE],
            charge_power_w=powers[CHARGE],
            discharge_cause=causes[DISCHARGE],
            charge_cause=causes[CHARGE],
            standing_w=self._trim.standing_w,
        )


def _lowered(
    held: Mapping[int, Sequence[Held]], share: float, cause: Cause
) -> dict[int, Sequence[Held]]:
    return {s: [Held(share * h.power_w, cause) for h in each] for s, each in held.items()}


def _recovered(
    recovery: Recovery, held: Held | None, dt_s: float
) -> tuple[float | None, Cause | None]:
    power_w = recovery.update(held.power_w if held else None, dt_s)
    if held is None or power_w is None:
        return None, None
    return power_w, Cause.RECOVERING if power_w < held.power_w else held.cause
