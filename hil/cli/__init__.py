"""The `bms-hil` command."""

from bms.cli.common import build_app, run_app

COMMANDS = ("demo", "plant", "scenario", "campaign", "validate")


def main() -> None:
    run_app(build_app("bms-hil", __name__, COMMANDS, "Run the BMS against an emulated plant."))
