"""Where the labels and numbers of an IEA balance stand, in each of its layouts."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, zip_longest

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files import Row, Sheet, find_year, is_missing
from targets.files.numbers import is_number
from targets.importers.iea.flows import FLOWS, PRODUCTS
from targets.importers.iea.row_units import split_unit, unit_in_headings
from targets.importers.steps.places import find_place

_HEADINGS = {
    "country": ("country", "location", "countryregion", "countrycode", "countryname"),
    "flow": ("flow", "energybalanceflow", "flowcode", "flowname"),
    "product": ("product", "energyproduct", "productcode", "productname"),
    "unit": ("unit", "units", "unitcode", "measure", "unitmeasure", "unitofmeasure"),
    "multiplier": ("unitmult", "unitmultiplier", "powercodecode", "powercode"),
    "year": ("time", "year", "timeperiod"),
    "value": ("value", "obsvalue"),
    "flag": ("flagcodes", "flagcode", "flags", "flag", "obsstatus", "confstatus", "qualifier"),
}
_FINDERS: dict[str, Callable[[str], object]] = {
    "product": PRODUCTS.find,
    "flow": FLOWS.find,
    "country": find_place,
}
_HEADER_ROWS = 100
_PROVISIONAL = re.compile(r"(?<=\d{4})\s*provisional", re.IGNORECASE)
_FIELD_WIDTH = 16
_FEWEST_FIELDS = 5
_SAMPLE_ROWS = 500
_UNITS = ("KTOE", "TJ", "MTOE", "PJ", "GWH")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
# In bulk text, a code that fills its field runs into the year or the unit after it.
_JOINT = re.compile(r"(?<=[A-Z_]{2})(?=\d{4}\s)|(?<=\w{16})(?=(?:KTOE|TJ)\s)")
_RECOGNISED: dict[str, Callable[[str], object]] = {
    "TIME": find_year,
    "FLOW": FLOWS.find,
    "PRODUCT": PRODUCTS.find,
    "UNIT": lambda text: text.strip().upper() in _UNITS,
}


@dataclass(frozen=True)
class BalanceHeader:
    row: Row
    columns: dict[str, list[int]]
    """The long layout has each label twice: as a code, then as a name."""
    years: dict[int, int]
    """In the wide layout, the year over each column of values."""
    unit: str = ""
    """Where a title or a heading gives it."""

    @property
    def read(self) -> set[int]:
        """The positions of the labels and the values."""
        labels = (at for name, own in self.columns.items() if name != "value" for at in own)
        return {*labels, *(self.years or self.columns["value"][:1])}


def find_balance(sheet: Sheet) -> tuple[Sheet, BalanceHeader] | None:
    """The sheet in the wide or the long layout, to which any other is turned, and its header."""
    return _find_header(sheet) or next(filter(None, map(_find_header, with_columns(sheet))), None)


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _find_header(sheet: Sheet) -> tuple[Sheet, BalanceHeader] | None:
    above: list[str] = []
    for position, own in enumerate(sheet.head[:_HEADER_ROWS]):
        columns = _columns(own.cells)
        # What stands across may be in the row above, after its own heading.
        cells = zip_longest(own.cells, above, fillvalue="")
        row = Row(own.number, [cell.strip() or upper for cell, upper in cells])
        above = own.cells
        absent = [name for name in _FINDERS if not columns[name]]
        if len(absent) > 1:
            continue
        unit = "" if columns["unit"] else unit_in_headings(sheet, position)
        if absent and columns["year"] and not columns["value"]:
            if long := _to_long(sheet, row, columns, absent[0]):
                return long, BalanceHeader(long.head[0], _columns(long.head[0].cells), {}, unit)
        elif not absent and columns["year"] and columns["value"]:
            return sheet, BalanceHeader(own, columns, {}, unit)
        elif not absent:
            row = own if _years(own.cells) else row
            return sheet, replace(_wide_header(row, columns, sheet.source), unit=unit)
    return None


def _to_long(sheet: Sheet, header: Row, columns: dict[str, list[int]], name: str) -> Sheet | None:
    """A table with products, flows or countries across, as one with a value in each row."""
    labels = sorted(at for positions in columns.values() for at in positions)
    own = next(row.cells for row in sheet.head if row.number == header.number)
    across = {
        at: cell
        for at, cell in enumerate(header.cells)
        if at not in labels and cell.strip() and spelling_key(cell) not in _HEADINGS[name]
    }
    known = {at for at, cell in across.items() if _FINDERS[name](split_unit(cell)[0])}
    if not known:
        return None
    body = [row.cells for row in sheet.head if row.number > header.number]
    remarks = {at for at in across.keys() - known if _holds_remarks(body, at)}
    across = {at: cell for at, cell in across.items() if at not in remarks}
    read = {*labels, *across, *remarks}

    def rows() -> Iterator[Row]:
        yield Row(header.number, [*(header.cells[at] for at in labels), name, "value"])
        width, year, above = len(header.cells), columns["year"][0], ""
        for number, cells in sheet.rows:
            if number <= header.number or cells in (own, header.cells):
                continue
            cells = cells + [""] * (width - len(cells))
            unheaded = [cell for at, cell in enumerate(cells) if at not in read]
            if any(map(is_number, unheaded)):
                raise InputError(
                    f"{sheet.source}, row {number}: a number stands under no {name}. Is a comma "
                    "unquoted?"
                )
            above = cells[year] = cells[year] or above
            start, values = [cells[at] for at in labels], [cells[at].strip() for at in across]
            if any(map(_has_digit, values)) or (any(values) and find_year(cells[year])):
                yield from (Row(number, [*start, text, cells[at]]) for at, text in across.items())
            else:
                yield Row(number, [*start, "", ""])

    long = Sheet.from_rows(rows(), sheet.source, name=sheet.name, delimiter=sheet.delimiter)
    return replace(long, notes=sheet.notes)


def _holds_remarks(rows: list[list[str]], column: int) -> bool:
    texts = [cells[column] for cells in rows if column < len(cells)]
    return not all(map(is_missing, texts)) and not any(map(is_number, texts))


def _wide_header(row: Row, columns: dict[str, list[int]], source: str) -> BalanceHeader:
    years = _years(row.cells)
    if not years:
        raise InputError(
            f"{source}, row {row.number}: the header has neither years nor TIME and Value."
        )
    if len(set(years.values())) < len(years):
        raise InputError(f"{source}, row {row.number}: a year stands over two columns.")
    return BalanceHeader(row, columns, years)


def _columns(cells: list[str]) -> dict[str, list[int]]:
    keys = [spelling_key(split_unit(cell)[0].partition(": ")[0]) for cell in cells]
    return {
        name: [at for at, key in enumerate(keys) if key in headings]
        for name, headings in _HEADINGS.items()
    }


def _years(cells: list[str]) -> dict[int, int]:
    found = (find_year(_PROVISIONAL.sub("", split_unit(cell)[0])) for cell in cells)
    return {at: year for at, year in enumerate(found) if year}


def with_columns(sheet: Sheet) -> Iterator[Sheet]:
    """The ways to split bulk text, which has no header. They share one stream of rows."""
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
