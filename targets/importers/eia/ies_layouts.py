"""The tables and JSON in which EIA publishes its International Energy Statistics."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from model.errors import InputError
from model.text import decode_text, detect_encoding, read_small_file
from model.vocabulary import spelling_key
from targets.files import NumberFormat, Row, Sheet, find_year
from targets.files.numbers import is_number
from targets.files.table import cell_text, shorten
from targets.importers.steps.downloads import (
    first_bytes,
    first_text,
    matching_sheets,
    sheets_of,
    wrong_kind,
)
from targets.importers.steps.log import ImportLog, listing
from targets.importers.steps.unread import watched

_SERIES_ID = re.compile(r"\s*INTL\.(\d+)-(\d+)-(\w+)-(\w+)\.(\w)\s*", re.IGNORECASE)
API_FIELDS = ("productid", "activityid", "countryregionid", "unit", "period", "value")
_HEADER_ROWS = 100
_PAGE_RECORDS = 5000
_MOST_SECONDS = 10**10  # a larger time stamp is in milliseconds
_LIMIT_MB = 500
_LONGEST_LINE = 20_000_000
_PAGING = ("offset", "length", "api_key", "sort")


class SeriesRow(NamedTuple):
    """Some years of one series, as written."""

    product: str
    activity: str
    place: str
    unit: str
    frequency: str
    cells: list[tuple[str, str]]
    """Each period and its value."""
    row: int
    place_name: str = ""
    product_name: str = ""
    activity_name: str = ""


def series_record(
    text: str, cells: list[tuple[str, str]], row: int, name: str = ""
) -> SeriesRow | None:
    if not (match := _SERIES_ID.fullmatch(text)):
        return None
    product, activity, place, unit, frequency = map(str.upper, match.groups())
    return SeriesRow(product, activity, place, unit, frequency, cells, row, name)


def place_in(series_name: str) -> str:
    """`Coal consumption, China, Annual` names China."""
    return series_name.rpartition(", ")[0].rpartition(", ")[2]


def api_record(fields: Mapping[str, str], row: int) -> SeriesRow:
    product, activity, place, unit, period, value = (fields[name].strip() for name in API_FIELDS)
    frequency = "M" if re.fullmatch(r"\d{4}-(\d\d|Q\d)", period) else "A"
    product, activity = product.removesuffix(".0"), activity.removesuffix(".0")
    names = (fields.get(f"{kind}name", "") for kind in ("countryregion", "product", "activity"))
    cells = [(period, value)]
    return SeriesRow(product, activity, place.upper(), unit.upper(), frequency, cells, row, *names)


def not_an_export(path: Path) -> InputError:
    problem = (
        "not an export of the International Energy Statistics. It needs series ids such as "
        "INTL.4411-2-CHN-QBTU.A, or the API's columns productId, activityId, countryRegionId, "
        "unit, period and value."
    )
    return wrong_kind(path, "ies", problem)


@dataclass
class ApiQuery:
    """The pages of one of the API's replies."""

    total: int
    files: list[str] = field(default_factory=list)
    records: set[int] = field(default_factory=set)
    """Their hashes, so that pages which overlap do not pass for the whole."""


Queries = dict[str, ApiQuery]


class Export(NamedTuple):
    source: str
    numbers: NumberFormat
    records: Iterator[SeriesRow]


def read_exports(path: Path, queries: Queries, log: ImportLog) -> Iterator[Export]:
    if is_json(path):
        yield Export(path.name, NumberFormat(), json_records(path, queries))
        return
    find, refusal = partial(_sheet_records, log=log), partial(not_an_export, path)
    for sheet, records in matching_sheets(sheets_of(path, "ies"), find, log, "no series", refusal):
        yield Export(sheet.source, sheet.numbers, records)


