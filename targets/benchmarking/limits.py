"""What one region's benchmarked table must meet, as bounds on sums of its rows.

The table has the consumption's labels, `group`, `reported` and `pro_rata`, and is numbered from 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers
from model.errors import InputError
from model.vocabulary import GROUPS
from targets.benchmarking.constraints import WEIGHT_RANGE
from targets.history import year_ranges

TOLERANCE = 1e-6
"""In TBtu, or relative to a sum that is less than 1 TBtu."""


@dataclass(frozen=True, eq=False)
class Limit:
    name: str
    year: int
    rows: Integers
    """The rows that are summed. None is zero or missing, as those cannot move."""
    lower: float
    upper: float

    def excess(self, values: Floats) -> float:
        """The TBtu by which these values miss the limit."""
        total = float(values[self.rows].sum())
        return max(self.lower - total, total - self.upper, 0.0)

    def capped(self, ceiling: float) -> "Limit":
        """With bounds that the solver can work with: to HiGHS, 1e20 is infinite."""
        upper = self.upper if self.upper <= ceiling else np.inf
        return replace(self, lower=min(self.lower, ceiling), upper=upper)

    def holds(self, values: Floats) -> bool:
        return self.excess(values) <= TOLERANCE * min(1.0, values[self.rows].sum() or 1.0)


def fuel_totals(table: pd.DataFrame) -> Iterator[Limit]:
    pro_rata = table["pro_rata"].to_numpy()
    key: Any
    for key, rows in table.groupby(["year", "group"]).indices.items():
        year, group = key
        if len(rows := np.asarray(rows)[pro_rata[rows] > 0]):
            total = float(pro_rata[rows].sum())
            yield Limit(f"the {group} total of {total:,.6g} TBtu", int(year), rows, total, total)


def user_limits(table: pd.DataFrame, rules: pd.DataFrame) -> Iterator[Limit]:
    reported, years = table["reported"].to_numpy(), table["year"].to_numpy()
    rule: Any
    for rule in rules[rules["rule"] != "weight"].itertuples():
        chosen = select_rows(table, rule)
        name = f"{rule.where} ({describe(rule)})"
        if rule.rule == "lock":
            for row in chosen[reported[chosen] > 0]:
                lower, upper = reported[row] * (1 - rule.value), reported[row] * (1 + rule.value)
                yield Limit(name, int(years[row]), np.array([row]), lower, upper)
            continue
        if len(unknown := chosen[np.isnan(reported[chosen])]):
            raise InputError(
                f"{name}: the sum cannot be checked, as consumption is missing in "
                f"{year_ranges(years[unknown])}."
            )
        lower = -np.inf if rule.rule == "max" else rule.value
        upper = np.inf if rule.rule == "min" else rule.value
        for year in np.unique(years[chosen]).tolist():
            rows = chosen[(years[chosen] == year) & (reported[chosen] > 0)]
            yield Limit(name, year, rows, lower, upper)


def reliability(table: pd.DataFrame, rules: pd.DataFrame) -> Floats:
    """Each row's weight: the product of those that cover it."""
    weights = np.ones(len(table))
    rule: Any
    for rule in rules[rules["rule"] == "weight"].itertuples():
        weights[select_rows(table, rule)] *= rule.value
    return np.clip(weights, *WEIGHT_RANGE)


def select_rows(table: pd.DataFrame, rule: Any) -> Integers:
    """The positions of the rows that a rule covers."""
    rows = np.arange(len(table))
    labels = {
        "year": int(rule.year) if rule.year else "",
        "region": rule.region,
        "industry": rule.industry,
        "group" if rule.fuel in GROUPS else "fuel": rule.fuel,
        "use": rule.use,
    }
    for column, label in labels.items():
        if label:
            rows = rows[table[column].array[rows] == label]
    return rows


def describe(rule: Any) -> str:
    subject = " ".join(filter(None, (rule.industry, rule.fuel, rule.use))) or "all consumption"
    if rule.rule == "weight":
        return f"weight of {subject}"
    if rule.rule == "lock":
        return f"{subject} locked" + (f" within {100 * rule.value:.4g}%" if rule.value else "")
    relation = {"min": "at least", "max": "at most", "total": "equal to"}[rule.rule]
    return f"{subject} {relation} {rule.value:,.6g} TBtu"
