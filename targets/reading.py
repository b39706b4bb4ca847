"""Read a dataset from a folder of tables, a workbook, or from frames."""

import difflib
import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.text import decode_text, read_small_file
from model.vocabulary import did_you_mean
from targets.checks import check_values, translate_labels
from targets.dataset import COLUMNS, NUMBER_TYPES, POWER_NUMBERS, REFERENCE_FOLDER, Dataset
from targets.dataset import empty_table as empty_table
from targets.files import Table, find_table, load_table, table_from_frame, table_from_sheet
from targets.jumps import note_steps
from targets.matching import note_unmatched_rows, unify_regions
from targets.schemas import SCHEMAS
from targets.workbook import Workbook

NOTES_FILE = "notes.txt"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
REQUIRED = ("consumption", "output")
# Datasets stored before these names meant anything may hold other files under them.
_KNOWN_BY_HEADER = ("breaks", "retirements", "intensities", "vehicles", "outlooks", *POWER_NUMBERS)
# What commands read or write beside a dataset's tables.
_COMPANIONS = re.compile(r"notes|readme|constraints|adjustments|factors|import[\w-]*log|~\$.*|")
NOT_READ = "Files not read"


def read_dataset(folder: Path | None = None, *, required: Collection[str] = REQUIRED) -> Dataset:
    """The checked dataset in `folder`, or the reference data. Every problem is raised at once."""
    if folder is None:
        return read_unchecked(REFERENCE_FOLDER)
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises where access is denied)
        return _read_workbook(folder, required)
    entries = _list_folder(folder)
    files, problems = {}, []
    for name, paths in table_files(folder).items():
        if len(paths) == 1:
            files[name] = paths[0]
        elif paths:
            names = " and ".join(path.name for path in paths)
            problems.append(f"{folder}: {names} could each be the {name} table. Keep one.")
        elif name in required:
            problems.append(f"{folder}: there is no {name}.csv.")
    notes = [*_read_notes(entries), *map(Note.about_file, _note_unread(entries, files))]
    loaders = {
        name: partial(load_table, path, SCHEMAS[name].layout) for name, path in files.items()
    }
    return _assemble(loaders, required, problems, notes, files)


def _read_workbook(path: Path, required: Collection[str]) -> Dataset:
    book = Workbook.read(path)
    loaders = {
        name: partial(table_from_sheet, book.sheets[name], SCHEMAS[name].layout)
        for name in COLUMNS
        if name in book.sheets
    }
    absent = [name for name in (required if loaders else REQUIRED) if name not in loaders]
    problems = [f"{path.name}: there is no sheet named {name}." for name in absent]
    problems += [note for note in book.notes if absent and Note.of(note).is_about_file]
    return _assemble(loaders, required, problems, book.notes, dict.fromkeys(loaders, path))


def read_outlooks(path: Path, notes: list[str] | None = None) -> pd.DataFrame:
    """A file laid out as `outlooks.csv`, checked. What was left out is added to `notes`."""
    loaders = {"outlooks": partial(load_table, path, SCHEMAS["outlooks"].layout)}
    dataset = _assemble(loaders, ["outlooks"], [], [], {})
    if notes is not None:
        notes += dataset.notes
    return dataset.outlooks


def dataset_from_frames(**tables: pd.DataFrame) -> Dataset:
    """Make a dataset from DataFrames, with the same checks as files get.

    Args:
        **tables: `consumption`, and any of `output`, `prices`, `processes`, `macro`, `totals`,
            `breaks`, `retirements`, `intensities`, `vehicles`, `outlooks` and those of power.
            Each has the columns
            that `Dataset` lists, with any usual names and units; years may also run across. A fit
            needs `output`.

    Returns:
        The dataset, in the model's names and units. The frames are left as they were.

    Raises:
        InputError: With every problem that was found; rows are counted from 0.

    Example:
        >>> import pandas as pd
        >>> cell = {"region": ["Kenya"], "industry": "Cement"}
        >>> dataset = calib.dataset_from_frames(
        ...     consumption=pd.DataFrame({**cell, "fuel": "Coal", "unit": "PJ", 2021: 21.1}),
        ...     output=pd.DataFrame({**cell, "unit": "kt", 2021: 9200}),
        ... )
        >>> dataset.consumption[["industry", "fuel", "year", "value", "unit"]].round(1)
           industry fuel  year  value  unit
        0  minerals   CL  2021   20.0  TBtu
    """
    problems = [] if "consumption" in tables else ["There is no consumption table."]
    loaders = {}
    for name, frame in tables.items():
        if name not in COLUMNS:
            problems.append(f"Unknown table '{name}'.{did_you_mean(name, COLUMNS)}")
        elif not isinstance(frame, pd.DataFrame):
            problems.append(f"{name} must be a DataFrame, not {type(frame).__name__}.")
        else:
            loaders[name] = partial(table_from_frame, frame, SCHEMAS[name].layout, name)
    return _assemble(loaders, ["consumption"], problems, [], {})


