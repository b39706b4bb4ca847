"""Tell a table's data from the titles, remarks and footers around it."""

import re
from collections.abc import Collection, Iterable

from targets.tables.delimited import DELIMITERS
from targets.tables.layout import Header
from targets.tables.numbers import find_year, is_number
from targets.tables.rows import Row, shorten
from targets.tables.table import Table

# A spreadsheet's error values, such as #N/A and #REF!, are no comments.
_REMARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|//|(?:data )?(?:sources?|notes?)\s*:", re.IGNORECASE)
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)
_DELIMITER = re.compile(f"[{DELIMITERS}]")


def data_rows(rows: Iterable[Row], header: Header, table: Table) -> list[Row]:
    """The data under a header, padded to its width. `table` is told what else was there."""
    data: list[Row] = []
    remarks = []
    width = header.width
    for row in rows:
        number, cells = row
        if number < header.row.number:
            if _is_misplaced(row, header):
                table.report([number], f"data above the header, which is row {header.row.number}.")
        elif cells == header.row.cells:
            continue  # it stands again where files were joined
        elif _is_remark(row, header) or (not data and _is_subheading(row, header)):
            remarks.append(row)
        elif len(cells) > width and _has_split_number(row, header):
            table.report(
                [number],
                "more cells than the header has. A number with a comma in it, such as 1,234, "
                "is ambiguous: write it without.",
            )
        else:
            data.append(row if len(cells) >= width else _padded(row, width))
    remarks += _take_footer(data, header)
    if remarks:
        where = table.where([row.number for row in remarks])
        text = shorten(" ".join(min(remarks).cells).strip())
        table.notes.append(f"{where}: not data, so left out ('{text}').")
    return data


def _is_remark(row: Row, header: Header) -> bool:
    return bool(_REMARK.match(row.cells[0])) and not _is_numbered_name(row, header)


def _is_numbered_name(row: Row, header: Header) -> bool:
    """Such as `#2 furnace`, which is no comment."""
    return header.positions.get("name") == 0 and bool(re.match(r"#\d", row.cells[0]))


def _padded(row: Row, width: int) -> Row:
    return Row(row.number, row.cells + [""] * (width - len(row.cells)))


def _has_number(row: Row, header: Header) -> bool:
    cells = (row.cells[position] for position in header.number_positions)
    return any(is_number(cell.strip().removesuffix("%")) for cell in cells)


def _is_subheading(row: Row, header: Header) -> bool:
    """Such as a row of units: it has text only where numbers belong."""
    filled = [at for at, cell in enumerate(row.cells) if cell.strip()]
    return all(at in header.number_positions and not is_number(row.cells[at]) for at in filled)


def _has_split_number(row: Row, header: Header) -> bool:
    overflows = bool("".join(row.cells[header.width :]).strip())
    return overflows and any(is_number(row.cells[at + 1]) for at in header.number_positions)


def _is_misplaced(title: Row, header: Header) -> bool:
    """Whether a row above the header is data, as after sorting a sheet with its header."""
    title = _padded(title, header.width)
    if _REMARK.match(title.cells[0]) or (header.numbers and not _has_number(title, header)):
        return False
    if "year" in header.positions:
        return find_year(title.cells[header.positions["year"]]) is not None
    return all(title.cells[at].strip() for at in list(header.positions.values())[:2])


def _take_footer(data: list[Row], header: Header) -> list[Row]:
    """Remove the rows at the end that are not data, not even damaged or cut short."""
    if not data or (_has_number(data[-1], header) and not _is_labelled_footer(data[-1], header)):
        return []
    first = min(header.positions.values(), default=0)
    labels = {row.cells[first].strip().casefold() for row in data if _has_number(row, header)}
    footer = []
    while data and not _is_data(data[-1], header, labels - {""}):
        footer.append(data.pop())
    return footer


def _is_labelled_footer(row: Row, header: Header) -> bool:
    if _is_numbered_name(row, header):
        return False
    start = next(cell.strip() for cell in row.cells if cell.strip())
    return bool(_TOTAL.fullmatch(start) or _REMARK.match(start))


def _is_data(row: Row, header: Header, first_labels: Collection[str]) -> bool:
    if _is_labelled_footer(row, header):
        return False
    # Splitting again finds a row that was pasted in with another delimiter.
    starts = {name: _DELIMITER.split(row.cells[at])[0] for name, at in header.positions.items()}
    first = min(header.positions, key=header.positions.__getitem__, default="")
    return (
        _has_number(row, header)
        or find_year(starts.get("year", "")) is not None
        or starts.get(first, "").strip().casefold() in first_labels
        or (header.width > 2 and all(cell.strip() for cell in row.cells[: header.width]))
    )
