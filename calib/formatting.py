"""Numbers, tables and sentences as text, for the terminal and for reports."""

import html
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Tabular: TypeAlias = "pd.DataFrame | Mapping[str, list[Any]]"
"""A table, or its columns by name."""

_CODE = re.compile(r"(?<!\w)`([\w-][^`\n]*)`(?!\w)")


@dataclass(frozen=True)
class Column:
    heading: str
    cells: list[str]
    numeric: bool


def format_table(table: Tabular, formats: Mapping[str, str]) -> list[Column]:
    columns = []
    for name, column in table.items():
        values = column if isinstance(column, list) else column.tolist()
        heading = str(name) if " " in str(name) else str(name).replace("_", " ")
        cells = [format_value(value, formats.get(str(name))) for value in values]
        columns.append(Column(heading, cells, any(type(v) in (int, float) for v in values)))
    return columns


def format_value(value: object, specification: str | None = None) -> str:
    """Missing values are blank; without a specification a number gets three significant digits."""
    if isinstance(value, str):
        return value
    if value is None or type(value).__name__ == "NAType":
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | numbers.Real) and math.isnan(value):
        return ""
    if specification:
        return format(value, specification)
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.3g}"
    return str(value)


def format_amount(value: float) -> str:
    """Three significant digits however small it is, as a little energy is in EJ."""
    if not 0 < abs(value) < 0.001:
        return format_value(float(value))
    return f"{value:.{2 - math.floor(math.log10(abs(value)))}f}".rstrip("0")


def format_interval(lower: float, upper: float) -> str:
    """With as many decimals as its width calls for."""
    if math.isnan(lower):
        return ""
    decimals = 2 if upper - lower > 0.1 else 3 if upper - lower > 0.01 else None
    if decimals is None:
        return f"{format_value(lower)} to {format_value(upper)}"
    return f"{lower:z.{decimals}f} to {upper:z.{decimals}f}"


def with_code(text: str) -> str:
    """As HTML, with words between backticks set as code. A backtick within a name stays."""
    return _CODE.sub(r"<code>\1</code>", html.escape(text))


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"
