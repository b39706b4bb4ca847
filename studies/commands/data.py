"""Checking a dataset, step by step: open it, choose the cells, and list what they have and lack."""

from dataclasses import dataclass
from itertools import product

import pandas as pd

from model.errors import InputError
from model.notes import Note
from model.sectors import OUTPUT, SECTOR_OF
from model.vocabulary import MEMBERS
from studies.commands import DataLike, PathLike
from targets import coverage
from targets.benchmarking.constraints import constraint_files
from targets.builtin import builtin_source, is_default, suggest_cells
from targets.dataset import COLUMNS, Dataset
from targets.history import cell_histories
from targets.reading import REQUIRED
from targets.sectors import members_in, within_sectors
from targets.selection import ALL, NameList, select_members, select_regions


@dataclass(frozen=True, eq=False, kw_only=True)
class DataOptions:
    data: DataLike | None
    region: NameList
    industry: NameList
    sector: NameList | None
    export: PathLike | None


@dataclass(frozen=True, eq=False, kw_only=True)
class DataOutcome:
    notes: tuple[str, ...]
    dataset: Dataset
    cells: pd.DataFrame
    gaps: pd.DataFrame
    breaks: pd.DataFrame


def run_data(options: DataOptions, whole: Dataset) -> DataOutcome:
    if not whole.files and not isinstance(options.data, Dataset):
        raise InputError(
            f"{options.data}: no tables. A dataset has consumption.csv and output.csv."
        )
    dataset, suggestions = _chosen_part(whole, options)
    histories = list(cell_histories(dataset).values())
    notes = [*_remarks(dataset), *dataset.notes, *suggestions]
    if options.export is not None and whole.location:
        for path in constraint_files(whole.location):
            sheet = "The sheet constraints of " if path == whole.location else ""
            notes.append(f"{sheet}{path.name} is not exported; copy it if you need it.")
    return DataOutcome(
        notes=tuple(notes),
        dataset=dataset,
        cells=coverage.coverage_table(histories),
        gaps=coverage.list_gaps(histories),
        breaks=coverage.list_breaks(histories),
    )


def _chosen_part(dataset: Dataset, options: DataOptions) -> tuple[Dataset, list[str]]:
    """With the default data, also a note on where to find the chosen cells that it lacks."""
    region, industry = options.region, options.industry
    is_builtin = builtin_source(dataset) and not isinstance(options.data, Dataset)
    if industry == ALL and not (options.sector or is_builtin):
        industries = MEMBERS  # the user's own rows are all shown
    else:
        named = None if options.sector and industry == ALL else industry
        industries = select_members(named, options.sector, members_in(dataset))
    dataset = within_sectors(dataset, industries)
    if (region, industry, options.sector) == (ALL, ALL, None):
        return dataset, []
    suggest = is_default(options.data, dataset)
    with_world = ("outlooks", "intensities", "load_blocks", "technologies", "unit_costs")
    labels = pd.concat(
        getattr(dataset, name)["region"] for name in COLUMNS if name not in with_world
    )
    regions = select_regions(region, sorted(labels.unique()))
    chosen = coverage.subset(dataset, regions, industries)
    present = cell_histories(chosen) if suggest else ()
    lacking = [cell for cell in product(regions, industries) if cell not in present]
    suggestions = suggest_cells(lacking) if suggest else []
    if chosen.consumption.empty and not dataset.consumption.empty:
        cause = (
            "The chosen cells have no history. Without --region and --industry, "
            "`calib data` shows which cells have."
        )
        raise InputError(" ".join([cause, *suggestions]))
    return chosen, suggestions


def _remarks(dataset: Dataset) -> list[str]:
    builtin = builtin_source(dataset)
    remarks: list[str] = [builtin.caveat] if builtin else []
    drivers = {name for member in members_in(dataset) for name in SECTOR_OF[member].drivers}
    needed = {OUTPUT if name == OUTPUT else "macro" for name in drivers} or REQUIRED
    if absent := [name for name in sorted(needed) if getattr(dataset, name).empty]:
        remarks.append(f"A fit also needs rows in: {', '.join(f'{name}.csv' for name in absent)}.")
    if dataset.prices.empty:
        remarks.append("There are no prices, so they count as flat.")
    assumed = dataset.prices[dataset.prices["basis"] == "assumed"]
    for fuel, rows in assumed.groupby("fuel"):
        regions = ", ".join(rows["region"].unique())
        text = f"The price of {fuel} is assumed, not measured, in {regions}."
        remarks.append(Note(text, "Assumed prices"))
    return remarks
