"""The `gnomp-radar` command. Each sub-command imports what is slow to load only when it runs."""

import sys
from importlib import import_module
from typing import Annotated

import typer

from radar_io import errors
from radar_io.errors import InputError
from service.runtime.logs import log_for_command

# Each is a function in the module of the same name.
COMMANDS = (
    "demo",
    "serve",
    "capture",
    "listen",
    "doctor",
    "replay",
    "process",
    "track",
    "plot",
    "inspect",
    "design",
    "convert",
    "simulate",
    "calibrate",
    "align",
    "keys",
)

app = typer.Typer(
    no_args_is_help=True, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False
)
for name in COMMANDS:
    app.command()(getattr(import_module(f"{__name__}.{name}"), name))


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"gnomp-radar {version('gnomp-radar')}")
        raise typer.Exit


@app.callback()
def _start(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Real-time FMCW radar processing from samples of 1 to 3 bits."""
    errors.is_command_line = True
    log_for_command()


def main() -> None:
    try:
        app()
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {error.filename}: {error.strerror}." if error.filename else f"Error: {error}")
