"""Where the labels and numbers of an IEA balance stand, in each of its layouts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files import Row, Sheet, find_year, is_missing
from targets.files.numbers import is_number
from targets.importers.iea_bulk import with_columns
from targets.importers.iea_flows import FLOWS, PRODUCTS
from targets.importers.iea_units import split_unit, unit_in_headings
from targets.importers.places import find_place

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
    def unread(self) -> list[str]:
        """The headings of a wide table that name neither a label nor a year."""
        read = {at for positions in self.columns.values() for at in positions} | set(self.years)
        cells = enumerate(self.row.cells) if self.years else ()
        return [cell for at, cell in cells if at not in read and cell.strip()]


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
