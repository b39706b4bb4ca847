"""The map of regions by industries that opens a report on many cells."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import pandas as pd

from calib.formatting import format_value
from calib.reports.parts import charts
from calib.reports.parts.charts import Chart
from model.vocabulary import MEMBERS, REGIONS
from targets.history import CellKey

# Dark text can be read on all of these, and they differ without red against green.
WORSE = ("#fff8ec", "#fde3b8", "#fbc183", "#f59758", "#e56a4a")
MORE = ("#f2f7fc", "#d3e5f5", "#abcdeb", "#7fb2e0", "#5295d1")
DOWN_OR_UP = ("#6aa5d9", "#c3dcf1", "#f3f3f0", "#fcd5a0", "#f2914f")


@dataclass(frozen=True)
class Scale:
    """Five classes. Their edges are fixed, so that a colour means the same in every run."""

    format: str
    edges: tuple[float, float, float, float]
    colours: Sequence[str] = WORSE

    def shade(self, value: float) -> tuple[str, str]:
        """A value's text and colour."""
        if not math.isfinite(value):
            return "n/a", "#fff"
        return format_value(value, self.format), self.colours[bisect_right(self.edges, value)]

    @property
    def legend(self) -> list[tuple[str, str]]:
        edges = [format_value(edge, self.format) for edge in self.edges]
        between = (f"{low} to {high}" for low, high in pairwise(edges))
        labels = (f"under {edges[0]}", *between, f"{edges[-1]} or more")
        return list(zip(labels, self.colours, strict=True))


ERROR_SCALE = Scale(".0%", (0.05, 0.1, 0.2, 0.4))
EVIDENCE_SCALE = Scale(".0%", (0.05, 0.1, 0.2, 0.4), MORE)
GROWTH_SCALE = Scale("z.1%", (-0.02, -0.005, 0.005, 0.02), DOWN_OR_UP)


@dataclass(frozen=True)
class Colouring:
    """One measure of the cells."""

    name: str
    meaning: str
    values: Mapping[CellKey, float]
    scale: Scale


@dataclass(frozen=True)
class CellMap:
    """The reader chooses the colouring. Each cell is a link to its `Section`."""

    colourings: Sequence[Colouring]
    skipped: Mapping[CellKey, str] = field(default_factory=dict)
    """Why a cell is empty."""

    @property
    def cells(self) -> list[CellKey]:
        return list(dict.fromkeys(key for each in self.colourings for key in each.values))

    @property
    def regions(self) -> list[str]:
        present = {region for region, _ in self.cells}
        return [code for code in REGIONS if code in present] + sorted(present - set(REGIONS))

    @property
    def industries(self) -> list[str]:
        present = {industry for _, industry in self.cells}
        return [industry for industry in MEMBERS if industry in present]

    def shades(self, key: CellKey) -> list[tuple[str, str]]:
        return [each.scale.shade(each.values.get(key, math.nan)) for each in self.colourings]

    def as_charts(self) -> Iterator[Chart]:
        regions, industries = self.regions, self.industries
        for each in self.colourings:
            rows = [[each.values.get((r, i), math.nan) for i in industries] for r in regions]
            low, second, third, high = each.scale.edges
            heatmap = {"type": "heatmap", "x": industries, "y": regions, "xgap": 2, "ygap": 2} | {
                "z": [charts.values(row) for row in rows],
                "zmin": 2 * low - second,
                "zmax": 2 * high - third,
                "colorscale": list(each.scale.colours),
                "showscale": False,
                "texttemplate": f"%{{z:{each.scale.format.replace('z', '')}}}",
            }
            layout = {
                "xaxis": {"showgrid": False},
                "yaxis": {"showgrid": False, "autorange": "reversed"},
            }
            yield Chart(f"Map: {each.name}", [heatmap], layout=layout, height=130 + 24 * len(rows))


def by_cell(table: pd.DataFrame, column: str) -> dict[CellKey, Any]:
    """A column of a table that has one row for each cell."""
    keys = zip(table["region"], table["industry"], strict=True)
    return dict(zip(keys, table[column].tolist(), strict=True))
