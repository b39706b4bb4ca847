"""The overview of a fit to many cells."""

from collections.abc import Iterator, Sequence

import pandas as pd

from calib.reports import charts, fit_tables
from calib.reports.cell_map import (
    DOWN_OR_UP,
    ERROR_EDGES,
    GROWTH_EDGES,
    MORE,
    CellMap,
    Colouring,
    by_cell,
)
from calib.reports.cells import reasons_by_cell
from calib.reports.charts import Chart
from calib.reports.fit_charts import VERDICT_COLOURS
from calib.reports.page import Block, Section, Table
from calib.reports.unit import Unit
from calib.reports.wording import meaning_of
from studies.fitting.cellfit import CellFit
from studies.fitting.tables import FitTables
from studies.tables import CELL


def overview(result: FitTables, fits: Sequence[CellFit], unit: Unit) -> Section:
    summary = result.summary
    cell_map = CellMap(list(_colourings(result, fits)), reasons_by_cell(result.skipped))
    table = fit_tables.errors_by_cell(summary)
    energy = [fit.setup.history.use_in(fit.setup.years[-1]).sum() for fit in fits]
    table.insert(2, "years", [f"{fit.setup.years[0]}-{fit.setup.years[-1]}" for fit in fits])
    table.insert(3, f"{unit} in the last", unit.of(pd.Series(energy)))
    table["starts agreed"] = summary["starts_agreed"]
    table["converged"] = summary["converged"]
    largest_first = table.sort_values(table.columns[3], ascending=False)
    listing = Section("Table of all cells", [Table(largest_first, fit_tables.FORMATS)], folded=True)
    blocks: list[Block] = [cell_map, _errors(summary), *_verdicts(result.parameters), listing]
    return Section("Overview", blocks)


def _colourings(result: FitTables, fits: Sequence[CellFit]) -> Iterator[Colouring]:
    summary = result.summary
    has_restarts = "error_restarted" in fit_tables.error_columns(summary)
    how = ", in runs restarted from the data every few years" if has_restarts else ""
    errors = [("error", f"The mean error of total energy{how}.", "error_restarted")]
    if has_restarts:
        meaning = "The mean error of one run from the first year. A break in the data adds to it."
        errors.append(("error of one run", meaning, "error_after"))
    errors.append(("fuel mix", f"Energy given to the wrong fuel{how}.", "mix_error_restarted"))
    for name, meaning, column in errors:
        yield Colouring(name, meaning, by_cell(summary, column), ".0%", ERROR_EDGES)

    growth = {}
    for fit in fits:
        ends = fit.setup.years[[0, -1]]
        first, last = fit.setup.history.use_in(ends).sum(axis=1)
        growth[fit.setup.history.key] = (last / first) ** (1 / (ends[1] - ends[0])) - 1
    meaning = "The yearly growth of observed energy over the years fitted."
    yield Colouring("growth", meaning, growth, "z.1%", GROWTH_EDGES, DOWN_OR_UP)

    own = result.parameters[result.parameters["tied_to"] == ""].merge(summary[CELL])
    own = own.assign(share=own["from_history"] + own["from_targets"])
    shares = by_cell(own.groupby(CELL)["share"].mean().reset_index(), "share")
    meaning = "The part of what is known of the parameters that comes from the cell's own data."
    yield Colouring("evidence", meaning, shares, ".0%", (0.05, 0.1, 0.2, 0.4), MORE)


def _errors(summary: pd.DataFrame) -> Chart:
    before, after = summary["error_before"], summary["error_after"]
    labels = (summary["region"] + " " + summary["industry"]).tolist()
    ends = [min(before.min(), after.min()), max(before.max(), after.max())]
    traces = [
        charts.points(before, after, "cell", charts.BLUE, text=labels),
        charts.line(ends, ends, "no change", charts.GREY, dash="dot"),
    ]
    axis = {"type": "log", "tickformat": ".1~%", "minorloglabels": "complete"}
    if ends[1] > 5 * ends[0]:
        axis["dtick"] = "D2"  # at 1, 2 and 5, since labels at every digit would overlap
    return Chart(
        "Error of total energy",
        traces,
        "before the fit",
        "after",
        {"xaxis": axis, "yaxis": axis},
        remark="In one run from the first year. The fit helped the cells below the line.",
    )


def _verdicts(parameters: pd.DataFrame) -> Iterator[Block]:
    counts = fit_tables.verdict_counts(parameters)
    meanings = list(map(meaning_of, counts["parameter"]))
    bars = [
        charts.bars(counts[verdict], counts["parameter"], verdict, colour, orientation="h")
        | {"hovertext": meanings}
        for verdict, colour in VERDICT_COLOURS.items()
        if verdict in counts
    ]
    if bars:
        stacked = {"barmode": "stack", "yaxis": {"autorange": "reversed", "dtick": 1}}
        remark = "Point at a bar for the parameter's meaning."
        yield Chart("What the data can tell", bars, "estimates", layout=stacked, remark=remark)
