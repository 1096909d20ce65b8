"""`bms clear`."""

import sys

import typer

from bms.cli.common import ChannelOption, InterfaceOption, say
from bms.cli.daemon_options import StateOption, WhichConfigOption, find_daemon
from bms.errors import InputError


def clear(
    config: WhichConfigOption = None,
    interface: InterfaceOption = None,
    channel: ChannelOption = None,
    state: StateOption = None,
) -> None:
    """End the running daemon's latched faults whose cause is gone. Exits 1 if a fault stays."""
    from bms.daemon.client import NoAnswerError, ask

    daemon, _ = find_daemon(config, interface, channel, state)
    if daemon is None:
        raise InputError(
            f"no daemon is running{f' with {state}' if state else ' for these settings'}. Only a "
            "running one can tell that a cause is gone; for another user's, pass its --state"
        )
    try:
        answer = ask(daemon, "clear")
    except NoAnswerError as error:
        print(f"error: the daemon on {daemon.bus}: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    for name in answer["ended"]:
        print(f"ended: {name}")
    for name, detail in answer["active"].items():
        say(f"stays: {name}, raised as {detail}")
    if answer["active"]:
        print("A fault ends only once its cause is gone, and its input can be read.")
        raise typer.Exit(1)
    print("No fault is active.")
