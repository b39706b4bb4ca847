"""An Excel workbook of tables and sentences. Text is written as text, so none is a formula."""

import io
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from calib.reports.parts.charts import BLUE, INK, PALETTE
from calib.reports.parts.page import Report
from targets.selection import ALL

SUMMARY = "Summary"

_CREATED = datetime(2000, 1, 1)  # so that the same run gives the same bytes
_HEADER_ROW = 3
_WIDEST_LABEL, _TEXT_WIDTH = 80, 110  # characters
_YEARS_A_PAGE = 17
_LINE_HEIGHT = 15  # points
_MOST_CHARACTERS = 32_767  # in a cell

_TITLE = {"bold": True, "font_size": 14, "font_color": BLUE}
_HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE}
_NUMBER = {"align": "right", "indent": 2, "valign": "top"}  # clear of the filter's button
_WRAPPED = {"text_wrap": True, "valign": "top"}
_LABEL = {**_WRAPPED, "align": "left", "indent": 1}


@dataclass(frozen=True, eq=False)
class Sheet:
    name: str
    title: str
    """What it holds, and in which unit."""
    table: pd.DataFrame
    remark: str = ""
    number_format: str = ""
    """Excel's. By default, each row of years or other column gets the decimals that it needs."""
    drawn: Sequence[int] = ()
    """The rows that a chart on the first sheet shows, each named by its first cell."""


def years_across(table: pd.DataFrame, labels: Sequence[str], value: str) -> pd.DataFrame:
    """A row for each set of labels, in the order in which they come."""
    wide = table.pivot(index=list(labels), columns="year", values=value).rename(columns=int)
    order = table[list(labels)].drop_duplicates().set_index(list(labels)).index
    return wide.reindex(order).reset_index()


def render_workbook(report: Report, sheets: Iterable[Sheet]) -> bytes:
    """The report's findings, then each sheet that has any rows."""
    filled, stream = [sheet for sheet in sheets if len(sheet.table)], io.BytesIO()
    writer = _Writer(stream, report.title)
    writer.summary(report, filled)
    for sheet in filled:
        writer.table(sheet)
    writer.book.close()
    return stream.getvalue()


