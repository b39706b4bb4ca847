"""Rows of text cells from any kind of file, and the long table that is made from them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from model.errors import InputError
from model.notes import Note, Severity
from targets.files.numbers import NumberFormat, unambiguous_text

_MOST_PROBLEMS = 200

_HEAD_ROWS = 2000
_HEAD_CELLS = 200_000
_LONGEST_QUOTE = 200
"""As long as a label may be, since the user may have to copy it."""


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet shows it, from 1."""
    cells: list[str]
    """As written, with any indentation. Rows may differ in length."""


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, or the whole of a text file. Empty rows are left out."""

    name: str
    """Empty for a text file."""
    source: str
    """How a message names it."""
    head: list[Row]
    """The first rows, in which to look for a header."""
    rows: Iterator[Row]
    """Every row, from the first. They can be read once."""
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)

    @classmethod
    def from_rows(
        cls, rows: Iterator[Row], source: str, *, name: str = "", delimiter: str = ""
    ) -> "Sheet":
        head, cells = [], 0
        for row in islice(rows, _HEAD_ROWS):
            head.append(row)
            cells += len(row.cells)
            if cells > _HEAD_CELLS:
                break
        return cls(name, source, head, chain(head, rows), delimiter)

    @cached_property
    def numbers(self) -> NumberFormat:
        """The way of writing numbers that the first rows show."""
        cells = (cell for row in self.head for cell in row.cells)
        return NumberFormat.detect(cells, self.delimiter)


@dataclass
class Table:
    source: str
    frame: pd.DataFrame
    """The layout's columns and `row`. An absent optional column is empty text, or NaN."""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What was left out or assumed, to be passed on to the user."""
    other_columns: dict[str, dict[int, str]] = field(default_factory=dict)
    """The cells under any heading that the layout does not have, by row number."""
    heading_units: dict[str, str] = field(default_factory=dict)
    """What stands in brackets after the heading of a column."""

    def where(self, rows: ArrayLike) -> str:
        """The start of a message about these row numbers."""
        first, *others = np.unique(np.asarray(rows)).tolist()
        if not others:
            return f"{self.source}, row {first}"
        if len(others) == 1:
            return f"{self.source}, rows {first} and {others[0]}"
        return f"{self.source}, row {first} and {len(others)} more"

    def report(self, rows: ArrayLike, cause: str) -> None:
        """Record a problem with these row numbers."""
        if len(self.problems) < _MOST_PROBLEMS:
            problem = f"{self.where(rows)}: {cause}"
            if problem not in self.problems:  # a wide table has many values in a row
                self.problems.append(problem)

    def reject(self, mask: ArrayLike, cause: Callable[[Any], str]) -> None:
        """Record a problem for each row in `mask`, given as a named tuple, and take it out."""
        mask = np.asarray(mask, dtype=bool)
        if mask.any():
            for row in self.frame[mask].head(_MOST_PROBLEMS).itertuples(index=False):
                self.report([row.row], cause(row))  # type: ignore[arg-type]
            self.frame = self.frame[~mask].reset_index(drop=True)

    def convert(self, column: str, parse: Callable[[str], object], dtype: str = "str") -> None:
        """Replace a column's text by what `parse` makes of it, taking out the rows it refuses."""
        codes, texts = pd.factorize(self.frame[column].to_numpy(dtype=object))
        values = np.empty(len(texts), dtype=object)
        refused = np.zeros(len(texts), dtype=bool)
        for code, text in enumerate(texts):
            try:
                values[code] = parse(text)
            except InputError as error:
                refused[code] = True
                if len(self.problems) < _MOST_PROBLEMS:
                    cause = str(error) if text else f"the {column} is empty."
                    self.report(self.frame["row"].to_numpy()[codes == code], cause)
        if refused.any():
            kept = ~refused[codes]
            self.frame, codes = self.frame[kept].reset_index(drop=True), codes[kept]
        self.frame[column] = pd.Series(values[codes], index=self.frame.index, dtype=dtype)

    def drop_repeats(self, keys: Sequence[str], numbers: Sequence[str] = ("value",)) -> None:
        """Keep one of the rows that agree in `keys`; different `numbers` are a problem."""
        if not self.frame.duplicated(list(keys)).any():
            return
        # Sorted, so that which of two nearly equal values stays does not depend on row order.
        frame = self.frame.sort_values([*keys, *numbers], ignore_index=True)
        surplus = frame.duplicated(list(keys))
        for column in numbers:
            values = frame[column]
            same = np.isclose(values, values.shift(), rtol=1e-9, atol=0, equal_nan=True)
            for at in np.flatnonzero(surplus & ~same)[:_MOST_PROBLEMS]:
                pair = frame.iloc[at - 1 : at + 1].sort_values("row")
                name = " ".join(filter(None, (str(pair[key].iloc[0]) for key in keys)))
                both = " and ".join(f"{value:.10g}" for value in pair[column])
                self.report(pair["row"], f"{name} is duplicated with different values ({both}).")
        text = f"{self.where(frame['row'][surplus])}: repeated, and counted once."
        self.notes.append(Note(text, "Repeated rows", Severity.INFO))
        self.frame = frame[~surplus].reset_index(drop=True)

    def check(self) -> None:
        if self.problems:
            raise InputError(self.problems)


def cell_text(value: object) -> str:
    """A typed cell as text; a number keeps every digit."""
    if isinstance(value, float):
        return unambiguous_text(value)
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def shorten(text: str) -> str:
    """A user's text, fit to quote in a one-line message."""
    shown = "".join(char if char.isprintable() else " " for char in text[:_LONGEST_QUOTE])
    return f"{shown}..." if len(text) > _LONGEST_QUOTE else shown
