"""A dataset in one workbook, whose sheets are named as the tables are."""

import difflib
from dataclasses import dataclass, field
from pathlib import Path

from model.errors import InputError
from model.notes import Note, Severity
from model.vocabulary import spelling_key
from targets.dataset import COLUMNS
from targets.files import Sheet, read_sheets
from targets.files.limits import TABLE
from targets.files.numbers import is_number

CONSTRAINTS, _NOTES = "constraints", "notes"
NOT_READ = "Sheets not read"


@dataclass
class Workbook:
    sheets: dict[str, Sheet] = field(default_factory=dict)
    """By the name of the table."""
    notes: list[str] = field(default_factory=list)
    """The lines of its sheet `notes`, and a note on each sheet that is no table."""

    @classmethod
    def read(cls, path: Path) -> "Workbook":
        book, others = cls(), []
        for sheet in read_sheets(path, TABLE):
            if not sheet.name:
                raise InputError(f"{path}: a dataset is a folder or a workbook, not a text file.")
            name = spelling_key(sheet.name.casefold().removesuffix(".csv"))
            if not sheet.head:
                continue
            if name in book.sheets:
                names = f"{book.sheets[name].name!r} and {sheet.name!r}"
                raise InputError(f"{path.name}: {names} could each be the {name} table. Keep one.")
            if name in (*COLUMNS, CONSTRAINTS):
                book.sheets[name] = sheet
            elif name == _NOTES:
                book.notes += [" ".join(" ".join(row.cells).split()) for row in sheet.rows]
            else:
                others.append(sheet)
        book.notes += map(book._not_read, others)
        return book

    def _not_read(self, sheet: Sheet) -> Note:
        if spelling_key(sheet.name) in ("scenario", "scenarios"):
            return Note(f"{sheet.source} is read only by --scenario.", NOT_READ).about_file()
        absent = [name for name in COLUMNS if name not in self.sheets]
        near = difflib.get_close_matches(spelling_key(sheet.name), absent, n=1, cutoff=0.8)
        hint = f"Should it be named {near[0]}?" if near else f"The tables are {', '.join(COLUMNS)}."
        has_figures = any(is_number(cell) for row in sheet.rows for cell in row.cells)
        severity = Severity.WARNING if near or has_figures else Severity.CAUTION
        text = f"{sheet.source} was not read, as no table has that name. {hint}"
        return Note(text, NOT_READ, severity).about_file()
