"""What the commands of `calib import` share: their group, options and summary."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

from calib.cli import terminal

if TYPE_CHECKING:
    from calib.api.importing import ImportResult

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
    from targets.importers.account import listing
    from targets.schemas import SCHEMAS

    for name, schema in SCHEMAS.items():
        if len(table := getattr(result.dataset, name)):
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
    terminal.show_notes(result.notes, most=None)
    terminal.show(f"Added to {out}. Every label and gap is in {result.log_name}.")


def _show_item(text: str) -> None:
    terminal.show(textwrap.fill(text, 80, initial_indent="  ", subsequent_indent="    "))