class _Writer:
    def __init__(self, stream: io.BytesIO, title: str) -> None:
        from xlsxwriter import Workbook

        self.book = Workbook(stream, {"in_memory": True})
        self.book.set_properties({"title": title, "created": _CREATED})
        self.style = cache(lambda **style: self.book.add_format({"font_color": INK, **style}))

    def _page(self, name: str, title: str, remark: str) -> Any:
        page = self.book.add_worksheet(name)
        page.hide_gridlines(2)
        page.set_landscape()
        page.fit_to_pages(1, 0)
        page.set_row(0, 21)
        page.write_string(0, 0, title, self.style(**_TITLE))
        page.write_string(1, 0, remark, self.style(italic=True))
        return page

    def summary(self, report: Report, sheets: Sequence[Sheet]) -> None:
        page = self._page(SUMMARY, report.title, report.subtitle)
        page.set_column(0, 0, 20)
        page.set_column(1, 1, _TEXT_WIDTH)
        row = _HEADER_ROW
        for sentence in map(_plain, filter(None, [report.alert, *report.findings])):
            page.merge_range(row, 0, row, 1, "", self.style(**_WRAPPED))
            page.write_string(row, 0, sentence, self.style(**_WRAPPED))
            page.set_row(row, _height(sentence, _TEXT_WIDTH + 20) + 4)
            row += 1
        if drawn := [sheet for sheet in sheets if sheet.drawn]:
            for at, sheet in enumerate(drawn):
                page.insert_chart(row + 1, 0, self._chart(sheet), {"x_offset": 460 * at})
            row += 17
        for line, sheet in enumerate(sheets, start=row + 1):
            page.write_url(line, 0, f"internal:'{sheet.name}'!A1", string=sheet.name)
            page.write_string(line, 1, sheet.title, self.style())
        page.fit_to_pages(1, 1)

    def _chart(self, sheet: Sheet) -> Any:
        chart = self.book.add_chart({"type": "line"})
        first, last = _count_labels(sheet.table), sheet.table.shape[1] - 1
        for at, colour in zip(sheet.drawn, cycle(PALETTE)):
            row = _HEADER_ROW + 1 + at
            series = {
                "name": [sheet.name, row, 0],
                "categories": [sheet.name, _HEADER_ROW, first, _HEADER_ROW, last],
                "values": [sheet.name, row, first, row, last],
            }
            chart.add_series(series | {"line": {"color": colour, "width": 2}})
        grid = {"visible": True, "line": {"color": "#e4e7eb"}}
        chart.set_title({"name": sheet.title.replace(" by region", ""), "name_font": {"size": 11}})
        chart.set_x_axis({"interval_unit": 5, "interval_tick": 5})
        chart.set_y_axis({"min": 0, "major_gridlines": grid, "num_format": "General"})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 450, "height": 310})
        return chart

    def table(self, sheet: Sheet) -> None:
        table, page = sheet.table, self._page(sheet.name, sheet.title, sheet.remark)
        years = table[[name for name in table if isinstance(name, int)]]
        by_row = [sheet.number_format or _number_format(row) for row in years.to_numpy(dtype=float)]
        labels = table.iloc[:, _count_labels(table) - 1]
        is_sum = (labels.eq(ALL) & bool(years.shape[1])).tolist()
        heights: dict[int, int] = {}
        for at, (name, column) in enumerate(table.items()):
            values, is_number = column.tolist(), column.dtype.kind in "fiu"
            heading = name if isinstance(name, int) else str(name).replace("_", " ")
            placed = _NUMBER if is_number else _LABEL
            self._cell(page, _HEADER_ROW, at, heading, self.style(**_HEADER, **placed))
            if is_number:
                own = sheet.number_format or _number_format(column.to_numpy(float))
                own = own if column.dtype.kind == "f" else "0"
                formats = by_row if name in years else [own] * len(values)
                styles = [{"num_format": each} for each in formats]
                width = 12
            else:
                widest = _TEXT_WIDTH if table.shape[1] <= 3 else _WIDEST_LABEL
                width = min(max(len(str(value)) for value in values) + 4, widest)
                styles = [{}] * len(values)
            page.set_column(at, at, max(width, len(str(heading)) + 5))
            cells = zip(values, styles, is_sum, strict=True)
            for row, (value, style, bold) in enumerate(cells, _HEADER_ROW + 1):
                self._cell(page, row, at, value, self.style(**placed, **style, bold=bold))
                if isinstance(value, str) and len(value) > width - 4:
                    heights[row] = max(heights.get(row, 0), _height(value, width - 4))
        for row, height in heights.items():
            page.set_row(row, height)
        page.autofilter(_HEADER_ROW, 0, _HEADER_ROW + len(table), table.shape[1] - 1)
        page.freeze_panes(_HEADER_ROW + 1, _count_labels(table) if years.shape[1] else 0)
        page.repeat_rows(_HEADER_ROW)
        if years.shape[1] > _YEARS_A_PAGE:
            page.fit_to_pages(math.ceil(years.shape[1] / _YEARS_A_PAGE), 0)
            page.repeat_columns(0, _count_labels(table) - 1)

    @staticmethod
    def _cell(page: Any, row: int, column: int, value: object, style: Any) -> None:
        if isinstance(value, bool):
            value = "yes" if value else "no"
        if isinstance(value, str) and value:
            page.write_string(row, column, value[:_MOST_CHARACTERS], style)
        elif isinstance(value, int | float) and math.isfinite(value):
            page.write_number(row, column, value, style)


def _count_labels(table: pd.DataFrame) -> int:
    return sum(not isinstance(name, int) for name in table)


def _number_format(values: Any) -> str:
    """Three or four digits of a typical value."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    decimals = 2 - math.floor(math.log10(np.median(sizes))) if len(sizes) else 0
    return f"#,##0.{'0' * min(decimals, 6)}" if decimals > 0 else "#,##0"


def _height(text: str, width: int) -> int:
    return _LINE_HEIGHT * len(textwrap.wrap(text, width))


def _plain(sentence: str) -> str:
    return sentence.replace("`", "")
