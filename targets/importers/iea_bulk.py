"""The IEA's bulk text files, which have no header and set their fields apart by spaces."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

from targets.files import Row, Sheet, find_year
from targets.importers.iea_flows import FLOWS, PRODUCTS

_FIELD_WIDTH = 16
_FEWEST_FIELDS = 5
_SAMPLE_ROWS = 500
_UNITS = ("KTOE", "TJ", "MTOE", "PJ", "GWH")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
# A code that fills its field runs into the year or the unit after it.
_JOINT = re.compile(r"(?<=[A-Z_]{2})(?=\d{4}\s)|(?<=\w{16})(?=(?:KTOE|TJ)\s)")
_RECOGNISED: dict[str, Callable[[str], object]] = {
    "TIME": find_year,
    "FLOW": FLOWS.find,
    "PRODUCT": PRODUCTS.find,
    "UNIT": lambda text: text.strip().upper() in _UNITS,
}


def with_columns(sheet: Sheet) -> Iterator[Sheet]:
    """The ways to read a sheet in which no header was found. Only one of them may be read on."""
    for split in (_as_split, _split_at_spaces, _split_at_wide_gaps):
        head = [split(row, sheet.delimiter) for row in sheet.head]
        if sum(len(row.cells) >= _FEWEST_FIELDS - 1 for row in head) <= len(head) / 2:
            continue
        header = _header_for(head[:_SAMPLE_ROWS])
        rows = _each(split, sheet)
        yield Sheet(sheet.name, sheet.source, header + head, chain(header, rows), notes=sheet.notes)


def _each(split: Callable[[Row, str], Row], sheet: Sheet) -> Iterator[Row]:
    return (split(row, sheet.delimiter) for row in sheet.rows)


def _as_split(row: Row, _: str) -> Row:
    return row


def _split_at_spaces(row: Row, delimiter: str) -> Row:
    line = (delimiter or " ").join(row.cells)
    fields = line.split()
    if len(fields) <= _FEWEST_FIELDS:
        if len(fields[0]) > _FIELD_WIDTH and not (len(fields) > 1 and PRODUCTS.find(fields[1])):
            line = f"{line[:_FIELD_WIDTH]} {line[_FIELD_WIDTH:]}"
        fields = _JOINT.sub(" ", line).split()
    return Row(row.number, fields)


def _split_at_wide_gaps(row: Row, delimiter: str) -> Row:
    return Row(row.number, _WIDE_GAP.split((delimiter or "\t").join(row.cells).strip()))


def _header_for(rows: list[Row]) -> list[Row]:
    """The header that the rows lack, if they do. Editions order their fields differently."""
    if any(cell.strip().upper() in _RECOGNISED for cell in rows[0].cells):
        return []
    width = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    columns = list(zip(*(row.cells for row in rows if len(row.cells) == width), strict=True))
    names = {0: "COUNTRY"}
    for name, recognise in _RECOGNISED.items():
        # The last field is the value, or else the unit that follows it.
        free = [at for at in range(width if name == "UNIT" else width - 1) if at not in names]
        hits = {at: sum(bool(recognise(cell)) for cell in columns[at]) for at in free}
        best = max(hits, key=hits.__getitem__, default=None)
        if best is not None and hits[best]:
            names[best] = name
    others = [at for at in range(width + 1) if at not in names]
    if not {"TIME", "FLOW", "PRODUCT"} <= {*names.values()} or len(others) > 3:
        return []
    if any(at > others[0] and name != "UNIT" for at, name in names.items()):
        return []
    names |= dict(zip(others, ("VALUE", "FLAG"), strict=False))
    return [Row(0, [names[at] for at in sorted(names)])]
