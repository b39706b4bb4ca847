"""What opens a sensitivity study: the answer for all its cells together."""

from collections.abc import Iterator

import pandas as pd

from calib.formatting import format_amount
from calib.reports.parts import charts
from calib.reports.parts.cells import Frames, cells_of, subject
from calib.reports.parts.charts import Chart
from calib.reports.parts.page import Block, DataTable, Section
from calib.reports.parts.wording import Unit, explained, meaning_of, on_skipped
from targets.selection import ALL

_MOST_BARS = 10
_TITLES = {"total": "total energy", "co2": "CO2"}
_HOW_TO_READ = (
    "Each bar is a run of the model with one parameter at an end of its range, in every cell at "
    "once, and the others at their own values."
)


def swings(overall: pd.DataFrame, quantity: str = "total", region: str = ALL) -> pd.DataFrame:
    """Of the parameters with an effect, the largest first: the relative change at each end."""
    rows = overall[(overall["region"] == region) & (overall["quantity"] == quantity)]
    lower, upper = (rows[f"change_{end}"] / rows["baseline"] for end in ("lower", "upper"))
    reach = pd.concat([lower, upper, 0 * lower], axis=1)
    size = reach.max(axis=1, skipna=False) - reach.min(axis=1)
    rows = rows.assign(lower=lower, upper=upper, size=size)
    return rows[size > 1e-9].sort_values("size", ascending=False, kind="stable")


def on_overall(frames: Frames, unit: Unit) -> Iterator[str]:
    """`overall` is in TBtu."""
    overall, summary = frames["overall"], frames["summary"]
    whole = overall[overall["region"] == ALL].drop_duplicates("quantity").set_index("quantity")
    level = (
        f"At these prices, energy use in {summary['year'].iloc[0]} is "
        f"{unit.text(whole['baseline']['total'])} ({subject(cells_of(summary))})."
    )
    skipped = on_skipped(len(frames["skipped"]))
    if (total := swings(overall)).empty:
        yield f"{level} None of the parameters that were varied moves it.{skipped}"
        return
    first = total.iloc[0]
    low, high = sorted([first["lower"], first["upper"]])
    # By default only the price elasticities are varied, and a trend may matter far more.
    yield (
        f"{level} Of the parameters varied, {explained(first['parameter'])} matters most: over "
        f"its range, energy is from {_in_words(low)} to {_in_words(high)}."
        + (f" It causes {first['ST']:.0%} of the variance." if "ST" in first else "")
        + skipped
    )
    if "change_published" in whole:
        change = whole["change_published"] / whole["baseline"]
        co2 = f", and CO2 {_in_words(change['co2'])}" if whole["baseline"]["co2"] else ""
        yield f"With the published elasticities, energy is {_in_words(change['total'])}{co2}."


def _in_words(change: float) -> str:
    if pd.isna(change):
        return "unknown"
    size = f"{abs(change):.1%}"
    return "unchanged" if size == "0.0%" else f"{size} {'higher' if change > 0 else 'lower'}"


def overall_section(frames: Frames, unit: Unit) -> Section:
    overall, year = frames["overall"], frames["summary"]["year"].iloc[0]
    drawn = {
        quantity: _tornado(rows, quantity, year, unit)
        for quantity in overall["quantity"].unique()
        if len(rows := swings(overall, quantity).head(_MOST_BARS))
    }
    blocks: list[Block] = [drawn.pop(name) for name in _TITLES if name in drawn]
    blocks.append(_HOW_TO_READ if blocks or drawn else "No parameter has an effect.")
    if drawn and len(frames["summary"]) > 1:
        blocks.append(Section("By fuel", list(drawn.values()), folded=True))
    regions = frames["summary"]["region"].unique()
    if len(regions) > 1 and len(
        firsts := pd.concat(swings(overall, region=r)[:1] for r in regions)
    ):
        table = firsts[["region", "baseline", "parameter", "lower", "upper"]]
        names = ["region", unit.name, "matters most", "at its lower end", "at its upper end"]
        table = unit.convert(table, ["baseline"]).set_axis(names, axis=1)
        formats = dict.fromkeys(names[-2:], "+z.1%")
        blocks.append(DataTable(table, formats, f"Total energy in {year}, by region"))
    return Section("Overall", blocks)


def _tornado(rows: pd.DataFrame, quantity: str, year: int, unit: Unit) -> Chart:
    names, level = rows["parameter"], rows["baseline"].iloc[0]
    style = {"orientation": "h", "hovertext": list(map(meaning_of, names))}
    traces = [
        charts.bars(rows["lower"], names, "lower end of its range", charts.BLUE, **style),
        charts.bars(rows["upper"], names, "upper end", charts.ORANGE, **style),
    ]
    layout = {
        "barmode": "overlay",
        "xaxis": {"tickformat": "+.1~%"},
        "yaxis": {"autorange": "reversed", "type": "category", "dtick": 1},
    }
    start = f"{format_amount(level)} Mt" if quantity == "co2" else unit.text(level)
    title = f"What moves {_TITLES.get(quantity, quantity)} in {year}"
    return Chart(title, traces, "change", layout=layout, remark=f"From a baseline of {start}.")
