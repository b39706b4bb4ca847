"""A series of the International Energy Statistics, whichever layout it came in."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from model.errors import InputError
from targets.importers.file_kinds import wrong_kind

_SERIES_ID = re.compile(r"\s*INTL\.(\d+)-(\d+)-(\w+)-(\w+)\.(\w)\s*", re.IGNORECASE)
API_FIELDS = ("productid", "activityid", "countryregionid", "unit", "period", "value")


class Record(NamedTuple):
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
) -> Record | None:
    if not (match := _SERIES_ID.fullmatch(text)):
        return None
    product, activity, place, unit, frequency = map(str.upper, match.groups())
    return Record(product, activity, place, unit, frequency, cells, row, name)


def place_in(series_name: str) -> str:
    """`Coal consumption, China, Annual` names China."""
    return series_name.rpartition(", ")[0].rpartition(", ")[2]


def api_record(fields: Mapping[str, str], row: int) -> Record:
    product, activity, place, unit, period, value = (fields[name].strip() for name in API_FIELDS)
    frequency = "M" if re.fullmatch(r"\d{4}-(\d\d|Q\d)", period) else "A"
    product, activity = product.removesuffix(".0"), activity.removesuffix(".0")
    names = (fields.get(f"{kind}name", "") for kind in ("countryregion", "product", "activity"))
    cells = [(period, value)]
    return Record(product, activity, place.upper(), unit.upper(), frequency, cells, row, *names)


def not_an_export(path: Path, cells: str = "") -> InputError:
    problem = (
        "not an export of the International Energy Statistics. It needs series ids such as "
        "INTL.4411-2-CHN-QBTU.A, or the API's columns productId, activityId, countryRegionId, "
        "unit, period and value."
    )
    return wrong_kind(path, "ies", problem, cells)
