"""How each kind of adapter is opened, and what to try when it cannot be."""

import ctypes
import errno
import logging
import re
from collections import Counter
from contextlib import suppress
from typing import Any

import can

from bms.config.daemon import BusConfig
from bms.errors import InputError, nearest
from bms.link.driver import DriverPort
from bms.link.lock import IN_USE, PortLock
from bms.link.port import Port
from bms.link.slcan_port import SlcanPort, set_up_commands

_NO_HARDWARE = (
    "Without hardware, start `bms-hil plant --serve 127.0.0.1:29536` and pass "
    "`--interface slcan --channel socket://127.0.0.1:29536`."
)


def check_settings(config: BusConfig) -> None:
    """Refuses what no number of tries would open."""
    if config.interface not in can.VALID_INTERFACES:
        hint = nearest(config.interface, can.VALID_INTERFACES)
        raise InputError(f"unknown interface '{config.interface}'; {hint}")
    channel = str(config.channel)
    scheme, is_url, _ = channel.partition("://")
    if is_url and scheme in ("socket", "rfc2217") and not re.search(r":\d+(/?$|[?@])", channel):
        raise InputError(f"channel '{channel}' needs a port, as in {scheme}://127.0.0.1:29536")
    if config.interface == "slcan":
        set_up_commands(config)
    bitrates: list[int] = []
    if config.interface == "pcan" and "f_clock" not in config.options:
        from can.interfaces.pcan.basic import PCAN_BITRATES

        bitrates = sorted(PCAN_BITRATES)  # the driver would take 500 kbit/s for any other
    elif config.interface == "seeedstudio":
        from can.interfaces.seeedstudio import SeeedBus

        bitrates = sorted(SeeedBus.BITRATE)
    if bitrates and config.bitrate not in bitrates:
        choices = ", ".join(map(str, bitrates))
        raise InputError(f"{config.interface} has no bitrate {config.bitrate}; it has {choices}")


def open_port(config: BusConfig, set_aside: Counter[str]) -> Port:
    # The drivers log each failure as well as raising it, which would flood a log while retrying.
    for name in ("can", "seeedbus"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    if config.interface == "slcan":
        return SlcanPort(config, set_aside)
    arguments: dict[str, Any] = {"bitrate": config.bitrate}
    if config.interface == "socketcan":
        arguments["fd"] = True  # or the kernel hides CAN FD frames
    elif config.interface == "pcan":
        arguments |= {"auto_reset": True, "state": "PASSIVE" if config.listen_only else "ACTIVE"}
    elif config.interface == "vector":
        arguments["listen_only"] = config.listen_only
    elif config.interface == "kvaser":
        # Or a virtual channel would take the place of an adapter that has been unplugged.
        arguments |= {"accept_virtual": False, "driver_mode": not config.listen_only}
        _list_kvasers_anew()
    arguments |= {**config.options, "interface": config.interface, "channel": config.channel}
    cast = can.util.cast_from_string
    arguments = {k: cast(v) if isinstance(v, str) else v for k, v in arguments.items()}
    lock = PortLock(str(config.channel).partition("@")[0])
    try:
        # Without ~/.canrc and CAN_* variables, but with python-can's conversion of the options.
        bus = can.Bus(ignore_config=True, **can.util._create_bus_config(arguments))
    except BaseException:
        lock.release()
        raise
    lock.seal()
    return DriverPort(bus, config, set_aside, lock)


def _list_kvasers_anew() -> None:
    """The driver lists adapters once, at import. Unloading it would close a second bus too."""
    with suppress(Exception):  # without the library, opening says so
        from can.interfaces.kvaser import canlib

        canlib.init_kvaser_library()  # type: ignore[no-untyped-call]
        getattr(canlib, "__canlib").canEnumHardwareEx(ctypes.byref(ctypes.c_int()))


def is_hopeless(error: Exception) -> bool:
    """Whether the driver or the settings are at fault, rather than an adapter that is absent."""
    if isinstance(error, OSError):
        return error.errno in (errno.EAFNOSUPPORT, errno.EPROTONOSUPPORT)
    cause = error.__cause__ or error
    return isinstance(cause, ValueError | TypeError | NameError | ImportError | NotImplementedError)


def describe(error: Exception) -> str:
    cause = error.__cause__ or error
    return str(getattr(cause, "strerror", None) or str(cause) or type(cause).__name__)


def advice(config: BusConfig, error: Exception) -> str:
    channel = str(config.channel)
    if describe(error) == IN_USE:
        return (
            "A serial port serves one program. Stop the other, or start `bms run` first: "
            "`bms monitor`, run by the same user, then watches through the daemon."
        )
    if config.interface == "socketcan":
        if is_hopeless(error) or isinstance(error, AttributeError):
            return f"This system has no SocketCAN; choose another --interface. {_NO_HARDWARE}"
        if channel.startswith("vcan"):
            command = f"ip link add {channel} up type vcan"
        else:
            command = f"ip link set {channel} up type can bitrate {config.bitrate} restart-ms 100"
        return f"See `ip link` for what there is, or try `sudo {command}`. {_NO_HARDWARE}"
    if config.interface != "slcan":
        return f"Check that the adapter is plugged in and its {config.interface} driver installed."
    if channel.startswith("socket://"):
        return f"Is `bms-hil plant --serve {channel.removeprefix('socket://')}` running?"
    if channel.startswith("rfc2217://"):
        return (
            "Is the server running, with no other client? If so, try ?ign_set_control at the end."
        )
    return (
        "The channel is a serial port, such as /dev/ttyACM0 or COM3, or socket://HOST:PORT. "
        "`python -m serial.tools.list_ports` lists the ports; on Linux, using one takes "
        "membership of its group, often dialout."
    )
