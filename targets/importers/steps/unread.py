"""Name the columns and rows of a download that its reader passes over."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from model.vocabulary import spelling_key
from targets.files import Row, Sheet
from targets.files.numbers import find_year, is_number
from targets.files.table import shorten
from targets.files.unread import NOT_READ
from targets.importers.steps.log import ImportLog, listing

# Publishers' columns that hold numbers, but none that an import could use.
_DESCRIPTIVE = re.compile(
    r".*(footnotes?|code|codes|id)|growth.*|average.*change.*|sortorder|decimals|referenceperiod"
)
_MOST_NAMED = 50


def watched(sheet: Sheet, header: Row, read: Collection[int], log: ImportLog) -> Sheet:
    """The same sheet. As its rows pass, any figures beside the columns `read` get a warning.

    So do rows of figures above the header. The log names every other column too.
    """
    headings = {
        at: shorten(cell.strip())
        for at, cell in enumerate(header.cells)
        if at not in read and cell.strip()
    }
    for heading in headings.values():
        log.leave_out("column", heading, "not read")
    descriptive = [
        at for at, text in headings.items() if _DESCRIPTIVE.fullmatch(spelling_key(text))
    ]
    # A first column with no heading is the index that pandas and R write.
    passed = {*read, *descriptive, *({0} - headings.keys())}
    for row in sheet.head:
        if row.number < header.number and _is_data(row, read):
            text = f"{sheet.source}, row {row.number}: figures above the header were left out."
            log.warn(text, "Rows not read")

    def rows() -> Iterator[Row]:
        pending, found, width = list[int](), set[int](), 0
        for row in sheet.rows:
            if len(cells := row.cells) > width:
                pending += [at for at in range(width, len(cells)) if at not in passed]
                width = len(cells)
            if pending and row.number > header.number and cells != header.cells:
                found.update(at for at in pending if at < len(cells) and is_number(cells[at]))
                pending = [at for at in pending if at not in found]
            yield row
        if names := [repr(headings.get(at, f"column {at + 1}")) for at in sorted(found)]:
            text = f"the numbers under {listing(names, _MOST_NAMED)} were left out."
            log.warn(f"{sheet.source}: {text}", NOT_READ)

    return replace(sheet, rows=rows())


def _is_data(row: Row, read: Collection[int]) -> bool:
    cells = [cell for at, cell in enumerate(row.cells) if at in read and cell.strip()]
    has_figure = any(is_number(cell) and not find_year(cell) for cell in cells)
    return has_figure and len(cells) > len(read) / 2
