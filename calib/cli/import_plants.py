"""`calib import plants`."""

from typing import Annotated

from typer import Option

import calib
from calib.cli.importing import (
    Files,
    Folder,
    IgnoreLabels,
    KeepCountries,
    MapLabels,
    Unit,
    app,
    show_import,
)


@app.command()
def plants(
    files: Files,
    out: Folder,
    industry: Annotated[
        str | None,
        Option("--industry", metavar="NAME", help="The industry, where the file gives none."),
    ] = None,
    unit: Unit = None,
    from_year: Annotated[
        int | None,
        Option(
            "--from", metavar="Y", help="First year. Default: when closures start to be listed."
        ),
    ] = None,
    to_year: Annotated[
        int | None,
        Option("--to", metavar="Y", help="Last year. Default: the list's last whole year."),
    ] = None,
    keep_countries: KeepCountries = False,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """Lists of plants, to retirements.csv.

    Give a table of country, industry, capacity, start year and closing year, or Global Energy
    Monitor's two workbooks of iron units and steel plants.

    Example: calib import plants iron_units.xlsx steel_plants.xlsx --out data
    """
    show_import(calib.import_plants(**locals()), out)
