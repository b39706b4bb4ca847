"""The JSON of the International Energy Statistics: the site's, the API's and the bulk file's."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from model.errors import InputError
from model.text import decode_text, detect_encoding, read_small_file
from model.vocabulary import spelling_key
from targets.files import find_year
from targets.files.table import cell_text, shorten
from targets.importers.account import listing
from targets.importers.file_kinds import first_bytes, first_text
from targets.importers.ies_records import Record, api_record, not_an_export, place_in, series_record

_MOST_SECONDS = 10**10  # a larger time stamp is in milliseconds
_LIMIT_MB = 500
_LONGEST_LINE = 20_000_000
_PAGING = ("offset", "length", "api_key", "sort")


@dataclass
class Query:
    """The pages of one of the API's replies."""

    total: int
    files: list[str] = field(default_factory=list)
    records: set[int] = field(default_factory=set)
    """Their hashes, so that pages which overlap do not pass for the whole."""


Queries = dict[str, Query]


def is_json(path: Path) -> bool:
    return first_text(path).lstrip()[:1] in ("[", "{")


def json_records(path: Path, queries: Queries) -> Iterator[Record]:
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
        query = queries.setdefault(f"{total} {_asked(document)}", Query(int(total)))
        query.files.append(path.name)
        query.records.update(hash(json.dumps(item, sort_keys=True)) for item in items)
    yield from items


def _asked(document: dict[str, Any]) -> str:
    """What the pages of one query have in common."""
    request = document.get("request")
    asked = request.get("params") if isinstance(request, dict) else None
    kept = {k: v for k, v in asked.items() if k not in _PAGING} if isinstance(asked, dict) else {}
    return json.dumps(kept, sort_keys=True)


def _record(item: dict[str, Any], number: int) -> Record:
    if "seriesid" not in item:
        return api_record({key: cell_text(value) for key, value in item.items()}, number)
    pairs = ((p["date"], p["value"]) if isinstance(p, dict) else p for p in item.get("data") or ())
    cells = [(_period(stamp), cell_text(value)) for stamp, value in pairs]
    if record := series_record(item["seriesid"], cells, number, place_in(item.get("name", ""))):
        return record
    if number > 1 or item["seriesid"].startswith("INTL."):
        return Record("", "", "", "", "", [], number, activity_name="other series")
    raise ValueError


def _period(stamp: object) -> str:
    """The year of a time stamp. Hours are added, as its midnight may be that of any time zone."""
    text = cell_text(stamp)
    if find_year(text) or not re.fullmatch(r"-?\d{7,}|0", text):
        return text
    seconds = int(text) if abs(int(text)) < _MOST_SECONDS else int(text) / 1000
    return str((datetime(1970, 1, 1) + timedelta(hours=14, seconds=seconds)).year)
