"""Unpack a workbook to standard output. This script runs in a process of its own.

The library that reads workbooks ends its process when memory runs out, and a damaged file can make
it panic. In a separate process, either is an error that the caller can explain. Nothing of ours is
imported, so that the process starts at once.

Usage: workbook_process.py FILE MOST_CELLS
Each sheet is written as one pickle: its name, its numbered rows in pickled batches, and the
cells that hold error values.
"""

import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError, fromstring, iterparse
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum

_BATCH_ROWS = 1000


def _numbered_rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold something. A label merged down a column stands in each of its rows."""
    if sheet.start is None:
        return
    margin = [""] * sheet.start[1]
    merged_down = {
        top: bottom[0] for top, bottom in sheet.merged_cell_ranges or () if top[1] == bottom[1]
    }
    columns = {column for _, column in merged_down}
    carried: dict[int, tuple[int, Any]] = {}
    for index, values in enumerate(sheet.iter_rows()):
        if values.count("") == len(values):
            continue
        cells = [*margin, *values]
        for column in columns.intersection(range(len(cells))) if columns else ():
            if (index, column) in merged_down:
                carried[column] = merged_down[index, column], cells[column]
            last, label = carried.get(column, (-1, ""))
            if index <= last and isinstance(label, str):
                cells[column] = label
        yield index + 1, cells


def _error_values(path: Path) -> dict[str, list[str]]:
    """By sheet of an .xlsx file, such as `#REF! in C4`. The library reads these as empty cells."""
    found = {}
    with suppress(BadZipFile, KeyError, ParseError), ZipFile(path) as archive:
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "") for link in links}
        for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/*"):
            link = {key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]
            xml = archive.read(f"xl/{parts[link].removeprefix('/xl/')}")
            if b't="e"' in xml:
                found[sheet.attrib["name"]] = list(_errors_in(xml))
    return found


def _errors_in(xml: bytes) -> Iterator[str]:
    """Not #N/A, which is a mark for missing."""
    for _, element in iterparse(BytesIO(xml)):
        if element.get("t") == "e" and (text := element.findtext("{*}v")) and text != "#N/A":
            yield f"{text} in {element.get('r', 'a cell')}"
        if element.tag.endswith("row"):
            element.clear()


def main(path: Path, most_cells: int) -> None:
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    errors = _error_values(path)
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.height * sheet.width > most_cells:
            sys.exit("Cell limit exceeded")
        rows, batches = _numbered_rows(sheet), []
        while batch := list(islice(rows, _BATCH_ROWS)):
            batches.append(pickle.dumps(batch))
        pickle.dump((about.name, batches, errors.get(about.name)), sys.stdout.buffer)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
