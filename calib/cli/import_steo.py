"""`calib import steo`."""

from typing import Annotated

from typer import Option

import calib
from calib.cli.importing import Files, Folder, KeepCountries, app, show_import


@app.command()
def steo(
    files: Files,
    out: Folder,
    keep_countries: KeepCountries = False,
    link: Annotated[
        bool,
        Option("--link/--no-link", help="Scale each edition to meet the next where they overlap."),
    ] = True,
) -> None:
    """Short-Term Energy Outlook workbooks, to totals.csv.

    Example: calib import steo STEO_m.xlsx --out data
    """
    show_import(calib.import_steo(**locals()), out)
