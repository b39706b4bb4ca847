"""What benchmarking moved, condensed for reading in the terminal and in the report."""

import pandas as pd

from calib.reports.unit import Unit
from model.vocabulary import GROUPS

PERCENT = "+z.1%"
FORMATS = dict.fromkeys(("change", "heat_basis", "other", "from_pro_rata"), PERCENT)


def headlines(adjustments: pd.DataFrame) -> dict[str, str]:
    moved = adjustments["change"].abs() > 0
    reported = adjustments["reported"].sum()
    change = adjustments["change"].sum() / reported if reported else 0
    return {
        "values moved": f"{moved.sum():,} of {len(moved):,}",
        "total energy": format(change, PERCENT),
        "away from pro rata": f"{len(departures(adjustments)):,}",
    }


def changes_by_group(factors: pd.DataFrame, unit: Unit) -> pd.DataFrame:
    """Mean energy a year of each group that has a factor, and its change in two parts."""
    scaled = factors[(factors["origin"] != "none") & (factors["reported"] > 0)]
    restated = scaled.assign(restated=scaled["reported"] * scaled["heat_factor"])
    means = restated.groupby(["region", "fuel"])[["reported", "benchmarked", "restated"]].mean()
    table = means.drop(columns="restated").assign(
        change=means["benchmarked"] / means["reported"] - 1,
        heat_basis=means["restated"] / means["reported"] - 1,
        other=(means["benchmarked"] - means["restated"]) / means["reported"],
    )
    table = table.reset_index().sort_values(["region", "reported"], ascending=[True, False])
    return unit.convert(table, ["reported", "benchmarked"])


def changes_by_region(changes: pd.DataFrame) -> pd.DataFrame:
    table = changes.pivot(index="region", columns="fuel", values="change")
    return table[[group for group in GROUPS if group in table]].reset_index()


def changes_by(adjustments: pd.DataFrame, by: list[str], unit: Unit) -> pd.DataFrame:
    """The sums of each group of rows, and their relative change."""
    sums = adjustments.groupby(by, sort=False, as_index=False)[["reported", "benchmarked"]].sum()
    sums["change"] = sums["benchmarked"] / sums["reported"].where(sums["reported"] > 0) - 1
    return unit.convert(sums, ["reported", "benchmarked"])


def departures(adjustments: pd.DataFrame) -> pd.DataFrame:
    """The rows that are not at their pro-rata value, the furthest in energy first."""
    relative = adjustments["benchmarked"] / adjustments["pro_rata"] - 1
    away = adjustments.assign(from_pro_rata=relative)[relative.abs() > 1e-9]
    distance = (away["benchmarked"] - away["pro_rata"]).abs()
    return away.loc[distance.sort_values(ascending=False, kind="stable").index]
