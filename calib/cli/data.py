"""`calib data`."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from calib.cli import options, terminal
from model.vocabulary import MEMBERS, REGIONS

if TYPE_CHECKING:
    import pandas as pd

    from calib.api.data import DataResult
    from targets.dataset import Dataset

_MOST_CELLS_LISTED = 16
_MOST_FINDINGS_BESIDE_GRID = 3
# Short enough for twelve columns on a screen of 80.
_HEADINGS = {
    "basic_chemicals": "bchem",
    "refining": "refin",
    "nonferrous": "nonfe",
    "minerals": "miner",
    "other_chemicals": "ochem",
    "other_manufacturing": "oman",
    "agriculture": "agri",
    "construction": "const",
    "extraction": "extr",
    "residential": "resid",
    "commercial": "comm",
    "other_transport": "otran",
}


def data(
    data: options.Data = None,
    region: options.Region = None,
    industry: options.Industry = None,
    sector: options.Sector = None,
    export: Annotated[
        Path | None, Option("--export", metavar="DIR", help="Write a copy to edit to this folder.")
    ] = None,
) -> None:
    """Check a dataset, and show its coverage, gaps and suspected breaks.

    Example: calib data --region CHI --export china
    """
    from calib.api.data import data as check_data

    result = check_data(
        data=data, region=region or "all", industry=industry or "all", sector=sector
    )
    written = result.write(export) if export else []
    _show(result, everything=not region)
    if data is None and not (region or industry or sector or export):
        _show_builtins()
    terminal.show_notes(result.notes, everything=True)
    if written:
        terminal.show_written(written)


def _show(result: "DataResult", *, everything: bool) -> None:
    cells = result.cells
    if cells.empty:
        terminal.show("No cell has consumption rows.")
        return
    count = "1 cell has" if len(cells) == 1 else f"{len(cells)} cells have"
    span = f"{cells['first_year'].min()}-{cells['last_year'].max()}"
    terminal.show(f"{count} history, {span}", style="bold")
    if len(cells) <= _MOST_CELLS_LISTED:
        terminal.show_table(_listing(cells))
        most = None
    else:
        terminal.show("Years with output and complete consumption:")
        _show_grid(cells)
        most = _MOST_FINDINGS_BESIDE_GRID
        absent = [region for region in REGIONS if region not in set(cells["region"])]
        if absent and everything and cells["region"].isin(REGIONS).all():
            terminal.show(f"No history: {', '.join(absent)}")

    gaps = result.gaps.groupby(["region", "series", "years"], sort=False)["industry"]
    lines = [
        f"{region} {_industries(list(industries))}: no {series} in {years}"
        for (region, series, years), industries in gaps
    ]
    _show_findings("Gaps", lines, most)
    _show_breaks(result, most)
    _show_other_evidence(result.dataset)


def _show_breaks(result: "DataResult", most: int | None) -> None:
    listed: Any = result.dataset.breaks.set_index(["region", "industry", "year"])["reason"]
    lines = [
        f"{region} {industry} in {year}: {reason or 'no reason given'}"
        for (region, industry, year), reason in listed.items()
    ]
    if lines:
        _show_findings("Breaks that the dataset lists", lines, most)
    lines = [
        f"{row.region} {row.industry}: intensity times {row.factor:.2f} in {row.year}"
        for row in result.breaks.itertuples()
        if (row.region, row.industry, row.year) not in listed.index
    ]
    _show_findings("Other suspected breaks" if len(listed) else "Suspected breaks", lines, most)


def _show_other_evidence(dataset: "Dataset") -> None:
    parts = []
    if len(rows := dataset.retirements):
        count = len(rows.drop_duplicates(["region", "industry"]))
        cells = "1 cell" if count == 1 else f"{count} cells"
        parts.append(f"Retirements: {cells}, {rows['year'].min()}-{rows['year'].max()}.")
    if len(rows := dataset.intensities):
        count = rows["product"].nunique()
        products = "1 product" if count == 1 else f"{count} products"
        parts.append(f"Intensities: {products}, {rows['year'].min()}-{rows['year'].max()}.")
    if len(rows := dataset.vehicles):
        parts.append(f"Vehicles: {rows['year'].min()}-{rows['year'].max()}.")
    if len(rows := dataset.outlooks):
        sources = ", ".join(source or "unnamed" for source in rows["source"].unique())
        parts.append(f"Outlooks: {sources}, to {rows['year'].max()}.")
    for line in textwrap.wrap(" ".join(parts), 80):
        terminal.show(line)


def _show_builtins() -> None:
    from targets.builtin import BUILTINS, OFFERED

    terminal.show("Built-in datasets, for --data:", style="bold")
    for name in OFFERED:
        terminal.show(f"  {name:<10}{BUILTINS[name].good_for}")


def _listing(cells: "pd.DataFrame") -> "pd.DataFrame":
    listing = cells.assign(
        years=cells["first_year"].astype(str) + "-" + cells["last_year"].astype(str),
        usable=cells["usable_years"],
        fuels=[len(fuels.split()) for fuels in cells["fuels"]],
    )
    return listing[["region", "industry", "years", "usable", "fuels", "output_unit"]]


def _show_grid(cells: "pd.DataFrame") -> None:
    years = cells.set_index(["region", "industry"])["usable_years"].to_dict()
    industries = [name for name in MEMBERS if name in set(cells["industry"])]
    width = max(map(len, cells["region"]))
    terminal.show(" " * width + "".join(f"{_HEADINGS.get(name, name):>6}" for name in industries))
    for region in cells["region"].unique():
        counts = "".join(f"{years.get((region, name), '-'):>6}" for name in industries)
        terminal.show(f"{region:<{width}}{counts}")


def _industries(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 2 else f"({len(names)} industries)"


def _show_findings(title: str, lines: list[str], most: int | None) -> None:
    terminal.show(f"{title}: {len(lines) or 'none'}", style="bold")
    for line in lines[:most]:
        terminal.show(f"  {line}")
    if most is not None and len(lines) > most:
        terminal.show(f"  and {len(lines) - most} more; name one --region to see all of its own")
