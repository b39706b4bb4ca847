"""The page of a hindcast."""

from collections.abc import Iterator, Sequence

import pandas as pd

from calib.reports import charts, hindcast_tables
from calib.reports.charts import Chart
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from studies.hindcast.methods import CALIBRATED, FROZEN
from studies.hindcast.scores import HindcastTables

_HOW_TO_READ = (
    "Each forecast comes from a fit that saw nothing after its origin. It starts from the origin's "
    "consumption and is given actual prices, process shares and (unless it forecasts it) output. "
    "The error is the mean "
    "absolute log error of total energy; the mix error is the part of energy that is given to the "
    "wrong fuel group.",
    "The rivals: defaults is the model before the fit, and priors is the model at the centres of "
    "its priors. Frozen intensity keeps the fuel mix and energy per unit of "
    "output, and flat consumption keeps energy. Intensity trend extends the mean yearly change of "
    "the years fitted. aperc is APERC's model, fitted in the same way.",
)


def hindcast_report(
    result: HindcastTables, notes: Sequence[str], model: str, data_credit: str
) -> str:
    sections = [_overview(result)]
    if notes:
        sections.append(Section("Notes", [Notes(notes)]))
    for by in ("origin", "region", "industry"):
        errors = hindcast_tables.errors_by(result.scores, by)
        if len(errors) > 1:
            formats = dict.fromkeys(errors.select_dtypes("number").columns, ".1%")
            sections.append(Section(f"Error by {by}", [Table(errors, formats)]))
    sections += _forecast_sections(result.hindcast)
    sections.append(Section("How to read this page", [*_HOW_TO_READ, data_credit]))
    title = f"Hindcast of {hindcast_tables.extent(result.hindcast)}"
    return render_page(title, f"Model: {model}. Energy in TBtu.", sections)


def _overview(result: HindcastTables) -> Section:
    scores = result.scores
    own = scores[scores["method"] == CALIBRATED].iloc[0]
    figures = {
        "error of the calibrated model": f"{own['error']:.1%}",
        "of the error of frozen intensity": f"{own['ratio']:.2f}",
        "of outcomes in the 90% bounds": f"{own['coverage']:.0%}",
        "forecasts": f"{own['forecasts']:,}",
    }
    by_horizon = scores[scores["by"] == "horizon"].groupby("method", sort=False)
    layout = {"xaxis": {"tickformat": "d"}, "yaxis": {"tickformat": ".0%", "rangemode": "tozero"}}
    blocks: list[Block] = [Figures(figures), Notes(hindcast_tables.loss_sentences(result.losses))]
    for title, column in (
        ("Error of total energy", "error"),
        ("Error of the fuel mix", "mix_error"),
        ("Outcomes in the 90% bounds", "coverage"),
    ):
        traces = [
            charts.trace(rows["group"].astype(int), rows[column], str(method), mode="lines+markers")
            for method, rows in by_horizon
        ]
        blocks.append(Chart(title, traces, "years ahead", layout=layout))
    table = Table(hindcast_tables.overall(scores), hindcast_tables.FORMATS)
    bands = Table(hindcast_tables.by_band(scores), hindcast_tables.FORMATS)
    return Section("Overview", [*blocks, table, "The calibrated model, by horizon:", bands])


def _forecast_sections(hindcast: pd.DataFrame) -> Iterator[Section]:
    totals = hindcast[(hindcast["fuel"] == "total") & hindcast["method"].isin([CALIBRATED, FROZEN])]
    regions = totals.groupby("region", sort=False)
    for region, rows in regions:
        blocks = [
            _forecast_chart(str(industry), cell)
            for industry, cell in rows.groupby("industry", sort=False)
        ]
        yield Section(f"Forecasts for {region}", blocks, folded=regions.ngroups > 1)


def _forecast_chart(industry: str, rows: pd.DataFrame) -> Chart:
    traces = []
    first = rows["origin"].min()
    for (method, origin), one in rows.groupby(["method", "origin"], sort=False):
        legend = {"legendgroup": method, "showlegend": bool(origin == first)}
        if method == CALIBRATED:
            traces.append(charts.band(one["year"], one["lower"], one["upper"], "90%") | legend)
        colour, dash = (charts.BLUE, "solid") if method == CALIBRATED else (charts.GREY, "dash")
        line = charts.line(one["year"], one["predicted"], str(method), colour, dash=dash)
        traces.append(line | legend)
    seen = rows.drop_duplicates("year")
    traces.append(charts.points(seen["year"], seen["observed"], "observed"))
    return Chart(
        industry, traces, y_title="TBtu", layout={**charts.FROM_ZERO, "xaxis": {"tickformat": "d"}}
    )
