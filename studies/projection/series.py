"""Yearly series with their units, their extension by a trend, and the rules' numbers for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats, Integers
from model.rules import output as rule
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS, REGION_RULE_PARAMETERS
from model.rules.trends import without_odd_years
from model.wiminput import WimInput
from targets.history import Series, series_by

EXTENDED = "How the drivers are extended"
"""The kind of such notes."""

USUAL_ODD_LEAP = 0.1

_YEARS_TO_JUDGE_ODD = 10


@dataclass(frozen=True, eq=False)
class Measured:
    series: Series
    unit: str


def measured_by_region(table: pd.DataFrame, label: str) -> dict[str, dict[str, Measured]]:
    found: dict[str, dict[str, Measured]] = {}
    for (region, name, unit), series in series_by(table, "region", label, "unit").items():
        found.setdefault(region, {})[name] = Measured(series, unit)
    return found


def appended(series: Series, years: Integers, values: Floats) -> Series:
    """The series with these values from the first of these years on."""
    kept = series.years < years[0]
    return Series(
        np.concatenate([series.years[kept], years]), np.concatenate([series.values[kept], values])
    )


def covers(series: Series, years: Integers | int) -> Flags:
    return (series.years[0] <= years) & (years <= series.years[-1])


@dataclass(frozen=True)
class Trend:
    """Growth between the ends of some recent years, of which a part is `kept` each year."""

    span: float
    odd_leap: float
    """The smallest leap, in logs, for which an end is first put back in line."""

    def index(self, series: Series, years: Integers, *, kept: float) -> Floats:
        """Over `years`, from the series' growth up to the first of them."""
        ends = self._ends(series, int(years[0]))
        first, last = np.interp(ends, series.years, self._in_line(series, ends))
        growth = rule.recent_growth(first, last, ends[1] - ends[0])
        return rule.follow_trend(1.0, growth, len(years) - 1, kept=kept)

    def continued(self, series: Series, to_year: int, *, kept: float) -> Series:
        ahead = np.arange(series.years[-1], to_year + 1)
        if len(ahead) < 2:
            return series
        return appended(series, ahead, series.values[-1] * self.index(series, ahead, kept=kept))

    def odd_ends(self, series: Series) -> list[int]:
        """The years that would be put back in line to extend the series."""
        ends = self._ends(series, int(series.years[-1]))
        moved = series.years[self._in_line(series, ends) != series.values]
        return [int(year) for year in moved if year in ends]

    def _ends(self, series: Series, year: int) -> tuple[float, float]:
        return max(year - self.span, float(series.years[0])), year

    def _in_line(self, series: Series, ends: tuple[float, float]) -> Floats:
        near = np.abs(series.years - ends[1]) <= max(ends[1] - ends[0] + 1, _YEARS_TO_JUDGE_ODD)
        values = series.values.copy()
        values[near] = without_odd_years(series.years[near], values[near], self.odd_leap)
        return values


Rules = Any
"""A record with the fields of a table in `model.rules.parameters`: `rules.trend_years`."""


def rule_settings(
    params: WimInput,
    region: str,
    industry: str | None = None,
    changes: Mapping[str, float] | None = None,
) -> Rules:
    table = INDUSTRY_RULE_PARAMETERS if industry else REGION_RULE_PARAMETERS
    values = table.vector(industry or region, {**params.given(region, industry), **(changes or {})})
    return table.records(values[None]).view(np.recarray)[0]
