"""The page of a sensitivity study."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from calib.formatting import format_value
from calib.reports import sensitivity_charts as plots
from calib.reports import sensitivity_tables as tables
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from calib.reports.sensitivity_tables import CELL, FORMATS
from calib.results import RunRecord
from model.vocabulary import INDUSTRY_NAMES, REGION_NAMES

_METHODS = {
    "local": (
        "Each bar of a tornado chart follows the derivative from the parameter's value to one end "
        "of its range, with the others held still. It shows neither curvature nor interactions."
    ),
    "morris": (
        "mu* is the mean size of the change that a parameter makes over its whole range, wherever "
        "the others are. A large sigma means curvature or interactions. Intervals are 95%."
    ),
    "sobol": (
        "S1 is the share of the variance that a parameter causes alone, and ST adds its "
        "interactions. Parameters vary evenly and independently. Intervals are 95%."
    ),
}
_CAVEATS = (
    "A ranking depends on the ranges and on the prices of the case. Ranges from priors are "
    "assumptions, not measurements. The fit's objective is taken over history, at actual prices."
)
_DEMAND = (
    "The percentage change in demand for a lasting 1% rise in a price, at the parameters' own "
    "values and with output unchanged. The short run is the first year; the long run is {year}."
)
_CHARTED_AMONG_MANY = ("total", "co2", "objective")


def sensitivity_report(
    frames: Mapping[str, pd.DataFrame], run: RunRecord, notes: Sequence[str], data_credit: str
) -> str:
    """`frames` are the result's tables, by name."""
    summary, method = frames["summary"], run.options["method"]
    single = len(summary) == 1
    names = ("sensitivity", "over_time", "elasticities", "ranges")
    grouped = {name: frames[name].groupby(CELL) for name in names}
    remarks: list[Block] = [*filter(None, [tables.sample_sentence(summary)]), Notes(notes)]
    sections = [] if single else [_overview(frames, remarks)]
    cell: Any
    for cell in summary.itertuples():
        own = {name: grouped[name].get_group((cell.region, cell.industry)) for name in names}
        parts = dict(_cell_parts(cell, own, method, remarks if single else [], single=single))
        if single:
            sections += [Section(title, blocks) for title, blocks in parts.items()]
        else:
            blocks = [block for part in parts.values() for block in part]
            title = f"{_full_name(cell)} ({cell.region} {cell.industry})"
            sections.append(Section(title, blocks, folded=True))
    sections.append(Section("How to read this page", [_METHODS[method], _CAVEATS, data_credit]))
    subject = _full_name(cell) if single else f"{len(summary)} cells"
    subtitle = f"{run.options['case']} Model: {run.options['model']}."
    return render_page(f"{tables.METHOD_NAMES[method]}: {subject}", subtitle, sections)


def _full_name(cell: Any) -> str:
    industry = INDUSTRY_NAMES.full_name(cell.industry).lower()
    return f"{REGION_NAMES.full_name(cell.region)}, {industry}"


def _overview(frames: Mapping[str, pd.DataFrame], remarks: list[Block]) -> Section:
    blocks: list[Block] = [
        "First is the parameter that matters most to total energy. Short run and long run are the "
        "elasticities of total energy to all prices.",
        Table(
            tables.overview(frames["sensitivity"], frames["elasticities"], frames["summary"]),
            FORMATS,
        ),
    ]
    return Section("Overview", blocks + remarks)


def _cell_parts(
    cell: Any, own: dict[str, pd.DataFrame], method: str, remarks: list[Block], *, single: bool
) -> Iterator[tuple[str, list[Block]]]:
    rows = own["sensitivity"]
    by_quantity = {str(name): part for name, part in rows.groupby("quantity", sort=False)}
    moving = [name for name, part in by_quantity.items() if len(tables.effective(part))]
    charted = [name for name in moving if single or name in _CHARTED_AMONG_MANY]
    demand = tables.own_price(own["elasticities"]).drop(columns=CELL)

    summary: list[Block] = [_figures(by_quantity["total"], demand), Table(tables.leaders(rows))]
    yield f"From {cell.base_year} to {cell.year}", summary + remarks
    yield (
        "Ranking",
        [plots.ranking_chart(by_quantity[name], name, method, cell.year) for name in charted],
    )
    colours, yearly = plots.parameter_colours(rows), own["over_time"]
    yield (
        "Effect over time",
        [
            plots.over_time_chart(yearly[yearly["quantity"] == name], name, method, colours)
            for name in charted
            if name != "objective"
        ],
    )
    yield "Price elasticity of demand", [_DEMAND.format(year=cell.year), Table(demand, FORMATS)]
    ranges = own["ranges"].drop(columns=CELL).set_index("parameter")
    for name in moving:
        ranks = tables.effective(by_quantity[name]).set_index("parameter")["rank"]
        ranges[name] = ranks.astype("Int64")
    explanation = "Each parameter's range, and its rank for each quantity that it moves."
    yield "Ranges and ranks", [explanation, Table(ranges.reset_index())]


def _figures(total: pd.DataFrame, demand: pd.DataFrame) -> Figures:
    first = tables.effective(total)["parameter"].tolist()
    figures = {
        "matters most to total energy": first[0] if first else "none",
        "TBtu in the last year": format_value(float(total["baseline"].iloc[0])),
        "short-run price elasticity": format_value(demand["short_run"].iloc[0], "z.3f"),
        "long-run price elasticity": format_value(demand["long_run"].iloc[0], "z.3f"),
    }
    return Figures(figures)
