"""A comparison in brief, for the terminal and the report."""

import pandas as pd

from calib.formatting import format_interval
from calib.reports.unit import Unit
from model.vocabulary import GROUP_OF_FUEL
from studies.comparison.gap import CAUSES, PARTS
from studies.tables import CELL

FORMATS = {"change": "+z.1%"}


def parts_in(waterfall: pd.DataFrame) -> list[str]:
    """The three causes, and any other part that is not zero."""
    return [part for part in PARTS if part in CAUSES or waterfall[part].any()]


def runs(table: pd.DataFrame) -> pd.DataFrame:
    return table if table["options"].ne("").any() else table.drop(columns="options")


def gaps(waterfall: pd.DataFrame, by: str | list[str], unit: Unit) -> pd.DataFrame:
    sums = waterfall.groupby(by, sort=False)[["start", *parts_in(waterfall), "gap"]].sum()
    start = sums.pop("start")
    return unit.of(sums).assign(change=sums["gap"] / start.where(start > 0)).reset_index()


def outlooks(projection: pd.DataFrame, summary: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """The last year, with a row for each run: all energy, the fuel groups and CO2."""
    table = unit.of(by_group(projection).T)
    table.insert(0, "all fuels", table.sum(axis=1))
    table["Mt CO2"] = in_last_year(summary).groupby("run")["co2"].sum()
    return pd.DataFrame(table.rename_axis(columns=None).reset_index(names="run"))


def by_group(projection: pd.DataFrame) -> pd.DataFrame:
    """TBtu in the last year, by fuel group and run, the largest first."""
    last = in_last_year(projection)
    sums = last.groupby([last["fuel"].map(GROUP_OF_FUEL), "run"])["value"].sum()
    table = sums.unstack("run", fill_value=0)[last["run"].unique()].rename_axis(columns=None)
    totals = table.sum(axis=1)
    return table.loc[totals[totals > 0].sort_values(ascending=False).index]


def in_last_year(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["year"] == table["year"].max()]


def largest_first(differing: pd.DataFrame) -> pd.DataFrame:
    return differing.sort_values("effect", key=abs, ascending=False, kind="stable")


def parameters(differing: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Columns that say the same in every row are left out."""
    rows = largest_first(differing)
    labels = [name for name in ("run", *CELL) if name in rows and rows[name].nunique() > 1]
    if set(CELL) & set(labels):
        labels = list(dict.fromkeys([*labels[: labels[0] == "run"], *CELL]))
    table = rows[[*labels, "parameter", "meaning"]].copy()
    for heading, prefix in (("from", "first_"), ("to", "")):
        numbers = rows[[prefix + name for name in ("value", "lower", "upper")]].to_numpy()
        table[heading] = [_value_text(*each) for each in numbers]
    if rows["verdict"].astype(bool).any():
        table["verdict"] = rows["verdict"]
    table[f"{unit} alone"] = unit.of(rows["effect"])
    return table


def _value_text(value: float, lower: float, upper: float) -> str:
    """Four digits, so that years and close values can be told apart."""
    text = "not set" if pd.isna(value) else f"{value:.4g}"
    return text if pd.isna(lower) else f"{text} ({format_interval(lower, upper)})"
