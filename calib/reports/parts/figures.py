"""A report's charts as Plotly figures. Importing this module imports Plotly, which is slow."""

import html
from collections.abc import Iterable, Iterator
from typing import Any

from plotly.graph_objects import Figure

from calib.reports.parts.cell_map import CellMap
from calib.reports.parts.charts import TEMPLATE, Chart
from calib.reports.parts.page import Block, Report, Section
from model.countries import find_region
from model.errors import InputError
from model.notes import Place
from model.vocabulary import INDUSTRY_NAMES, did_you_mean

_HEADROOM = 90  # for the title and a legend of three lines


def figures_of(report: Report, region: str | None, industry: str | None) -> dict[str, Figure]:
    """By title, the charts of one cell or region, or else those of the whole."""
    found = list(_charts(report.sections, None, ""))
    place = _place(report, region, industry)
    if place not in {own for own, _, _ in found}:
        if len([key for key in report.cells if _is_in(key, place)]) < len(report.cells):
            raise InputError("These charts are by cell: give both a region and an industry.")
        place = None
    figures: dict[str, Figure] = {}
    for own, section, chart in found:
        if own == place:
            title = f"{section}: {chart.title}" if chart.title in figures else chart.title
            figures[title] = _figure(chart)
    return figures


def _place(report: Report, region: str | None, industry: str | None) -> Place | None:
    if region is None and industry is None:
        return None
    regions = list(dict.fromkeys(code for code, _ in report.cells))
    chosen = [code for code in regions if region is None or code == find_region(region, regions)]
    if len(chosen) != 1:
        problem = "Name a region too." if region is None else f"No region '{region}' is here."
        raise InputError(problem + did_you_mean(region or "", regions))
    place = chosen[0], industry and INDUSTRY_NAMES.parse(industry)
    if industry and place not in report.cells:
        raise InputError(f"This result has no {place[0]} {place[1]}.")
    return place


def _is_in(cell: Place, place: Place | None) -> bool:
    return place in (None, cell, (cell[0], None))


def _charts(
    blocks: Iterable[Block], place: Place | None, section: str
) -> Iterator[tuple[Place | None, str, Chart]]:
    for block in blocks:
        if isinstance(block, Section):
            yield from _charts(block.blocks, block.place or place, block.title)
        elif isinstance(block, CellMap):
            yield from ((place, section, chart) for chart in block.as_charts())
        elif isinstance(block, Chart):
            yield place, section, block


def _figure(chart: Chart) -> Figure:
    # An older Plotly draws the chart without the settings that it does not know.
    figure = Figure(_as_text(chart.figure), skip_invalid=True)
    title = {"text": _as_text(chart.title), "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 10}}
    return figure.update_layout(
        template=TEMPLATE,
        title=title,
        height=chart.height + _HEADROOM,
        margin={"t": _HEADROOM},
    )


def _as_text(value: Any) -> Any:
    """Plotly reads tags in any label, and labels come from users' files."""
    if isinstance(value, dict):
        return {key: v if key == "hovertemplate" else _as_text(v) for key, v in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return html.escape(value, quote=False) if isinstance(value, str) else value
