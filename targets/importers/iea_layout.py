"""Where the labels and numbers of an IEA balance stand, in each of its layouts."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest

from model.errors import InputError
from model.vocabulary import spelling_key
from targets import units
from targets.importers.iea_bulk import with_columns
from targets.importers.iea_flows import FLOWS, PRODUCTS
from targets.importers.places import find_place
from targets.tables import Row, Sheet, find_year, is_missing
from targets.tables.numbers import is_number

_HEADINGS = {
    "country": ("country", "location", "countryregion", "countrycode", "countryname"),
    "flow": ("flow", "energybalanceflow", "flowcode", "flowname"),
    "product": ("product", "energyproduct", "productcode", "productname"),
    "unit": ("unit", "units", "measure", "unitmeasure", "unitofmeasure"),
    "multiplier": ("unitmult", "powercodecode"),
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
_IN_BRACKETS = re.compile(r"(.*)[(\[]([^()\[\]]{1,40})[)\]]\s*")
_UNIT_LINE = re.compile(r"^\s*(units?\b\W*|in\s)", re.IGNORECASE)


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


@lru_cache(maxsize=4096)
def split_unit(label: str) -> tuple[str, str]:
    """`Industry (PJ)` is Industry in PJ. Where there is no unit of energy, it is empty."""
    match = _IN_BRACKETS.fullmatch(label[:200])
    return (match[1].strip(), match[2]) if match and is_unit(match[2]) else (label, "")


def is_unit(text: str) -> bool:
    try:
        return bool(units.energy(text))
    except InputError:
        return False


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
        unit = _stated_unit(sheet.head[: position + 2], sheet.source)
        if absent and columns["year"] and not columns["value"]:
            if long := _to_long(sheet, row, columns, absent[0]):
                return long, BalanceHeader(long.head[0], _columns(long.head[0].cells), {}, unit)
        elif not absent and columns["year"] and columns["value"]:
            return sheet, BalanceHeader(own, columns, {}, unit)
        elif not absent:
            row = own if _years(own.cells) else row
            return sheet, replace(_wide_header(row, columns, sheet.source), unit=unit)
    return None


def _stated_unit(rows: list[Row], source: str) -> str:
    """The one unit that stands in the titles, the header or a row of units under it."""
    *above, last = rows
    lines = above if any(map(is_number, last.cells)) else rows
    texts = [cell for row in lines for cell in row.cells if not _is_label_with_unit(cell)]
    written = (split_unit(text)[1] or _UNIT_LINE.sub("", text).strip() for text in texts)
    found = {units.energy(text): text for text in written if 1 < len(text) < 60 and is_unit(text)}
    if len(found) > 1:
        raise InputError(
            f"{source}: the headings give the units {' and '.join(found.values())}. Keep one, or "
            "add a Unit column."
        )
    return next(iter(found.values()), "")


def _is_label_with_unit(text: str) -> bool:
    name, unit = split_unit(text)
    return bool(unit and (PRODUCTS.find(name) or FLOWS.find(name)))


def _to_long(sheet: Sheet, header: Row, columns: dict[str, list[int]], name: str) -> Sheet | None:
    """A table with products, flows or countries across, as one with a value in each row."""
    labels = sorted(at for positions in columns.values() for at in positions)
    own = next(row.cells for row in sheet.head if row.number == header.number)
    across = {
        at: cell
        for at, cell in enumerate(header.cells)
        if at not in labels and cell.strip() and spelling_key(cell) not in _HEADINGS[name]
    }
    if not any(_FINDERS[name](split_unit(cell)[0]) for cell in across.values()):
        return None

    def rows() -> Iterator[Row]:
        yield Row(header.number, [*(header.cells[at] for at in labels), name, "value"])
        width, year, above = len(header.cells), columns["year"][0], ""
        for number, cells in sheet.rows:
            if number <= header.number or cells in (own, header.cells):
                continue
            cells = cells + [""] * (width - len(cells))
            unheaded = [
                cell for at, cell in enumerate(cells) if at not in labels and at not in across
            ]
            if any(map(is_number, unheaded)):
                raise InputError(
                    f"{sheet.source}, row {number}: a number stands under no {name}. Is a comma "
                    "unquoted?"
                )
            above = cells[year] = cells[year] or above
            start = [cells[at] for at in labels]
            if any(cells[at].strip() and _is_figure(cells[at]) for at in across):
                yield from (Row(number, [*start, text, cells[at]]) for at, text in across.items())
            else:
                yield Row(number, [*start, "", ""])

    long = Sheet.from_rows(rows(), sheet.source, name=sheet.name, delimiter=sheet.delimiter)
    return replace(long, notes=sheet.notes)


def _is_figure(text: str) -> bool:
    return is_number(text) or is_missing(text)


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