def _sheet_records(sheet: Sheet, log: ImportLog) -> Iterator[SeriesRow] | None:
    for row in sheet.head[:_HEADER_ROWS]:
        keys = [spelling_key(cell) for cell in row.cells]
        if set(API_FIELDS) <= set(keys):
            return _api_rows(sheet, row, keys, log)
        if "serieskey" in keys:
            return _paired_columns(sheet, row, keys, log)
        if "api" in keys:
            return _table_rows(sheet, row, keys.index("api"), log)
    return None


def _below(sheet: Sheet, header: Row, read: Collection[int], log: ImportLog) -> Iterator[Row]:
    width = len(header.cells)
    for number, cells in watched(sheet, header, read, log).rows:
        if number <= header.number or cells == header.cells:
            continue
        if "".join(cells[width:]).strip():
            raise InputError(f"{sheet.source}, row {number}: more cells than the header has.")
        yield Row(number, cells + [""] * (width - len(cells)))


def _table_rows(sheet: Sheet, header: Row, ids: int, log: ImportLog) -> Iterator[SeriesRow]:
    """One series a row, under headings that name a country or a product."""
    periods = [at for at, cell in enumerate(header.cells) if at != ids and re.search(r"\d", cell)]
    heading = ""
    for number, cells in _below(sheet, header, [ids, ids + 1, *periods], log):
        values = [(header.cells[at], cells[at]) for at in periods]
        label = " ".join(cells[ids + 1 : ids + 2]).strip()
        # Where products head the table, each row is labelled with its country.
        if record := series_record(cells[ids], values, number, heading if "(" in label else label):
            yield record
        elif any(re.search(r"\d", value) for _, value in values):
            raise InputError(f"{sheet.source}, row {number}: numbers without a series id.")
        elif not cells[ids].strip():
            heading = label


def _paired_columns(
    sheet: Sheet, header: Row, keys: list[str], log: ImportLog
) -> Iterator[SeriesRow]:
    """Two columns a series: its periods and its values."""
    starts = [at for at, key in enumerate(keys[:-1]) if key == "serieskey"]
    series = {at: series_record(header.cells[at + 1], [], header.number) for at in starts}
    if None in series.values():
        raise InputError(f"{sheet.source}, row {header.number}: a series key is not an INTL id.")
    names = dict.fromkeys(starts, "")
    for number, cells in _below(sheet, header, [*starts, *(at + 1 for at in starts)], log):
        for at, record in series.items():
            period, value = cells[at : at + 2]
            if record and (find_year(period) or period.strip()[:1].isdigit()):
                yield record._replace(cells=[(period, value)], row=number, place_name=names[at])
            elif spelling_key(period) == "seriesname":
                names[at] = place_in(value)
            elif is_number(value):
                raise InputError(f"{sheet.source}, row {number}: a number without a period.")


def _api_rows(sheet: Sheet, header: Row, keys: list[str], log: ImportLog) -> Iterator[SeriesRow]:
    count, read = (
        0,
        [at for at, key in enumerate(keys) if key in API_FIELDS or key.endswith("name")],
    )
    for number, cells in _below(sheet, header, read, log):
        fields = dict(zip(keys, cells, strict=False))
        if sum(bool(fields[name].strip()) for name in API_FIELDS) > 1:
            count += 1
            yield api_record(fields, number)
        else:
            log.leave_out("row", " ".join(cells), "not data")
    if count and count % _PAGE_RECORDS == 0:
        log.note_partial_sum(
            f"{sheet.source} has exactly {count:,} records, and the API gives {_PAGE_RECORDS:,} a "
            "page. If further pages are not among the files, the sums are too low."
        )


def is_json(path: Path) -> bool:
    return first_text(path).lstrip()[:1] in ("[", "{")


