"""`calib import un`."""

from typing import Annotated

from typer import Option

import calib
from calib.cli import terminal
from calib.cli.importing import (
    Files,
    Folder,
    IgnoreLabels,
    KeepCountries,
    MapLabels,
    app,
    show_import,
)


@app.command()
def un(
    files: Files,
    out: Folder,
    keep_countries: KeepCountries = False,
    borrow: Annotated[
        bool,
        Option("--borrow", help="Take missing output, prices and GDP from the built-in un data."),
    ] = False,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """UN Energy Statistics Database, to consumption.csv and totals.csv.

    It is free, and covers every country. Refinery throughput goes to output.csv, and changes in
    reporting to breaks.csv.

    Example: calib import un india.xml --borrow --out data
    """
    arguments = dict(locals())
    with terminal.progress_bar() as progress:
        result = calib.import_un(**arguments, progress=progress)
    show_import(result, out)
