"""From `--outlook` to the series of one published case."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import did_you_mean, spelling_key
from studies.fitting.outlook_tables import LEFT_OUT
from studies.projection.case import LAST_YEAR
from studies.projection.published import Published, projectable, published_series, subject_of
from targets.dataset import Dataset
from targets.history import cell_histories, series_by, year_ranges
from targets.reading import read_outlooks


def outlook_files(outlook: object) -> dict[str, Path]:
    """The file that the option names, if it names one, by its role in the run's record."""
    name, _ = _name_and_case(outlook)
    return {"outlook": Path(name)} if outlook is not None and os.path.isfile(name) else {}  # noqa: PTH113


def open_outlook(outlook: object, dataset: Dataset) -> tuple[list[Published], list[str]]:
    """The series of `SOURCE` or `FILE`, with or without `:CASE`, and notes."""
    if outlook is None:
        return [], []
    name, case = _name_and_case(outlook)
    files, notes = outlook_files(outlook), list[str]()
    if files:
        table = read_outlooks(Path(name), notes)
        if len(sources := table["source"].unique()) > 1:
            raise InputError(f"{name} has several sources ({', '.join(sources)}). Keep one in it.")
    else:
        table, sources = dataset.outlooks, dataset.outlooks["source"].unique()
        if (source := _matching_name(name, list(sources))) is None:
            hint = did_you_mean(name, sources) or " The dataset has no `outlooks` table."
            raise InputError(f"--outlook '{name}' is neither a file nor a known source.{hint}")
        table = table[table["source"] == source]
    table = table[table["case"] == _case(name, case, list(table["case"].unique()))]
    notes += _rows_left_out(table)
    if not (series := published_series(table[table["year"] <= LAST_YEAR])):
        raise InputError(f"--outlook {name} has no values above zero.")
    if files:
        notes += _without_cells(series, dataset)
    return series, notes


def _name_and_case(outlook: object) -> tuple[str, str]:
    text = str(outlook)
    if os.path.isfile(text) or ":" not in text:  # noqa: PTH113 (Path.is_file can raise)
        return text, ""
    name, _, case = text.rpartition(":")
    return name, case


def _rows_left_out(table: pd.DataFrame) -> Iterator[Note]:
    if unusable := int((table["value"].isna() | (table["year"] > LAST_YEAR)).sum()):
        rows = "1 row" if unusable == 1 else f"{unusable:,} rows"
        yield Note(f"The outlook has {rows} empty or past {LAST_YEAR}.", LEFT_OUT)
    zeros = series_by(table[table["value"] <= 0], "region", "industry", "variable", "fuel")
    for labels, series in zeros.items():
        text = (
            f"The outlook for {subject_of(*labels)} is zero in {year_ranges(series.years)}, which "
            "is not a target, since growth is compared in logs. For a phase-out, give a small "
            "value, such as 1% of the first year's."
        )
        yield Note(text, LEFT_OUT, Severity.WARNING)


def _without_cells(series: Sequence[Published], dataset: Dataset) -> Iterator[Note]:
    """A misspelt region would otherwise pass as one that was not chosen."""
    cells = projectable(cell_histories(dataset).values())
    for each in series:
        if not each.cells_among(cells):
            text = f"The outlook for {each.subject} is not a target: the dataset has no such cell."
            yield Note(text, LEFT_OUT)


def _case(name: str, asked: str, cases: Sequence[str]) -> str:
    if not asked and len(cases) < 2:
        return next(iter(cases), "")
    if (found := _matching_name(asked or "reference", cases)) is None:
        problem = f"has no case '{asked}'" if asked else f"has several cases: write {name}:CASE"
        raise InputError(f"--outlook {name} {problem}. Choose from: {', '.join(cases)}.")
    return found


def _matching_name(text: str, names: Sequence[str]) -> str | None:
    return next((name for name in names if spelling_key(name) == spelling_key(text)), None)
