"""Everything on the bus but the BMS: plant, sensors, actuators and VCU, behind CAN frames."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from cantools.database.can import Message

from bms.bundled import DBC_DIR
from bms.bus.codec import MessageWriter
from bms.bus.frame import Frame
from bms.bus.receiver import Receiver
from bms.config.inputs import Input
from bms.dbc import find_message, load_dbc
from hil.cycle import MILD_HYBRID, Profile
from hil.plant.delay import Adapter
from hil.plant.net import Net
from hil.plant.sensors import Meter, SensorBounds, Sensors
from hil.plant.store import PlantStore
from hil.plant.variation import NOMINAL, Variation
from hil.tally import Tally
from hil.vcu import LIMIT_SIGNALS, Vcu

_COMMAND_SIGNALS = ("SwitchCommand", "DcdcEnable", "DcdcSetpoint")
# How far the highest and lowest cell are from the mean one.
_CELL_SPREAD = 0.01


@cache
def bench_messages() -> list[Message]:
    return load_dbc(DBC_DIR / "hess.dbc").messages


@dataclass(slots=True)
class _Sender:
    writer: MessageWriter
    values: Callable[[], Sequence[float]]
    period_s: float
    due_s: float = 0.0


class Rig:
    """Actuators fall safe, and the VCU stops drawing, when their frames time out."""

    def __init__(
        self,
        net: Net,
        profile: Profile = MILD_HYBRID,
        seed: int = 0,
        bounds: SensorBounds | None = None,
        tick_s: float = 0.01,
        variation: Variation = NOMINAL,
    ) -> None:
        self.net, self.tally = net, Tally()
        self.variation = variation
        self._messages = bench_messages()
        self._tick_s = tick_s
        # On a slow machine every period, and so every time-out, stretches with the tick.
        timeouts_s = dict.fromkeys(_COMMAND_SIGNALS, 0.2) | dict.fromkeys(LIMIT_SIGNALS, 0.5)
        inputs = {n: Input(signal=n, timeout_s=max(s, 10 * tick_s)) for n, s in timeouts_s.items()}
        self._receiver = Receiver(self._messages, inputs)
        self._commands = [self._receiver.inputs[name] for name in _COMMAND_SIGNALS]
        self.vcu = vcu = Vcu(profile, self._receiver.inputs, variation.vcu.late_s)
        self._now_s: float | None = None
        self.sends: dict[str, _Sender] = {}
        rng = random.Random(seed)
        self.sensors = [Sensors(rng, bounds) for _ in net.stores]
        self._meters: list[Meter] = []
        for name, store, sensors, varied in zip(
            ("Store", "Battery"),
            net.stores,
            self.sensors,
            (variation.store, variation.battery),
            strict=False,
        ):
            self._meters.append(Meter(store, sensors, varied.sensors, rng))
            self._measure(name, store, self._meters[-1], varied.sensors.wake_s)
        self._adapters: tuple[Adapter[Frame], Adapter[Frame]] | None = None
        if variation.frames != NOMINAL.frames:
            self._adapters = Adapter(variation.frames, rng), Adapter(variation.frames, rng)
        self._send(
            "VCU_Command",
            ["Ignition", "ClearFaults", "Mode"],
            lambda: (vcu.ignition, vcu.clear_faults, vcu.phase.mode),
        )
        if net.battery:
            self._send(
                "Switch_Status",
                ["SwitchPosition"],
                lambda: (net.switch.feedback,),
                variation.switch.wake_s,
            )
            self._send(
                "DCDC_Status",
                ["DcdcState", "DcdcCurrent"],
                lambda: (bool(net.dcdc.current_a), net.dcdc.current_a),
                variation.dcdc.wake_s,
            )

    def _measure(self, name: str, store: PlantStore, meter: Meter, wake_s: float) -> None:
        def electrical() -> tuple[float, float]:
            return meter.current_a(), meter.voltage_v()

        def cells() -> tuple[float, float]:
            mean_v = store.voltage_v / store.cells
            return mean_v * (1 + _CELL_SPREAD), mean_v * (1 - _CELL_SPREAD)

        self._send(f"{name}_Electrical", [f"{name}Current", f"{name}Voltage"], electrical, wake_s)
        self._send(
            f"{name}_Thermal", [f"{name}Temperature"], lambda: (meter.temperature_c(),), wake_s
        )
        self._send(f"{name}_Cells", [f"{name}HighestCell", f"{name}LowestCell"], cells, wake_s)

    def _send(
        self,
        name: str,
        signals: list[str],
        values: Callable[[], Sequence[float]],
        wake_s: float = 0.0,
    ) -> None:
        message = find_message(self._messages, name)
        period_s = max(self._tick_s, (message.cycle_time or 0) / 1000)
        self.sends[name] = _Sender(MessageWriter(message, signals), values, period_s, wake_s)

    def step(self, now_s: float, frames: Sequence[Frame]) -> list[Frame]:
        """Advances the plant to `now_s` under the commands in `frames`, then samples it."""
        dt_s, self._now_s = 0.0 if self._now_s is None else now_s - self._now_s, now_s
        if self._adapters:
            frames = self._adapters[0].carry(now_s, frames)
        self._receiver.take(now_s, frames)
        close, enable, setpoint = self._commands
        power_w = self.vcu.power_w(dt_s)
        dcdc_a = (setpoint.value or 0.0) if enable.value else 0.0
        variation = self.variation
        closing = close.value == 1 and now_s >= variation.switch.wake_s
        self.net.step(power_w, dt_s, closing, dcdc_a if now_s >= variation.dcdc.wake_s else 0.0)
        for meter in self._meters:
            meter.follow(dt_s)
        self.tally.add(self.net, self.vcu.phase, dt_s)
        sent, soon_s = [], now_s + self._tick_s / 2
        for sender in self.sends.values():
            if sender.due_s < soon_s:
                sender.due_s = max(sender.due_s, now_s - self._tick_s / 2) + sender.period_s
                sent.append(sender.writer.frame(*sender.values()))
        return self._adapters[1].carry(now_s, sent) if self._adapters else sent