def json_records(path: Path, queries: Queries) -> Iterator[SeriesRow]:
    """An item's position counts as its row. The pages of the API are added to `queries`."""
    items = (item for document in _documents(path) for item in _items(document, path, queries))
    for number, item in enumerate(items, start=1):
        try:
            fields = {spelling_key(key): value for key, value in item.items()}
            if "seriesid" in fields or not fields.keys() & {"categoryid", "geosetid"}:
                yield _record(fields, number)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            if number == 1:
                raise not_an_export(path) from None
            raise InputError(f"{path.name}, item {number}: not a series or a record.") from None


def check_pages(queries: Queries) -> None:
    if problems := [
        f"{listing(list(dict.fromkeys(query.files)))}: the API counts {query.total:,} records, "
        f"but only {len(query.records):,} are here, so the sums would be too low. Fetch the other "
        "pages with `offset` and a `sort` order, and import them all in one command."
        for query in queries.values()
        if len(query.records) < query.total
    ]:
        raise InputError(problems)


def _documents(path: Path) -> Iterator[Any]:
    """The file as one document or, like the bulk file, as one a line."""
    encoding = detect_encoding(first_bytes(path))
    with path.open(encoding=encoding, errors="replace") as file:
        lines = enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), start=1)
        filled = ((number, line) for number, line in lines if line.strip())
        try:
            first = json.loads(next(filled)[1])
        except (ValueError, RecursionError):
            text = decode_text(read_small_file(path, limit_mb=_LIMIT_MB), path.name)
            yield _parse(text, path.name)
            return
        yield first
        yield from (_parse(line, f"{path.name}, line {number}") for number, line in filled)


def _parse(text: str, source: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: damaged JSON ({error}). Download it again.") from None


def _items(document: Any, path: Path, queries: Queries) -> Iterator[Any]:
    if isinstance(document, list):
        for each in document:
            yield from _items(each, path, queries) if isinstance(each, dict) else [each]
        return
    if not isinstance(document, dict) or "series_id" in document:
        yield document
        return
    if "error" in document:
        raise InputError(
            f"{path.name}: an error from the API, not data ({shorten(str(document['error']))})."
        )
    reply = document.get("response", document)
    items = reply.get("data", reply.get("series")) if isinstance(reply, dict) else reply
    if not isinstance(items, list):
        yield items if isinstance(items, dict) else document
        return
    if isinstance(reply, dict) and re.fullmatch(
        r"[0-9]{1,12}", total := cell_text(reply.get("total"))
    ):
        query = queries.setdefault(f"{total} {_query_parameters(document)}", ApiQuery(int(total)))
        query.files.append(path.name)
        query.records.update(hash(json.dumps(item, sort_keys=True)) for item in items)
    yield from items


def _query_parameters(document: dict[str, Any]) -> str:
    """What the pages of one query have in common."""
    request = document.get("request")
    asked = request.get("params") if isinstance(request, dict) else None
    kept = {k: v for k, v in asked.items() if k not in _PAGING} if isinstance(asked, dict) else {}
    return json.dumps(kept, sort_keys=True)


def _record(item: dict[str, Any], number: int) -> SeriesRow:
    if "seriesid" not in item:
        return api_record({key: cell_text(value) for key, value in item.items()}, number)
    pairs = ((p["date"], p["value"]) if isinstance(p, dict) else p for p in item.get("data") or ())
    cells = [(_period(stamp), cell_text(value)) for stamp, value in pairs]
    if record := series_record(item["seriesid"], cells, number, place_in(item.get("name", ""))):
        return record
    if number > 1 or item["seriesid"].startswith("INTL."):
        return SeriesRow("", "", "", "", "", [], number, activity_name="other series")
    raise ValueError


def _period(stamp: object) -> str:
    """The year of a time stamp. Hours are added, as its midnight may be that of any time zone."""
    text = cell_text(stamp)
    if find_year(text) or not re.fullmatch(r"-?\d{7,}|0", text):
        return text
    seconds = int(text) if abs(int(text)) < _MOST_SECONDS else int(text) / 1000
    return str((datetime(1970, 1, 1) + timedelta(hours=14, seconds=seconds)).year)