def table_files(folder: Path) -> dict[str, list[Path]]:
    """The files in a folder that could hold each table."""
    paths = [path for path in _list_folder(folder) if path.suffix.casefold() in SUFFIXES]
    return {
        name: [path for path in paths if _table_name(path) == name and not _why_unrelated(path)]
        for name in COLUMNS
    }


def _table_name(path: Path) -> str:
    return path.stem.strip().casefold()


def _why_unrelated(path: Path) -> str | None:
    """Why a file with the name of a table is not that table, or None if it is."""
    if (name := _table_name(path)) not in _KNOWN_BY_HEADER:
        return None
    try:
        header = find_table(path, SCHEMAS[name].layout)
    except InputError as error:
        return error.problems[0]
    headings = [cell for cell in header.row.cells if cell.strip()]
    if name == "breaks" and "reason" not in header.positions and len(headings) > 3:
        # Many tables have a region, an industry and a year, a fit's own breaks.csv among them.
        return "It has other columns, and none named 'reason'."
    return None


def read_unchecked(folder: Path) -> Dataset:
    """Shipped tables, which are already in the dataset's names, units and order."""
    files = {path.name.partition(".")[0]: path for path in folder.glob("*.csv*")}
    files = {name: files[name] for name in COLUMNS if name in files}
    frames = {}
    for name, columns in COLUMNS.items():
        if name not in files:
            frames[name] = empty_table(name)
            continue
        frames[name] = _read_shipped(files[name], columns).copy()  # users may edit theirs
    return Dataset(**frames, notes=(), files=files)


@cache
def _read_shipped(path: Path, columns: tuple[str, ...]) -> pd.DataFrame:
    types = {column: NUMBER_TYPES.get(column, "str") for column in columns}
    gaps = {column: [""] for column in POWER_NUMBERS.get(path.name.partition(".")[0], ())}
    frame = pd.read_csv(
        path, dtype=types, na_filter=bool(gaps), na_values=gaps, keep_default_na=False
    )
    return frame.assign(use="fuel") if "use" in types.keys() - set(frame) else frame


def _list_folder(folder: Path) -> list[Path]:
    try:
        if not folder.is_dir():
            raise InputError(f"{folder}: no such {'file' if folder.suffix else 'folder'}.")
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None


def _read_notes(entries: Sequence[Path]) -> list[str]:
    notes = []
    for path in entries:
        if path.name.casefold() == NOTES_FILE:
            notes += decode_text(read_small_file(path, limit_mb=1), path.name).splitlines()
    return [note.strip() for note in notes if note.strip()]


def _note_unread(entries: Sequence[Path], files: Mapping[str, Path]) -> list[Note]:
    """A file such as `process.csv` was surely meant to be read, and any other table may be."""
    absent = [name for name in COLUMNS if name not in files]
    notes, unknown = [], []
    for path in entries:
        if path.suffix.casefold() not in SUFFIXES or path in files.values():
            continue
        stem = path.name.partition(".")[0].casefold()
        if reason := _why_unrelated(path):
            text = f"{path.name} was not read as the table of {_table_name(path)}. {reason}"
            notes.append(Note(text, NOT_READ, Severity.WARNING))
        elif re.fullmatch(r"\w+\.\d+", path.stem) and stem in COLUMNS and stem in files:
            continue  # the copy that was kept when a table was replaced
        elif near := difflib.get_close_matches(stem, absent, n=1, cutoff=0.8):
            text = f"{path.name} was not read. Should it be named {near[0]}{path.suffix}?"
            notes.append(Note(text, NOT_READ, Severity.WARNING))
        elif not _COMPANIONS.fullmatch(stem):
            unknown.append(path.name)
    if unknown:
        more = f" and {len(unknown) - 10} more" if len(unknown) > 10 else ""
        text = (
            f"Not read, as no table has such a name: {', '.join(unknown[:10])}{more}. "
            f"The tables are {', '.join(COLUMNS)}."
        )
        notes.append(Note(text, NOT_READ))
    return notes


def _assemble(
    loaders: Mapping[str, Callable[[], Table]],
    required: Collection[str],
    problems: list[str],
    notes: list[str],
    files: Mapping[str, Path],
) -> Dataset:
    tables = {}
    for name, load in loaders.items():
        try:
            tables[name] = table = load()
        except InputError as error:
            problems += error.problems
            continue
        if name in required and table.frame.empty and not table.problems:
            problems.append(f"{table.source}: there are no rows under the header.")
        translate_labels(name, table)
    unify_regions(tables)
    for name, table in tables.items():
        check_values(name, table)
    if not problems and not any(table.problems for table in tables.values()):
        note_unmatched_rows(tables)
        note_steps(tables)
    for table in tables.values():
        problems += table.problems
        notes += [Note.of(note).about_file() if files else note for note in table.notes]
    if problems:
        raise InputError(problems)
    frames = {name: _frame(name, tables.get(name)) for name in COLUMNS}
    return Dataset(**frames, notes=tuple(dict.fromkeys(notes)), files=files)


def _frame(name: str, table: Table | None) -> pd.DataFrame:
    return empty_table(name) if table is None else table.frame[list(COLUMNS[name])]
