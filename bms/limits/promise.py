"""The energy and the power that the VCU is promised, from the stores that can be reached."""

from collections.abc import Sequence
from typing import NamedTuple

from bms.config.schema import Config
from bms.control.hybrid import Paths, Steering
from bms.limits.energy import Energies, StoreEnergy
from bms.limits.net_energy import NetEnergy
from bms.limits.outlook import outlooks
from bms.limits.power import HORIZONS_S, Recovery, held_parallel_power_w, held_power_w
from bms.protection.verdict import Verdict
from bms.readings.reader import Readings
from bms.store import CHARGE, DISCHARGE, SIGNS, StoreState

# The tick of their cycle at which they are renewed, and then sent.
ENERGY_SLOT, POWER_SLOT = 1, 5

States = Sequence[StoreState | None]


class Powers(NamedTuple):
    """For 2 s and for 10 s."""

    short: float | None = None
    long: float | None = None


class Limits(NamedTuple):
    offered: bool = False
    # The situation has changed in this tick, and the news cannot wait for each message's turn.
    urgent: bool = False
    energy_wh: Energies = Energies()
    store_energy_wh: Energies = Energies()
    battery_energy_wh: Energies = Energies()
    discharge_power_w: Powers = Powers()
    charge_power_w: Powers = Powers()

    def withdrawn(self) -> "Limits":
        """What each store holds is still told, but the net is promised nothing."""
        return Limits(False, True, Energies(), self.store_energy_wh, self.battery_energy_wh)


class Promise:
    """Energy and power are renewed once in their messages' cycles, or at once on a change."""

    def __init__(self, config: Config, energy_ticks: int, power_ticks: int) -> None:
        self._config = config
        self._energy_ticks, self._power_ticks = energy_ticks, power_ticks
        self._energy = NetEnergy(config) if config.battery else StoreEnergy(config.store, config)
        limits = config.store.limits
        peak_a = {DISCHARGE: limits.max_discharge_a, CHARGE: limits.max_charge_a}
        share_per_s = config.margins.recovery_pct_per_s / 100
        self._recoveries = {
            sign: [Recovery(share_per_s * peak_a[sign] * limits.max_voltage_v) for _ in HORIZONS_S]
            for sign in SIGNS
        }
        self._limits = Limits()
        self._situation: tuple[object, ...] = ()
        self._unrenewed_s = 0.0

    def renew(
        self, tick: int, readings: Readings, states: States, verdict: Verdict, steering: Steering
    ) -> Limits:
        request, limits = readings.vcu, self._limits
        offered = request.mode is not None and verdict.promise_ok and states[0] is not None
        switch = steering.switch_state, steering.command.close
        situation = (offered, request.ignition, verdict, switch, all(states))
        urgent, self._situation = situation != self._situation, situation
        self._unrenewed_s += readings.dt_s
        energy_due = urgent or (tick - ENERGY_SLOT) % self._energy_ticks == 0
        power_due = urgent or (tick - POWER_SLOT) % self._power_ticks == 0
        if not (energy_due or power_due or limits.urgent):
            return limits
        energies_wh = limits.energy_wh, limits.store_energy_wh, limits.battery_energy_wh
        powers_w = limits.discharge_power_w, limits.charge_power_w
        paths = steering.paths()
        # A battery that may be joined limits the net, so it must be known.
        promised = offered and (states[-1] is not None or not paths.parallel)
        if energy_due:
            net_wh, *own_wh = self._energies_wh(readings.now_s, states, paths)
            energies_wh = net_wh if promised else Energies(), own_wh[0], own_wh[1]
        if power_due:
            powers_w = self._recovered_w(self._held_w(states, paths) if promised else {})
        self._limits = Limits(offered, urgent, *energies_wh, *powers_w)
        return self._limits

    def _energies_wh(self, now_s: float, states: States, paths: Paths) -> list[Energies]:
        """Of the net, the store and the battery."""
        if isinstance(self._energy, StoreEnergy):
            alone_wh = self._energy.alone_wh(now_s, states[0])
            return [alone_wh, alone_wh, Energies()]
        shares = (self._energy.shares(now_s, s, states[0], states[1], paths) for s in SIGNS)
        return list(map(Energies, *shares))

    def _recovered_w(self, held_w: dict[int, Powers]) -> tuple[Powers, Powers]:
        # Time lost in a stall is no time spent recovering.
        dt_s = min(self._unrenewed_s, self._power_ticks * self._config.tick_s)
        self._unrenewed_s = 0.0
        discharge_w, charge_w = (
            Powers(short.update(held.short, dt_s), long.update(held.long, dt_s))
            for sign, (short, long) in self._recoveries.items()
            for held in [held_w.get(sign, Powers())]
        )
        return discharge_w, charge_w

    def _held_w(self, states: States, paths: Paths) -> dict[int, Powers]:
        """While the switch may move, the limit must hold in both of its positions."""
        config, store, battery = self._config, states[0], states[-1]
        assert store is not None
        own = outlooks(store, config.margins)
        others = outlooks(battery, config.margins) if battery and paths.parallel else own
        held_w = {}
        for sign in SIGNS:
            # The converter counts where it loads the store further, never where it helps.
            dcdc_w = paths.dcdc_soon_a[-sign] * battery.voltage_v if battery else 0.0
            limits_w = []
            for alone, other in zip(own[sign], others[sign], strict=True):
                options_w = [held_power_w(alone)] if paths.apart else []
                if paths.parallel:
                    options_w.append(held_parallel_power_w(alone, other))
                limits_w.append(max(0.0, min(options_w) - dcdc_w / config.dcdc.efficiency))
            held_w[sign] = Powers(limits_w[0], min(limits_w))
        return held_w
