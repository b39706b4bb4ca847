"""`calib.data`: what a dataset covers, and a copy of it to edit."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from calib.results.result import Content, PathLike, Result, RunRecord, encode
from model.errors import InputError
from model.notes import Note
from studies.commands import DataLike
from studies.commands.data import DataOptions, DataOutcome, run_data
from studies.commands.record import as_recorded
from targets.builtin import CREDITS_FILE, builtin_source, open_dataset
from targets.dataset import COLUMNS, Dataset
from targets.reading import NOTES_FILE, table_files
from targets.sectors import asks_beyond_industry
from targets.selection import ALL, NameList


@dataclass(frozen=True, eq=False, kw_only=True)
class DataResult(Result, DataOutcome):
    """What `calib.data` found.

    Attributes:
        dataset: The chosen part of the dataset, checked and in the model's names and units. Any
            function takes it as `data=`.
        cells: One row a cell: region, industry, first_year, last_year, usable_years (those with
            output and a value for every fuel), fuels, output_unit.
        gaps: The series that lack values: region, industry, series, years.
        breaks: The suspected breaks, largest first: region, industry, year (the first at the new
            level), factor (energy intensity over that of the year before). Those that the dataset
            itself lists are in `dataset.breaks`.
        notes: What a reader must know, the most severe first.
        run: The options, and the hashes of the files that were read.

    Example:
        >>> calib.data(region="RUS").breaks.columns.tolist()
        ['region', 'industry', 'year', 'factor']
    """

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
        if name in ("output", "retirements") and (table["basis"] == "").all():
            table = table.drop(columns="basis")
        if name == "retirements":
            table = table.astype({"plants": "Int64"})
        if len(table):
            files[f"{name}.csv"] = table
    if notes := [note for note in dataset.notes if not Note.of(note).is_about_file]:
        files[NOTES_FILE] = "".join(f"{note}\n" for note in notes)
    if builtin := builtin_source(dataset):
        files[CREDITS_FILE] = builtin.credits.read_bytes()
    return files


def data(
    *,
    data: DataLike | None = None,
    region: NameList = ALL,
    industry: NameList = ALL,
    sector: NameList | None = None,
    export: PathLike | None = None,
) -> DataResult:
    """Check a dataset, and list its coverage, gaps and suspected breaks.

    Args:
        data: A folder, which may still lack tables; a `Dataset`; or the name of a built-in one:
            `"reference"` (the default), `"un"` (all regions, to 2022) or `"countries"`. A folder
            of such a name wins.
        region: One name, a comma list, a list of names or `"all"`.
        industry: Likewise.
        sector: Sectors or their members. Without it, a built-in dataset shows industry alone.
        export: A folder that receives the chosen cells as tidy CSV files. A table that is there
            already and differs is never replaced.

    Returns:
        A `DataResult`.

    Raises:
        InputError: With every problem that the tables have.

    Example:
        >>> found = calib.data(data="un", region="India", industry="steel")
        >>> found.cells[["region", "industry", "last_year", "output_unit"]]
          region industry  last_year output_unit
        0    IND    steel       2022          Mt
    """
    options = DataOptions(**locals())
    dataset = open_dataset(data, required=(), sectors=asks_beyond_industry(industry, sector))
    run = RunRecord.of("data", as_recorded(options), dataset.files)
    return DataResult(run=run, **vars(run_data(options, dataset)))._written_to(export)
