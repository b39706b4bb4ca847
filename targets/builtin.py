"""The datasets that ship with the package, and what `--data NAME` means."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity, name_cells
from model.vocabulary import did_you_mean
from targets.dataset import REFERENCE_FOLDER, Dataset
from targets.history import CellKey, History, cell_histories, year_ranges
from targets.reading import REQUIRED, read_dataset, read_unchecked
from targets.sectors import beyond_industry
from targets.selection import NameList, Selection, select_cells

CREDITS_FILE = "README.md"
DEFAULT = "reference"
SECTORS_FOLDER = "sectors"
_FOLDER = Path(__file__).with_name("datasets")
_MOST_CELLS_NAMED = 3


@dataclass(frozen=True)
class Builtin:
    name: str
    folder: Path
    credits: Path
    good_for: str

    @property
    def caveat(self) -> Note:
        subject, option = f"`{self.name}`", f" --data {self.name}"
        if self.name == DEFAULT:
            subject, option = DEFAULT, ""
        return Note(
            f"The {subject} data are compiled from third parties' copies of public statistics, "
            "not from the IEA's balances. They were not compared with the publishers' own "
            "downloads, and their terms of reuse were not confirmed. "
            f"`calib data{option} --export DIR` gives their sources and limits.",
            "Sources",
            Severity.INFO,
        )


BUILTINS = {
    DEFAULT: Builtin(
        DEFAULT,
        REFERENCE_FOLDER,
        REFERENCE_FOLDER / CREDITS_FILE,
        "default; most cells to 2014; best for branches of CHI, IND and BRZ",
    ),
    **{
        name: Builtin(name, _FOLDER / name, _FOLDER / CREDITS_FILE, good_for)
        for name, good_for in {
            "un": "all 16 regions to 2022; for fitting and projecting the world",
            "un-0.2": "`un` as in release 0.2; for repeating its results",
            "countries": "65 countries, unbroken series; for priors and hindcasts",
            "economies": "output and GDP of 64 economies; for learning how output grows",
        }.items()
    },
}
OFFERED = (DEFAULT, "un", "countries", "un-0.2")
"""Those that `--data` takes: the ones with consumption."""
AS_IN_0_2 = {"un": "un-0.2"}
"""What a name meant in release 0.2, and so means in what that stored."""


def read_builtin(name: str, *, sectors: bool = False) -> Dataset:
    """One of the shipped datasets, whatever the working folder holds.

    The rows of the `sectors` beyond industry are in files of their own, read only on request.
    """
    if name not in BUILTINS:
        raise InputError(f"No built-in dataset is named '{name}'.{did_you_mean(name, BUILTINS)}")
    dataset = read_unchecked(folder := BUILTINS[name].folder)
    if not sectors:
        return dataset
    more = read_unchecked(folder / SECTORS_FOLDER)
    tables = {
        table: pd.concat([getattr(dataset, table), getattr(more, table)], ignore_index=True)
        for table in more.files
    }
    files = {f"{SECTORS_FOLDER}/{table}": path for table, path in more.files.items()}
    return replace(dataset, **tables, files={**dataset.files, **files})


def open_dataset(
    data: str | os.PathLike[str] | Dataset | None,
    *,
    required: Collection[str] = REQUIRED,
    sectors: bool = False,
) -> Dataset:
    """What `data` stands for: itself, a folder, a workbook, or else a built-in dataset."""
    if isinstance(data, Dataset):
        return data
    if data is None:
        return read_builtin(DEFAULT)
    path = Path(data)
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where access is denied)
        if (name := str(path).casefold()) in OFFERED:
            return read_builtin(name, sectors=sectors)
        if len(path.parts) == 1 and not os.path.lexists(path):
            raise InputError(
                f"{path}: no such folder or file, nor a built-in dataset ({', '.join(OFFERED)})."
            )
    if sectors:  # they need no output
        required = [name for name in required if name != "output"]
    return read_dataset(path, required=required)


def builtin_source(dataset: Dataset) -> Builtin | None:
    """The shipped dataset that this one was read from, if any."""
    folders = {path.parent for path in dataset.files.values()}
    return next((each for each in BUILTINS.values() if each.folder in folders), None)


def credits_of(table: Path | None) -> list[tuple[str, str]]:
    """If that file is a shipped one, each kind of figure in its dataset with the publisher."""
    builtin = next((b for b in BUILTINS.values() if table and b.folder == table.parent), None)
    text = builtin.credits.read_text("utf-8").replace("`", "") if builtin else ""
    section = text.partition("\n## Sources\n")[2].partition("\n## ")[0]
    rows = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:2] == "| "]
    return [(row[0], row[-1]) for row in rows[1:]]


def is_default(data: object, dataset: Dataset) -> bool:
    """Whether `data` opened the whole default data; a `Dataset` may be any part of them."""
    builtin = builtin_source(dataset)
    return builtin is not None and builtin.name == DEFAULT and not isinstance(data, Dataset)


def select_default_cells(
    histories: Mapping[CellKey, History],
    region: NameList,
    industry: NameList,
    *,
    history_needed: bool = True,
    start_year: int | None = None,
    other_years: Collection[int | None] = (),
) -> Selection:
    """As `select_cells`. `start_year` is the year that runs begin in, if the user chose one."""
    selection = select_cells(histories, region, industry, history_needed=False)
    suggestions = suggest_cells(selection.skipped)
    if history_needed and not selection.histories:
        raise InputError(" ".join([selection.why_empty, *suggestions]))
    years = {year for year in (start_year, *other_years) if year is not None}
    about_years = _suggest_years(selection.histories, years)
    last = max((history.years[-1] for history in selection.histories), default=0)
    if about_years and start_year is not None and start_year > last:
        cause = f"Cannot start from {start_year}: the history ends in {last}."
        raise InputError(" ".join([cause, *about_years]))
    return replace(selection, suggestions=(*suggestions, *about_years))


def suggest_cells(lacking: Collection[CellKey]) -> list[str]:
    """A note on those of these cells that `un` has, if it has any."""
    return _suggest_un([history.key for history in _in_un(lacking)])


def _suggest_years(histories: Collection[History], years: Collection[int]) -> list[str]:
    lacking = {
        history.key: absent
        for history in histories
        if (absent := set(years).difference(history.observed_years.tolist()))
    }
    offered = {
        history.key: present
        for history in _in_un(lacking)
        if (present := lacking[history.key].intersection(history.observed_years.tolist()))
    }
    if not offered:
        return []
    which = year_ranges([year for present in offered.values() for year in present])
    return _suggest_un(offered, f"{which} for ")


def _suggest_un(cells: Collection[CellKey], years: str = "") -> list[str]:
    names = name_cells(cells) if len(cells) <= _MOST_CELLS_NAMED else f"{len(cells)} cells"
    text = f"The dataset `un` has {years}{names}, which the reference data lack: add `--data un`."
    return [Note(text, "Other data", cells=cells)] if cells else []


def _in_un(cells: Collection[CellKey]) -> list[History]:
    if not cells:
        return []  # the usual case, in which nothing is read
    histories = cell_histories(read_builtin("un", sectors=beyond_industry(key[1] for key in cells)))
    return [
        histories[key] for key in cells if key in histories and len(histories[key].observed_years)
    ]
