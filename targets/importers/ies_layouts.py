"""The forms in which EIA gives out its International Energy Statistics."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from model.errors import InputError
from model.vocabulary import spelling_key
from targets.files import NumberFormat, Row, Sheet, find_year
from targets.importers.account import Account
from targets.importers.file_kinds import head_text, sheets_of
from targets.importers.ies_json import Queries, is_json, json_records
from targets.importers.ies_records import (
    API_FIELDS,
    Record,
    api_record,
    not_an_export,
    place_in,
    series_record,
)

_HEADER_ROWS = 100
_PAGE_RECORDS = 5000


class Export(NamedTuple):
    source: str
    numbers: NumberFormat
    records: Iterator[Record]


def read_exports(path: Path, queries: Queries, account: Account) -> Iterator[Export]:
    if is_json(path):
        yield Export(path.name, NumberFormat(), json_records(path, queries))
        return
    found, skipped, text = False, [], ""
    for sheet in sheets_of(path, "ies"):
        if records := _sheet_records(sheet, account):
            found = True
            yield Export(sheet.source, sheet.numbers, records)
        else:
            skipped.append(sheet.name)
            text += head_text(sheet)
    if not found:
        raise not_an_export(path, text)
    for name in skipped:
        account.leave_out("sheet", name, "no series")


def _sheet_records(sheet: Sheet, account: Account) -> Iterator[Record] | None:
    for row in sheet.head[:_HEADER_ROWS]:
        keys = [spelling_key(cell) for cell in row.cells]
        if set(API_FIELDS) <= set(keys):
            return _api_rows(sheet, row, keys, account)
        if "serieskey" in keys:
            return _paired_columns(sheet, row, keys)
        if "api" in keys:
            return _table_rows(sheet, row, keys.index("api"))
    return None


def _below(sheet: Sheet, header: Row) -> Iterator[Row]:
    width = len(header.cells)
    for number, cells in sheet.rows:
        if number <= header.number or cells == header.cells:
            continue
        if "".join(cells[width:]).strip():
            raise InputError(f"{sheet.source}, row {number}: more cells than the header has.")
        yield Row(number, cells + [""] * (width - len(cells)))


def _table_rows(sheet: Sheet, header: Row, ids: int) -> Iterator[Record]:
    """One series a row, under headings that name a country or a product."""
    periods = [at for at, cell in enumerate(header.cells) if at != ids and re.search(r"\d", cell)]
    heading = ""
    for number, cells in _below(sheet, header):
        values = [(header.cells[at], cells[at]) for at in periods]
        label = " ".join(cells[ids + 1 : ids + 2]).strip()
        # Where products head the table, each row is labelled with its country.
        if record := series_record(cells[ids], values, number, heading if "(" in label else label):
            yield record
        elif any(re.search(r"\d", value) for _, value in values):
            raise InputError(f"{sheet.source}, row {number}: numbers without a series id.")
        elif not cells[ids].strip():
            heading = label


def _paired_columns(sheet: Sheet, header: Row, keys: list[str]) -> Iterator[Record]:
    """Two columns a series: its periods and its values."""
    starts = [at for at, key in enumerate(keys[:-1]) if key == "serieskey"]
    series = {at: series_record(header.cells[at + 1], [], header.number) for at in starts}
    if None in series.values():
        raise InputError(f"{sheet.source}, row {header.number}: a series key is not an INTL id.")
    names = dict.fromkeys(starts, "")
    for number, cells in _below(sheet, header):
        for at, record in series.items():
            period, value = cells[at : at + 2]
            if record and (find_year(period) or period.strip()[:1].isdigit()):
                yield record._replace(cells=[(period, value)], row=number, place_name=names[at])
            elif spelling_key(period) == "seriesname":
                names[at] = place_in(value)


def _api_rows(sheet: Sheet, header: Row, keys: list[str], account: Account) -> Iterator[Record]:
    count = 0
    for number, cells in _below(sheet, header):
        fields = dict(zip(keys, cells, strict=False))
        if sum(bool(fields[name].strip()) for name in API_FIELDS) > 1:  # else a footer
            count += 1
            yield api_record(fields, number)
    if count and count % _PAGE_RECORDS == 0:
        account.note_partial_sum(
            f"{sheet.source} has exactly {count:,} records, and the API gives {_PAGE_RECORDS:,} a "
            "page. If further pages are not among the files, the sums are too low."
        )
