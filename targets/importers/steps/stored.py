"""A table that is in a dataset folder already, kept as its owner wrote it."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from model.arrays import Flags
from model.errors import InputError
from model.vocabulary import spelling_key
from targets.checks import check_values, translate_labels
from targets.dataset import COLUMNS
from targets.files import Table, load_table
from targets.files.numbers import is_number
from targets.reading import empty_table, table_files
from targets.schemas import SCHEMAS


@dataclass(frozen=True, eq=False)
class StoredTable:
    name: str
    path: Path | None
    written: pd.DataFrame
    """One value a row, with the file's own labels, units and other columns."""
    series: pd.MultiIndex
    """The series of each of those rows, in a form that any spelling of it shares."""
    checked: pd.DataFrame
    """The same table in the dataset's names and units."""

    @classmethod
    def open(cls, folder: Path | None, name: str) -> "StoredTable":
        paths = table_files(folder)[name] if folder and folder.is_dir() else []
        if len(paths) > 1:
            names = " and ".join(path.name for path in paths)
            raise InputError(f"{folder}: {names} could each be the {name} table. Keep one.")
        if not paths or not paths[0].stat().st_size:
            empty = empty_table(name)
            return cls(name, next(iter(paths), None), empty, series_of(name, empty), empty)
        try:
            table = load_table(paths[0], SCHEMAS[name].layout)
            written = _as_written(name, table)
            translate_labels(name, table)
            series = series_of(name, table.frame)
            check_values(name, table)
            table.check()
        except InputError as error:
            advice = f"Nothing was imported. Correct {paths[0]} first."
            raise InputError([*error.problems, advice]) from None
        return cls(name, paths[0], written, series, table.frame[list(COLUMNS[name])])

    def with_series(self, new: pd.DataFrame, unused: Collection[tuple[str, ...]]) -> "StoredTable":
        """The table with these rows, and without its own rows of the same or `unused` series."""
        keys = list(SCHEMAS[self.name].keys)
        brought = series_of(self.name, new)
        leaving = {*brought, *series_of(self.name, pd.DataFrame(list(unused), columns=keys))}
        checked = self.checked[~series_of(self.name, self.checked).isin(leaving)]
        merged = self.with_rows(new, ~self.series.isin(leaving))
        return replace(merged, checked=_joined(checked, new))

    def with_rows(self, new: pd.DataFrame, stays: Flags) -> "StoredTable":
        """The table to write: the `written` rows that stay, and then these. Not for `checked`."""
        return replace(
            self,
            written=_joined(self.written[stays], new),
            series=self.series[stays].append(series_of(self.name, new)),
        )

    def to_write(self) -> pd.DataFrame:
        """The rows of its CSV file: without optional columns that are empty, or `.0` on numbers."""
        table, layout = self.written.copy(), SCHEMAS[self.name].layout
        for name in layout.numbers:
            values = [int(value) if value.is_integer() else value for value in table[name]]
            table[name] = pd.Series(values, index=table.index, dtype=object)
        optional = [name for name in layout.optional if name in table]
        empty = [name for name in optional if (table[name].isna() | (table[name] == "")).all()]
        # `reason` identifies a table of breaks that has columns of the user's own.
        return table.drop(columns=[name for name in empty if name != "reason"])

    def survives_rewriting(self) -> bool:
        """Whether the file is plain CSV, with no title, comment or layout that would be lost."""
        if self.path is None:
            return True
        text = self.to_write().to_csv(index=False, lineterminator="\n")
        return _lines(self.path.read_bytes()) in ([], _lines(text.encode()))


def _lines(content: bytes) -> list[bytes]:
    """Without `.0` on whole numbers, a difference that needs no backup."""
    return content.replace(b".0,", b",").splitlines()


def series_of(name: str, table: pd.DataFrame) -> pd.MultiIndex:
    labels = table[list(SCHEMAS[name].keys)].astype(object)
    return pd.MultiIndex.from_frame(labels.assign(region=labels["region"].map(spelling_key)))


def _as_written(name: str, table: Table) -> pd.DataFrame:
    written = table.frame[list(COLUMNS[name])].copy()
    if name == "retirements":
        in_heading = table.heading_units.get("capacity") or table.heading_units.get("retired", "")
        written["unit"] = written["unit"].replace("", in_heading)
    for heading, cells in table.other_columns.items():
        column = f"{heading}.1" if heading in written else heading
        kept = [_keep_sign(cells.get(row, "")) for row in table.frame["row"]]
        written[column] = pd.Series(kept, index=written.index, dtype=object)
    return written


def _keep_sign(cell: str) -> object:
    """As text, a signed number would be taken for a formula and guarded."""
    if cell.startswith(("+", "-")) and is_number(cell):
        for kind in (int, float):
            try:
                return kind(cell)
            except ValueError:
                continue
    return cell


def _joined(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    new = new.reindex(columns=old.columns, fill_value="")
    return pd.concat([old, new], ignore_index=True) if len(old) else new.reset_index(drop=True)
