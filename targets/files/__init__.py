"""The one table reader.

`read_sheets` streams any CSV, TSV or Excel file as rows of text, for downloads that have a layout
of their own. `read_table` builds on it, for tables with a header row: it returns a long frame.
"""

from targets.files.layout import Layout
from targets.files.numbers import NumberFormat, find_year, is_missing, parse_year
from targets.files.reader import (
    find_table,
    load_table,
    read_table,
    table_from_frame,
    table_from_sheet,
)
from targets.files.sheets import read_sheets
from targets.files.table import Row, Sheet, Table

__all__ = [
    "Layout",
    "NumberFormat",
    "Row",
    "Sheet",
    "Table",
    "find_table",
    "find_year",
    "is_missing",
    "load_table",
    "parse_year",
    "read_sheets",
    "read_table",
    "table_from_frame",
    "table_from_sheet",
]
