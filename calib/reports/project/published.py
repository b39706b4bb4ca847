"""Published outlooks beside ours."""

from collections.abc import Iterator, Mapping

import pandas as pd

from calib.reports.parts import charts
from calib.reports.parts.charts import Chart
from calib.reports.parts.page import Block, DataTable, Section
from studies.projection.published import subject_of

SERIES = ["source", "region", "industry", "variable", "fuel"]
FORMATS = dict.fromkeys(("ours", "published", "lowest", "highest"), ".2f")
MOST_UNFOLDED = 4

_MEANING = (
    "Each value is a multiple of its value in the first year. Publishers draw industry's boundary "
    "in their own ways, and may count output in money where we count tonnes, so only growth can "
    "be compared."
)


def published_section(table: pd.DataFrame) -> Section:
    plots: list[Block] = list(growth_charts(table, {"projected": "ours"}))
    if len(plots) > MOST_UNFOLDED:
        plots = [Section(f"Charts of the {len(plots)} series", plots, folded=True)]
    return Section(
        "Beside published outlooks", [_MEANING, DataTable(in_brief(table), FORMATS), *plots]
    )


def growth_charts(table: pd.DataFrame, ours: Mapping[str, str]) -> Iterator[Chart]:
    """`ours` names the columns to draw beside the published cases; the last is the main one."""
    for labels, rows in table.groupby(SERIES, sort=False):
        traces, main, source = [], _main_case(rows), labels[0] or "published"
        cases = rows.pivot_table(index="year", columns="case", values="published").dropna()
        if len(cases.columns) > 1:
            band = charts.band(cases.index, cases.min(axis=1), cases.max(axis=1), "", charts.ORANGE)
            traces.append(band | {"showlegend": False})
        for case, own in rows.groupby("case", sort=False):
            dash, name = "solid" if case == main else "dot", f"{source} {case}".replace("_", " ")
            line = charts.line(own["year"], own["published"], name, charts.ORANGE, dash=dash)
            traces.append(line)
        own, colours = rows[rows["case"] == main], (charts.GREY, charts.BLUE)[-len(ours) :]
        for (column, name), colour in zip(ours.items(), colours, strict=True):
            traces.append(charts.line(own["year"], own[column], name, colour))
        title, unit = subject_of(*map(str, labels[1:])), f"{own['from_year'].iloc[0]} = 1"
        yield Chart(title, traces, y_title=unit, layout=charts.FROM_ZERO, height=360)


def in_brief(table: pd.DataFrame) -> pd.DataFrame:
    """Growth to the last year of each series."""
    brief = []
    for labels, rows in table.groupby(SERIES, sort=False):
        main = rows[rows["case"] == _main_case(rows)].iloc[-1]
        cases = rows["published"][rows["year"] == main["year"]]
        period = f"{main['from_year']}-{main['year']}"
        numbers = (main["projected"], main["published"], cases.min(), cases.max())
        brief.append((subject_of(*map(str, labels[1:])), labels[0], period, *numbers))
    return pd.DataFrame(brief, columns=["series", "source", "years", *FORMATS])


def _main_case(rows: pd.DataFrame) -> str:
    """The reference case, or else the one that ends in the middle."""
    ends = rows.groupby("case")["published"].last().sort_values()
    named = [case for case in ends.index if str(case).casefold() == "reference"]
    return str(named[0] if named else ends.index[(len(ends) - 1) // 2])
