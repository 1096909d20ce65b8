"""The `bms` command. Each subcommand has a file, and imports what is heavy only when it runs."""

from bms.cli.common import build_app, run_app

COMMANDS = ("run", "monitor", "faults", "clear", "replay", "characterize", "zones", "init", "check")


def main() -> None:
    run_app(build_app("bms", __name__, COMMANDS, "Manage an energy store over CAN."))
