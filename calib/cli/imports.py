"""`calib import` and its commands."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import calib
from calib.cli import terminal

if TYPE_CHECKING:
    from calib.api.imports import ImportResult

app = Typer(
    help="Add downloaded files to a dataset folder.",
    epilog="Example: calib import iea balances.csv --unit ktoe --out data",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Files = Annotated[list[Path], Argument(metavar="FILE", help="The files, as downloaded.")]
Folder = Annotated[
    Path, Option("--out", metavar="DIR", help="The dataset folder to add to, or to start.")
]
Unit = Annotated[
    str | None, Option("--unit", metavar="UNIT", help="The unit, where the file gives none.")
]
Sector = Annotated[
    str | None,
    Option("--sector", metavar="NAMES", help="Such as buildings, road or all. Default: industry."),
]
KeepCountries = Annotated[
    bool, Option("--keep-countries", help="Make each country a region of its own.")
]
MapLabels = Annotated[
    list[str] | None,
    Option("--map", metavar="LABEL=MEANING", help="Read a label as a known one. May be repeated."),
]
IgnoreLabels = Annotated[
    list[str] | None,
    Option("--ignore", metavar="LABEL", help="Leave out a label's rows. May be repeated."),
]

_MOST_LABELS = 4


def show_import(result: "ImportResult", out: Path) -> None:
    from targets.importers.steps.log import listing
    from targets.schemas import SCHEMAS

    for name, schema in SCHEMAS.items():
        if len(table := getattr(result.dataset, name)) and "year" in table:
            count = len(table.drop_duplicates(list(schema.keys)))
            span = f"{table['year'].min()}-{table['year'].max()}"
            regions = listing(list(table["region"].unique()), _MOST_LABELS)
            terminal.show(f"{name}.csv: {count} series, {span}, for {regions}", style="bold")
    terminal.show("\nMapped", style="bold")
    for kind, rows in result.mapped.groupby("kind"):
        labels, plural = list(rows["label"].unique()), f"{str(kind).removesuffix('s')}s"
        if len(rows) <= 2:
            _show_item("; ".join(rows["label"] + " to " + rows["to"]))
        else:
            what = labels[0] if len(labels) == 1 else f"{len(labels)} {plural}"
            _show_item(f"{what} to {listing(sorted(rows['to'].unique()), 18)}")
    if len(result.left_out):
        terminal.show("Left out", style="bold")
    for (of, reason), rows in result.left_out.groupby(["kind", "reason"], sort=False):
        _show_item(f"{reason} ({of}): {listing(list(rows['label']), _MOST_LABELS)}")
    terminal.show_notes(result.notes, everything=True)
    terminal.show(f"Added to {out}. Every label and gap is in {result.log_name}.")


def _show_item(text: str) -> None:
    terminal.show(textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="    "))


@app.command()
def iea(
    files: Files,
    out: Folder,
    sector: Sector = None,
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


@app.command()
def un(
    files: Files,
    out: Folder,
    sector: Sector = None,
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
