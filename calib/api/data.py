"""`calib.data`: what a dataset covers, and a copy of it to edit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from calib.api.inputs import DataLike
from calib.results import Content, PathLike, Result, RunRecord, encode
from model.errors import InputError
from targets import coverage
from targets.benchmarking.constraints import constraint_files
from targets.builtin import CREDITS_FILE, builtin_source, open_dataset
from targets.dataset import COLUMNS, Dataset
from targets.history import cell_histories
from targets.reading import NOTES_FILE, REQUIRED, table_files
from targets.selection import ALL, NameList, select_industries, select_regions


@dataclass(frozen=True, eq=False, kw_only=True)
class DataResult(Result):
    dataset: Dataset
    """The chosen part of the dataset, checked and in the model's names and units."""
    cells: pd.DataFrame
    """region, industry, first_year, last_year, usable_years, fuels, output_unit"""
    gaps: pd.DataFrame
    """region, industry, series, years"""
    breaks: pd.DataFrame
    """region, industry, year, factor (of energy intensity over the year before)"""

    def write(self, folder: PathLike) -> list[Path]:
        """Export the dataset. A copy is there to be edited, so one that differs is left alone."""
        folder = Path(folder)
        if folder.is_dir():
            files = self._files()
            present = [path for paths in table_files(folder).values() for path in paths]
            present += [folder / name for name in files if (folder / name).exists()]
            for path in present:
                if path.name not in files or path.read_bytes() != encode(files[path.name]):
                    raise InputError(f"{path} is there already. Export to a new folder.")
        return super().write(folder)

    def _files(self) -> Mapping[str, Content]:
        return dataset_files(self.dataset)


def dataset_files(dataset: Dataset) -> dict[str, Content]:
    """A dataset as the files of a folder that `--data` opens."""
    files: dict[str, Content] = {}
    for name in COLUMNS:
        table: pd.DataFrame = getattr(dataset, name)
        if name == "consumption" and (table["use"] == "fuel").all():
            table = table.drop(columns="use")
        if name == "output" and (table["basis"] == "").all():
            table = table.drop(columns="basis")
        if len(table):
            files[f"{name}.csv"] = table
    # A note on the rows of a file says nothing about its copy.
    sources = tuple(path.name for path in dataset.files.values())
    if notes := [note for note in dataset.notes if not note.startswith(sources)]:
        files[NOTES_FILE] = "".join(f"{note}\n" for note in notes)
    if builtin := builtin_source(dataset):
        files[CREDITS_FILE] = builtin.credits.read_bytes()
    return files


def data(
    *,
    data: DataLike | None = None,
    region: NameList = ALL,
    industry: NameList = ALL,
    export: PathLike | None = None,
) -> DataResult:
    """Check a dataset, and list its coverage, gaps and suspected breaks.

    `data` is a folder, which may still lack tables; the default is the reference data. `export`
    is a folder that receives the chosen cells as tidy CSV files.
    """
    dataset = _open(data)
    files = dataset.files
    if (region, industry) != (ALL, ALL):
        dataset = _choose(dataset, region, industry)
    histories = list(cell_histories(dataset).values())
    source = "tables" if isinstance(data, Dataset) else data
    options = {"data": source, "region": region, "industry": industry}
    notes = [*_remarks(dataset), *dataset.notes]
    if export is not None and "consumption" in files:
        uncopied = constraint_files(files["consumption"].parent)
        notes += [f"{path.name} is not exported; copy it if you need it." for path in uncopied]
    result = DataResult(
        run=RunRecord.of("data", options, files),
        notes=tuple(notes),
        dataset=dataset,
        cells=coverage.describe_cells(histories),
        gaps=coverage.list_gaps(histories),
        breaks=coverage.list_breaks(histories),
    )
    if export is not None:
        result.write(export)
    return result


def _open(data: DataLike | None) -> Dataset:
    dataset = open_dataset(data, required=())
    if not dataset.files and not isinstance(data, Dataset):
        raise InputError(f"{data}: no tables. A dataset has consumption.csv and output.csv.")
    return dataset


def _choose(dataset: Dataset, region: NameList, industry: NameList) -> Dataset:
    labels = pd.concat(getattr(dataset, name)["region"] for name in COLUMNS if name != "outlooks")
    regions = select_regions(region, sorted(labels.unique()))
    chosen = coverage.subset(dataset, regions, select_industries(industry))
    if chosen.consumption.empty and not dataset.consumption.empty:
        raise InputError(
            "The chosen cells have no history. Without --region and --industry, "
            "`calib data` shows which cells have."
        )
    return chosen


def _remarks(dataset: Dataset) -> list[str]:
    builtin = builtin_source(dataset)
    remarks: list[str] = [builtin.caveat] if builtin else []
    if absent := [name for name in REQUIRED if getattr(dataset, name).empty]:
        remarks.append(f"A fit also needs rows in: {', '.join(f'{name}.csv' for name in absent)}.")
    assumed = dataset.prices[dataset.prices["basis"] == "assumed"]
    for fuel, rows in assumed.groupby("fuel"):
        regions = ", ".join(rows["region"].unique())
        remarks.append(f"The price of {fuel} is assumed, not measured, in {regions}.")
    return remarks
