"""Settings of the bus and of the daemon around the core."""

from typing import Any, Self

from pydantic import Field, model_validator

from bms.config.base import NonNegative, Positive, Section
from bms.errors import InputError

MIN_BITRATE, MAX_BITRATE = 5_000, 1_000_000


class BusConfig(Section):
    interface: str = "socketcan"
    """Any python-can interface."""
    channel: str | int = "vcan0"
    """Its channel."""
    bitrate: int = Field(default=500_000, ge=MIN_BITRATE, le=MAX_BITRATE)
    """Bit/s."""
    options: dict[str, str | int | float | bool] = Field(default={})
    """Further arguments for python-can, such as {tty_baudrate: 921600}."""
    listen_only: bool = False
    """Estimate, but never transmit."""
    dbc: list[str] = Field(default=["hess.dbc"], min_length=1, max_length=32)
    """DBC files, found beside this file or else among the bundled ones."""
    open_wait_s: NonNegative = 3.0
    """How long to wait at the start for an adapter that is not there yet."""
    retry_s: Positive = 0.25
    """Pause between tries to open the adapter."""
    refused_s: Positive = 0.3
    """The link is down once the adapter has taken no frame for this long."""
    silence_s: Positive = 1.5
    """An adapter that has heard nothing for this long is set up again."""
    settle_s: NonNegative = 0.25
    """The link is up again once it has worked for this long."""


class DaemonConfig(Section):
    save_period_s: Positive = 5.0
    """How often the state is saved."""
    stale_s: Positive = 0.25
    """Frames are not sent if their tick has overrun by this much."""
    status_period_s: Positive = 30.0
    """How often a status line is printed."""
    log_file_mb: float = Field(default=100.0, ge=0.01)
    """--log starts a new file at this size."""
    log_total_mb: Positive = 1000.0
    """It deletes the oldest files to stay within this."""
    trips_kept: int = Field(default=50, ge=0, le=1000)
    """So many trips are kept for `bms faults`, each with 10 s of frames."""
    socket: bool = True
    """Lets this user's `bms clear`, `bms faults` and `bms monitor` reach it, on 127.0.0.1."""

    @model_validator(mode="after")
    def _two_logs_fit(self) -> Self:
        if self.log_total_mb < 2 * self.log_file_mb:
            raise ValueError("log_total_mb must be at least twice log_file_mb")
        return self


def bus_overrides(
    interface: str | None, channel: str | None, bitrate: int | None
) -> dict[str, Any]:
    """The bus flags that were given, for `load_config`."""
    if bitrate is not None and not MIN_BITRATE <= bitrate <= MAX_BITRATE:
        raise InputError(f"--bitrate is in bit/s, {MIN_BITRATE} to {MAX_BITRATE}, not {bitrate}")
    flags = {"interface": interface, "channel": channel, "bitrate": bitrate}
    return {"bus": {name: value for name, value in flags.items() if value is not None}}
