"""Yearly series with their units, and their extension by a trend."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats, Integers
from model.rules import output as rule
from model.rules.trends import without_odd_years
from studies.outlook.settings import Rules
from targets.history import Series, series_by

EXTENDED = "How the drivers are extended"
"""The kind of such notes."""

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


def recent_growth(series: Series, year: int, rules: Rules) -> float:
    """The yearly factor between the ends of the years up to this one, unless an end is odd."""
    span = min(rules.trend_years, year - series.years[0])
    near = np.abs(series.years - year) <= max(span + 1, _YEARS_TO_JUDGE_ODD)
    values = series.values.copy()
    values[near] = without_odd_years(series.years[near], values[near], rules.odd_year_leap)
    first, last = np.interp([year - span, year], series.years, values)
    return rule.recent_growth(first, last, span)


def trend_index(series: Series, years: Integers, rules: Rules, *, kept: float) -> Floats:
    """An index over `years`, from the series' growth up to the first of them."""
    growth = recent_growth(series, int(years[0]), rules)
    return rule.follow_trend(1.0, growth, len(years) - 1, kept=kept)


def continued(series: Series, to_year: int, rules: Rules, *, kept: float) -> Series:
    ahead = np.arange(series.years[-1], to_year + 1)
    if len(ahead) < 2:
        return series
    return appended(series, ahead, series.values[-1] * trend_index(series, ahead, rules, kept=kept))
