"""Unpack a workbook to standard output. This script runs in a process of its own.

The library that reads workbooks ends its process when memory runs out, and a damaged file can make
it panic. In a separate process, either is an error that the caller can explain. Nothing of ours is
imported, so that the process starts at once.

Usage: workbook_process.py FILE MOST_CELLS
Each sheet is written as one pickle: its name, and its numbered rows in pickled batches.
"""

import pickle
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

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


def main(path: Path, most_cells: int) -> None:
    with path.open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.height * sheet.width > most_cells:
            sys.exit("Cell limit exceeded")
        rows, batches = _numbered_rows(sheet), []
        while batch := list(islice(rows, _BATCH_ROWS)):
            batches.append(pickle.dumps(batch))
        pickle.dump((about.name, batches), sys.stdout.buffer)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
