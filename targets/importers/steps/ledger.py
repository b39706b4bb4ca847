"""The yearly values of one file, held compactly: nearly all of an energy balance is zero."""

import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from model.errors import MOST_PROBLEMS_SHOWN, InputError
from model.notes import Note, Severity
from targets.checks import LARGEST_VALUE

Key = tuple[str, ...]
Years = frozenset[int]
NO_YEARS: Years = frozenset()

INAPPLICABLE = math.inf
"""Stands for a value that cannot exist, as NaN does for one that is not known."""


class YearlyValues(NamedTuple):
    """The years of one row, and those of its values that are not zero."""

    listed: Years
    known: Years
    inapplicable: Years
    nonzero: tuple[tuple[int, float], ...]

    @classmethod
    def of(cls, by_year: Iterable[tuple[int, float]]) -> "YearlyValues":
        listed, known, inapplicable, nonzero = [], [], [], []
        for year, value in by_year:
            listed.append(year)
            if value == INAPPLICABLE:
                inapplicable.append(year)
            elif abs(value) > LARGEST_VALUE:
                raise InputError(f"the value {value:g} is too large to be real.")
            elif not math.isnan(value):
                known.append(year)
                if value:
                    nonzero.append((year, value))
        return cls(_interned(listed), _interned(known), _interned(inapplicable), tuple(nonzero))


class Ledger:
    """Values by key and year. One that comes again counts once, and must be the same."""

    def __init__(self, source: str, *, signed: bool = False, tolerance: float = 1e-9) -> None:
        self.source = source
        """The file or sheet being read, for messages."""
        self.known: dict[Key, Years] = {}
        self.nonzero: dict[Key, array[float]] = {}
        """The year, value and row of each, end to end."""
        self._years: set[int] = set()
        self._repeated_row = 0
        self.inapplicable: dict[Key, Years] = {}
        self._signed, self._tolerance = signed, tolerance
        self._problems: list[str] = []

    def add(self, key: Key, values: YearlyValues, row: int) -> None:
        self._years |= values.listed
        known = self.known.get(key, NO_YEARS)
        if again := known & values.known:
            self._compare(key, values, again, row)
        if values.known:
            self.known[key] = _joined(known, values.known) if known else values.known
        if values.inapplicable:
            earlier = self.inapplicable.get(key, NO_YEARS)
            self.inapplicable[key] = _joined(earlier, values.inapplicable)
        if not values.nonzero:
            return
        if not self._signed and (below := [value for _, value in values.nonzero if value < 0]):
            self.report(row, f"the value {below[0]:g} is negative.")
        if new := [
            n for year, value in values.nonzero if year not in again for n in (year, value, row)
        ]:
            self.nonzero.setdefault(key, array("d")).extend(new)

    def rename(self, old: Key, new: Key) -> None:
        self.known[new] = self.known.pop(old)
        if old in self.nonzero:
            self.nonzero[new] = self.nonzero.pop(old)
        if old in self.inapplicable:
            self.inapplicable[new] = self.inapplicable.pop(old)

    def report(self, row: int, cause: str) -> None:
        self._problems.append(f"{self.source}, row {row}: {cause}")
        if len(self._problems) >= MOST_PROBLEMS_SHOWN:
            self.check()

    def check(self) -> None:
        if self._problems:
            raise InputError(self._problems)

    @property
    def notes(self) -> list[str]:
        note = (
            f"{self.source}, row {self._repeated_row} and any like it: repeated, and counted once."
        )
        return [note] if self._repeated_row else []

    def frame(self, names: Sequence[str], keys: Collection[Key] | None = None) -> pd.DataFrame:
        """A row for each key and a column for each year of the file."""
        keys = sorted(self.known if keys is None else self.known.keys() & keys)
        columns = np.array(sorted(self._years), dtype=np.int64)
        table = np.full((len(keys), len(columns)), np.nan)
        for line, key in zip(table, keys, strict=True):
            line[columns.searchsorted(list(self.inapplicable.get(key, ())))] = INAPPLICABLE
            line[columns.searchsorted(list(self.known[key]))] = 0.0
            if key in self.nonzero:
                years, values, _ = np.frombuffer(self.nonzero[key]).reshape(-1, 3).T
                line[columns.searchsorted(years)] = values
        index = pd.MultiIndex.from_tuples(keys, names=list(names))
        return pd.DataFrame(table, index=index, columns=columns)

    def _compare(self, key: Key, values: YearlyValues, again: Years, row: int) -> None:
        self._repeated_row = self._repeated_row or row
        held = self.nonzero.get(key, array("d"))
        earlier = {int(held[at]): (held[at + 1], held[at + 2]) for at in range(0, len(held), 3)}
        later = dict(values.nonzero)
        for year in sorted(again):
            (old, old_row), new = earlier.get(year, (0.0, 0)), later.get(year, 0.0)
            if not math.isclose(old, new, rel_tol=self._tolerance):
                there = f"row {old_row:.0f}" if old_row else "an earlier row"
                self.report(
                    row,
                    f"{' '.join(key)} {year} is duplicated with different values "
                    f"({new:.10g} here, {old:.10g} in {there}).",
                )
                return


def first_known(frame: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    """Of the rows that share these labels, the first with a value in each year."""
    return frame.groupby(level=list(levels)).first().sort_index(axis="columns")


def add_aliases(frame: pd.DataFrame) -> pd.DataFrame:
    """Drop the level `alias`, adding rows with mapped labels to those that they were mapped to.

    Rows that share no year are one series under two names, so neither is missing from the other.
    """
    frame = frame.droplevel("alias")
    if frame.index.is_unique:
        return frame
    levels = list(frame.index.names)
    numbers = frame.mask(frame == INAPPLICABLE).groupby(level=levels)
    overlap = (numbers.count() > 1).to_numpy().any(axis=1, keepdims=True)
    has_gap = frame.isna().groupby(level=levels).any() & overlap
    return numbers.sum(min_count=1).fillna(frame.groupby(level=levels).max()).mask(has_gap)


def overlay(frames: Sequence[pd.DataFrame], notes: list[str]) -> pd.DataFrame:
    """The rows of several files as one. Where they overlap, the one that ends later is used."""
    if len(frames) == 1:
        return frames[0]
    frames = sorted(frames, key=lambda frame: max(frame.columns[frame.notna().any()], default=0))
    levels = [str(name) for name in frames[0].index.names]
    later, earlier = (first_known(pd.concat(each), levels) for each in (frames[::-1], frames))
    if differing := (~np.isclose(later, earlier, rtol=1e-6, equal_nan=True)).sum():
        notes.append(note_on_differences(differing))
    return later


def note_on_differences(count: int) -> Note:
    return Note(
        f"The files differ in {count:,} values. The later file's were used: the one whose figures "
        "end later or, if they end together, whose name sorts last.",
        "Files that differ",
        Severity.WARNING,
    )


@lru_cache(maxsize=4096)
def _joined(years: Years, more: Years) -> Years:
    return _interned(years | more)


def _interned(years: Iterable[int]) -> Years:
    """One shared object for equal sets of years, to save memory: most rows have the same."""
    return _first_equal(frozenset(years))


@lru_cache(maxsize=4096)
def _first_equal(years: Years) -> Years:
    return years
