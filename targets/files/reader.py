"""From a file or a frame with a header row to a long table."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import spelling_key
from targets.files.layout import Header, Layout, data_rows, find_header
from targets.files.limits import TABLE
from targets.files.numbers import FROM_FULL_WIDTH, NumberFormat, is_number, parse_year
from targets.files.sheets import read_sheets
from targets.files.table import Row, Sheet, Table, cell_text
from targets.files.unread import unread_columns, unread_units

_HEADER_ROWS = 100
_MOST_LABEL_CHARACTERS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\ud800-\udfff]")


def read_table(path: Path, layout: Layout) -> Table:
    """The table in a file; every problem with it is raised at once."""
    table = load_table(path, layout)
    table.check()
    return table


def load_table(path: Path, layout: Layout, tidy: Callable[[Sheet], Sheet] | None = None) -> Table:
    """As `read_table`, but rows with problems are only recorded, so that more checks can follow."""
    try:
        sheet, header, notes = _choose_sheet(path, layout, tidy)
        table = _build(sheet, header, layout)
    except MemoryError:
        raise InputError(f"{path.name}: too large for the memory that is free.") from None
    table.notes += notes
    return table


def table_from_sheet(sheet: Sheet, layout: Layout) -> Table:
    """As `load_table`, for a sheet that is already chosen."""
    return _build(sheet, find_header(sheet.head[:_HEADER_ROWS], layout, sheet.source), layout)


def find_table(path: Path, layout: Layout) -> Header:
    """The header that `load_table` would read under, without reading the rows."""
    return _choose_sheet(path, layout)[1]


def _choose_sheet(
    path: Path, layout: Layout, tidy: Callable[[Sheet], Sheet] | None = None
) -> tuple[Sheet, Header, list[str]]:
    """The one sheet with the right header or, among several, the one named as the file is."""
    found: list[tuple[Sheet, Header]] = []
    failures: list[str] = []
    with_figures = []
    for sheet in map(tidy or (lambda sheet: sheet), read_sheets(path, TABLE)):
        if sheet.name and any(is_number(cell) for row in sheet.head for cell in row.cells):
            with_figures.append(sheet.name)
        try:
            found.append((sheet, find_header(sheet.head[:_HEADER_ROWS], layout, sheet.source)))
        except InputError as error:
            failures.extend(error.problems)
    if not found:
        raise InputError(failures or f"{path.name}: the workbook has no sheets.")
    named = [pair for pair in found if spelling_key(pair[0].name) == spelling_key(path.stem)]
    if len(found) > 1 and not named:
        sheets = ", ".join(repr(sheet.name) for sheet, _ in found)
        raise InputError(
            f"{path.name}: the sheets {sheets} could each be the table. "
            f"Keep one, or name the right one '{path.stem}'."
        )
    sheet, header = (named or found)[0]
    others = ", ".join(repr(name) for name in with_figures if name != sheet.name)
    text = f"{path.name}: only the sheet {sheet.name!r} was read, and not the figures in {others}."
    return sheet, header, [Note(text, "Sheets not read", Severity.WARNING)] if others else []


def table_from_frame(frame: pd.DataFrame, layout: Layout, source: str) -> Table:
    """As `load_table`, for a frame. Rows are numbered by position, from 0."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    heading = Row(-1, [cell_text(name) for name in frame.columns])
    values = frame.astype(object).where(frame.notna(), None).to_numpy()
    rows = (Row(number, [cell_text(value) for value in row]) for number, row in enumerate(values))
    header = find_header([heading], layout, source)
    filled = (row for row in rows if "".join(row.cells).strip())
    return _build(Sheet("", source, [heading], filled), header, layout)


