"""`calib import iea` and its kin."""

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
    Unit,
    app,
    show_import,
)


@app.command()
def iea(
    files: Files,
    out: Folder,
    unit: Unit = None,
    boundary: Annotated[
        str,
        Option(
            "--boundary",
            metavar="integrated|final",
            help="Steel with its blast furnaces and coke ovens, or final consumption alone.",
        ),
    ] = "integrated",
    keep_countries: KeepCountries = False,
    borrow: Annotated[
        bool,
        Option("--borrow", help="Take missing output, prices and GDP from the reference data."),
    ] = False,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """IEA World Energy Balances, to consumption.csv and totals.csv.

    Example: calib import iea balances.csv --unit ktoe --borrow --out data
    """
    arguments = dict(locals())
    with terminal.progress_bar() as progress:
        result = calib.import_iea(**arguments, progress=progress)
    show_import(result, out)


@app.command()
def ies(
    files: Files,
    out: Folder,
    keep_countries: KeepCountries = False,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """EIA's International Energy Statistics, to totals.csv.

    Example: calib import ies INT-Export.csv --out data
    """
    show_import(calib.import_ies(**locals()), out)


@app.command()
def ieo(
    files: Files,
    out: Folder,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """GDP of the International Energy Outlook, to macro.csv.

    Example: calib import ieo gdp.csv --out data
    """
    show_import(calib.import_ieo(**locals()), out)


@app.command()
def output(
    files: Files,
    out: Folder,
    unit: Unit = None,
    ppp: Annotated[
        bool, Option("--ppp", help="Convert money from market rates to purchasing power parity.")
    ] = False,
    keep_countries: KeepCountries = False,
    mapping: MapLabels = None,
    ignore: IgnoreLabels = None,
) -> None:
    """Gross output by country and sector, to output.csv.

    Example: calib import output sectors.csv --unit "million 2015 USD" --out data
    """
    show_import(calib.import_output(**locals()), out)
