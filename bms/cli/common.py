"""What the subcommands of `bms` and `bms-hil` share."""

import codecs
import importlib
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from bms.common.files import printable
from bms.errors import InputError

ConfigOption = Annotated[
    str, typer.Option("--config", "-c", metavar="FILE|PRESET", help="A config file or a preset.")
]
InterfaceOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="A python-can interface; default: the config's.")
]
ChannelOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="Its channel; default: the config's.")
]
BitrateOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Bit/s; default: the config's.")
]
ReportOption = Annotated[
    Path | None, typer.Option(metavar="FILE.html", help="Write a page with zoomable plots.")
]
_PLAIN = {"Ω": "Ohm", "µ": "u", "°": "deg", "±": "+-", "×": "x", "−": "-", "–": "-", "²": "^2"}
DEFAULT_CONFIG = "hess42"


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _without_python_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _without_python_types(super().get_params(ctx))


def _without_python_types(params: list[Any]) -> list[Any]:
    """The help would show <bool> beside a flag, and <list[str]> beside an argument."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = ""
        elif param.param_type_name == "argument":
            param.display_type_rich = lambda ctx: None
    return params


def build_app(name: str, package: str, commands: Sequence[str], summary: str) -> typer.Typer:
    """Only the subcommand that was asked for is imported, to keep the daemon's start short."""
    app = typer.Typer(
        name=name,
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
    )

    @app.callback(help=summary)
    def _options(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Print the version.")
        ] = False,
    ) -> None:
        pass

    for command in [c for c in commands if c in sys.argv[1:2]] or commands:
        app.command(cls=_Command)(getattr(importlib.import_module(f"{package}.{command}"), command))
    return app


def _spelt(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_PLAIN.get(c, "?") for c in error.object[error.start : error.end]), error.end


def run_app(app: typer.Typer) -> None:
    # Redirected on Windows, output is in a code page that lacks some of our characters.
    codecs.register_error("spelt", _spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt")
    try:
        app()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except BrokenPipeError:
        # The reader has had enough, as `head` does; Python must not flush into the pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(text: str) -> None:
    """Prints a line that may hold text from a file or the bus."""
    print(printable(text, 2000), flush=True)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("hess-bms"))
        raise typer.Exit
