"""`bms faults`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from bms.cli.common import ChannelOption, InterfaceOption, say
from bms.cli.daemon_options import StateOption, WhichConfigOption, find_daemon
from bms.errors import InputError

if TYPE_CHECKING:
    from bms.daemon.address import Address


def faults(
    config: WhichConfigOption = None,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    state: StateOption = None,
) -> None:
    """Print the daemon's trips with their values and logs, and the faults that are active now."""
    from bms.daemon.history import folder_of, read_trips

    daemon, path = find_daemon(config, interface, channel, state)
    trips = list(read_trips(path))
    if state and not (trips or daemon or path.is_file()):
        raise InputError(f"{state}: there is no such state file")
    say(f"{len(trips) or 'No'} trip(s) in {folder_of(path)}")
    for trip in trips:
        if isinstance(trip, str):
            say(f"warning: {trip}")
            continue
        say(datetime.fromtimestamp(trip.time_s).astimezone().isoformat(" ", "milliseconds"))
        for text in trip.faults.values():
            say(f"  {text}")
        say(f"  status: {trip.status}")
        say(f"  frames: {trip.log or 'not kept'}")
    if daemon:
        _say_active(daemon)
    else:
        say("Its daemon is not running.")
        for other in [] if trips or state else _with_trips(path.parent):
            say(f"There are trips for --state {other}")


def _say_active(daemon: "Address") -> None:
    from bms.daemon.client import NoAnswerError, ask

    try:
        active = ask(daemon, "faults")["active"]
    except NoAnswerError as error:
        say(f"warning: the daemon on {daemon.bus}: {error}")
        return
    for name, detail in active.items():
        say(f"active now: {name}, raised as {detail}")
    if not active:
        say("No fault is active now.")


def _with_trips(folder: Path) -> list[Path]:
    return sorted(path.with_suffix("") for path in folder.glob("*.trips"))