def _build(sheet: Sheet, header: Header, layout: Layout) -> Table:
    table = Table(sheet.source, pd.DataFrame(), notes=[*sheet.notes])
    rows = data_rows(_within_limit(sheet, header), header, table)
    table.notes += unread_columns(rows, header, layout, sheet.source)
    table.notes += unread_units(rows, header, sheet.source)
    table.other_columns = _other_columns(rows, header)
    table.heading_units = {
        name: header.units[at] for name, at in header.positions.items() if at in header.units
    }
    rows, positions = _value_cells(rows, header)
    texts = {name: [""] * len(rows) for name in layout.columns}
    texts |= {name: [row.cells[at] for row in rows] for name, at in header.positions.items()}
    if header.spread:
        texts[header.spread_column] = [header.spread[at] for at in positions]
        texts["value"] = [row.cells[at] for row, at in zip(rows, positions, strict=True)]
    if "unit" in texts and "value" in texts:
        _complete_units(texts, [header.units.get(at, "") for at in positions])
    numbers = pd.Series([row.number for row in rows], dtype="int64")
    table.frame = pd.DataFrame(texts, dtype=object).assign(row=numbers)

    cells = (cell for name in layout.numbers for cell in texts.get(name, ()))
    _parse_columns(table, layout, NumberFormat.detect(cells, sheet.delimiter))
    return table


def _within_limit(sheet: Sheet, header: Header) -> Iterator[Row]:
    """The sheet's rows, until they would make too long a table."""
    most_rows = TABLE.rows // max(1, len(header.spread))
    yield from islice(sheet.rows, most_rows + 1)
    if next(sheet.rows, None):
        raise InputError(f"{sheet.source}: too large: the limit is {TABLE.rows:,} values.")


def _other_columns(rows: list[Row], header: Header) -> dict[str, dict[int, str]]:
    read = {*header.positions.values(), *header.spread}
    return {
        heading.strip(): {row.number: row.cells[at] for row in rows if row.cells[at]}
        for at, heading in enumerate(header.row.cells)
        if at not in read and heading.strip()
    }


def _value_cells(rows: list[Row], header: Header) -> tuple[list[Row], list[int]]:
    """The row and position of each value. A wide table's empty cells are no values."""
    if not header.spread:
        return rows, [header.positions.get("value", -1)] * len(rows)
    repeated, positions = [], []
    for row in rows:
        filled = [at for at in header.spread if row.cells[at].strip()]
        if not filled and header.spread_column == "year":
            filled = list(header.spread)  # a series that is listed is missing, not unused
        repeated += [row] * len(filled)
        positions += filled
    return repeated, positions


def _parse_columns(table: Table, layout: Layout, numbers: NumberFormat) -> None:
    for name in layout.columns:
        if name in layout.numbers:
            table.convert(name, numbers.parse, "float64")
        elif name == "year" and name in layout.required:
            table.convert(name, parse_year, "int64")
        elif name == "year":
            table.convert(name, _optional_year, "float64")
        elif name in layout.free_text:
            table.convert(name, _tidied)
        else:
            table.convert(name, _label)


def _complete_units(texts: dict[str, list[str]], heading_units: list[str]) -> None:
    """A unit may also stand in the heading over a value, or be a percent sign after it."""
    units = [own or above for own, above in zip(texts["unit"], heading_units, strict=True)]
    values = list(texts["value"])
    for position, value in enumerate(values):
        if "%" in value:
            values[position], units[position] = value.strip().removesuffix("%"), "%"
    texts.update(unit=units, value=values)


def _optional_year(text: str) -> float:
    return parse_year(text) if text.strip() else math.nan


def _label(text: str) -> str:
    label = _tidied(text)
    if _CONTROL.search(label):
        raise InputError(f"{label[:40]!r} holds a control character.")
    if len(label) > _MOST_LABEL_CHARACTERS:
        raise InputError(f"{label[:40]!r}... is longer than {_MOST_LABEL_CHARACTERS} characters.")
    return label


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).translate(FROM_FULL_WIDTH)
    text = " ".join(text.split())
    # The apostrophe is what keeps a spreadsheet from running such a label as a formula.
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
