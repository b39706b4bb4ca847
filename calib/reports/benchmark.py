"""What benchmarking moved: the page, and the tables that the terminal shows too."""

from collections.abc import Sequence

import pandas as pd

from calib.reports import charts
from calib.reports.charts import GROUP_COLOURS, Chart
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from model.vocabulary import GROUPS, INDUSTRIES, REGION_NAMES

PERCENT = "+z.1%"
FORMATS = dict.fromkeys(("change", "heat_basis", "other", "from_pro_rata"), PERCENT)
MOST_MOVES_LISTED = 15

_HOW_TO_READ = (
    "Each fuel group's total over the industries is multiplied by a factor: EIA's International "
    "Energy Statistics (ies) over the energy balance, both for all sectors.",
    "Heat basis is the part of a change that only restates net heat content as gross, taking net "
    "as 95% of gross for coal and petroleum and 90% for gas. The other part is where the two "
    "sources disagree, in coverage, definitions or data. The two parts add up to the change.",
)


def benchmark_report(
    adjustments: pd.DataFrame,
    factors: pd.DataFrame,
    constraints: pd.DataFrame | None,
    notes: Sequence[str],
) -> str:
    changes = changes_by_group(factors)
    regions = adjustments["region"].unique()
    overview: list[Block] = [Figures(headlines(adjustments)), Notes(notes)]
    if len(regions) > 1 and len(changes):
        table = changes_by_region(changes)
        formats = dict.fromkeys(table.columns[1:], PERCENT)
        overview += ["The change of each fuel group, over all years:", Table(table, formats)]
    sections = [Section("What moved", overview)]
    for region in regions:
        blocks = _region_blocks(
            *(rows[rows["region"] == region] for rows in (adjustments, factors))
        )
        sections.append(Section(REGION_NAMES.full_name(region), blocks, folded=len(regions) > 1))
    if constraints is not None:
        sections.append(Section("Constraints", [Table(constraints)], folded=True))
    sections.append(Section("How to read this page", _HOW_TO_READ))
    subject = REGION_NAMES.full_name(regions[0]) if len(regions) == 1 else f"{len(regions)} regions"
    return render_page(f"Benchmarking of {subject}", "Energy in TBtu.", sections)


def headlines(adjustments: pd.DataFrame) -> dict[str, str]:
    moved = adjustments["change"].abs() > 0
    reported = adjustments["reported"].sum()
    change = adjustments["change"].sum() / reported if reported else 0
    return {
        "values moved": f"{moved.sum():,} of {len(moved):,}",
        "total energy": format(change, PERCENT),
        "away from pro rata": f"{len(_departures(adjustments)):,}",
    }


def changes_by_group(factors: pd.DataFrame) -> pd.DataFrame:
    """Mean TBtu a year of each group that has a factor, and its change in two parts."""
    scaled = factors[(factors["origin"] != "none") & (factors["reported"] > 0)]
    restated = scaled.assign(restated=scaled["reported"] * scaled["heat_factor"])
    means = restated.groupby(["region", "fuel"])[["reported", "benchmarked", "restated"]].mean()
    return (
        means.assign(
            change=means["benchmarked"] / means["reported"] - 1,
            heat_basis=means["restated"] / means["reported"] - 1,
            other=(means["benchmarked"] - means["restated"]) / means["reported"],
        )
        .drop(columns="restated")
        .reset_index()
    )


def changes_by_region(changes: pd.DataFrame) -> pd.DataFrame:
    table = changes.pivot(index="region", columns="fuel", values="change")
    return table[[group for group in GROUPS if group in table]].reset_index()


def _region_blocks(adjustments: pd.DataFrame, factors: pd.DataFrame) -> list[Block]:
    blocks: list[Block] = []
    if len(changes := changes_by_group(factors)):
        blocks += ["TBtu a year:", Table(changes.drop(columns="region"), FORMATS)]
    scaled = factors[factors["origin"] != "none"]
    blocks += [_factor_chart(str(group), rows) for group, rows in scaled.groupby("fuel")]
    blocks.append(_industry_chart(adjustments))
    if len(departures := _departures(adjustments)):
        largest = departures.drop(columns=["region", "change"]).head(MOST_MOVES_LISTED)
        blocks += ["The constraints moved these furthest from pro rata:", Table(largest, FORMATS)]
    return blocks


def _factor_chart(group: str, rows: pd.DataFrame) -> Chart:
    filled = rows[rows["origin"] != "measured"]
    traces = [
        charts.line(rows["year"], rows["factor"], "factor", GROUP_COLOURS[group]),
        charts.line(
            rows["year"], rows["heat_factor"], "heat basis alone", charts.GREY, dash="dash"
        ),
    ]
    if len(filled):
        traces.append(charts.points(filled["year"], filled["factor"], "filled in", charts.ORANGE))
    return Chart(f"{group.capitalize()}: ies over balance", traces)


def _industry_chart(adjustments: pd.DataFrame) -> Chart:
    sums = adjustments.groupby("industry")[["reported", "change"]].sum()
    sums = sums.loc[[industry for industry in INDUSTRIES if industry in sums.index]]
    bars = charts.bars(
        sums["change"] / sums["reported"], sums.index, "change", charts.BLUE, orientation="h"
    )
    layout = {"xaxis": {"tickformat": "+.1%"}, "yaxis": {"autorange": "reversed", "dtick": 1}}
    return Chart("Change of total energy, all years", [bars], layout=layout)


def _departures(adjustments: pd.DataFrame) -> pd.DataFrame:
    """The rows that are not at their pro-rata value, the furthest in TBtu first."""
    relative = adjustments["benchmarked"] / adjustments["pro_rata"] - 1
    away = adjustments.assign(from_pro_rata=relative)[relative.abs() > 1e-9]
    distance = (away["benchmarked"] - away["pro_rata"]).abs()
    return away.loc[distance.sort_values(ascending=False, kind="stable").index]
