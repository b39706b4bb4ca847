"""The command line. Nothing here imports a numerical library until a command runs."""

import atexit
import errno
import gc
import sys
from typing import Annotated

import typer

from calib.cli import (
    benchmark,
    compare,
    data,
    fit,
    hindcast,
    imports,
    project,
    sensitivity,
    terminal,
    uncertainty,
)
from calib.version import __version__
from model.errors import CalibError, InputError

app = typer.Typer(
    help="Calibrate EIA's World Industrial Model, and say how far the result can be trusted.",
    epilog="Example: calib fit --region CHI --industry steel",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(fit.fit)
app.command()(project.project)
app.command()(compare.compare)
app.command()(hindcast.hindcast)
app.command()(uncertainty.uncertainty)
app.command()(sensitivity.sensitivity)
app.command()(data.data)
app.command()(benchmark.benchmark)
app.add_typer(imports.app, name="import")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"calib {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    terminal.set_up()


def main() -> None:
    """Exit with 0 on success, 2 for bad input, 1 for any other failure and 130 for Ctrl-C."""
    # Searching the libraries' objects for cycles, as they load and at exit, is time wasted.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="calib")
    except (CalibError, OSError) as error:
        no_room = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG)
        advice = ". Make room on the disk and give the same command; a search then resumes."
        terminal.show_error(f"{error}{advice if no_room else ''}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except MemoryError:
        terminal.show_error("Out of memory. Choose fewer cells, samples or years.")
        sys.exit(1)
