"""The page of a fit."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.reports import charts, fit_charts, fit_tables
from calib.reports.charts import Chart
from calib.reports.fit_tables import FORMATS
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from model.vocabulary import INDUSTRY_NAMES, REGION_NAMES
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Verdict
from studies.fitting.tables import FitTables

_HOW_TO_READ = (
    "The fitted line is one free run of the model from the first year, driven by actual output "
    "and prices; it is never reset to the observations. Errors are the mean absolute error of "
    "total energy after that year. They are in sample: `calib hindcast` measures forecasts.",
    "Set by the data: history at least halved the prior's variance, or moved the estimate by two "
    "prior standard deviations. Mostly prior: history says little, and the value is an assumption. "
    "At a bound: the fit would go further if allowed. N/RFsNGr is both vintages' share trend.",
)


def fit_report(
    result: FitTables, fits: Sequence[CellFit], notes: Sequence[str], model: str, data_credit: str
) -> str:
    single = len(fits) == 1
    sections = [] if single or not fits else [_overview(result)]
    if notes and not single:
        sections.append(Section("Notes", [Notes(notes)]))
    sections += _cell_sections(result, fits, notes)
    if result.steo is not None and len(result.steo):
        sections.insert(1, _steo_section(result.steo))
    pooled = result.parameters[result.parameters["verdict"] == Verdict.POOLED]
    if len(pooled):
        columns = ["region", "industry", "parameter", "estimate", "lower", "upper"]
        title = "Cells without history: pooled values"
        sections.append(Section(title, [Table(pooled[columns])], folded=bool(fits)))
    sections.append(Section("How to read this page", [*_HOW_TO_READ, data_credit]))
    title = _full_name(fits[0]) if single else f"{len(fits)} cells"
    subtitle = f"Model: {model}. Energy in TBtu; intervals are 90%."
    return render_page(f"Calibration of {title}", subtitle, sections)


def _full_name(fit: CellFit) -> str:
    region, industry = fit.setup.history.key
    return f"{REGION_NAMES.full_name(region)}, {INDUSTRY_NAMES.full_name(industry).lower()}"


def _overview(result: FitTables) -> Section:
    summary = result.summary
    figures = {
        "cells fitted": str(len(summary)),
        "mean error before": f"{summary['error_before'].mean():.1%}",
        "mean error after": f"{summary['error_after'].mean():.1%}",
        "cells where all starts agreed": str((summary["starts_agreed"] == summary["starts"]).sum()),
    }
    labels = (summary["region"] + " " + summary["industry"]).tolist()
    top = summary[["error_before", "error_after"]].max(axis=None)
    traces = [
        charts.points(
            summary["error_before"], summary["error_after"], "cell", charts.BLUE, text=labels
        ),
        charts.line([0, top], [0, top], "no change", charts.GREY, dash="dot"),
    ]
    percent = {"xaxis": {"tickformat": ".0%"}, "yaxis": {"tickformat": ".0%"}}
    errors = Chart("Error of total energy", traces, "before the fit", "after", percent)
    counts = fit_tables.verdict_counts(result.parameters)
    bars = [
        charts.bars(counts[verdict], counts["parameter"], verdict, colour, orientation="h")
        for verdict, colour in fit_charts.VERDICT_COLOURS.items()
        if verdict in counts
    ]
    stacked = {"barmode": "stack", "yaxis": {"autorange": "reversed"}}
    verdicts = Chart("What history can tell", bars, "estimates", layout=stacked)
    return Section("Overview", [Figures(figures), errors, verdicts, Table(summary, FORMATS)])


def _cell_sections(
    result: FitTables, fits: Sequence[CellFit], notes: Sequence[str]
) -> Iterator[Section]:
    single = len(fits) == 1
    parameters = result.parameters.groupby(["region", "industry"]).indices
    pairs = result.tradeoffs.groupby(["region", "industry"]).indices
    cell: Any
    for fit, cell in zip(fits, result.summary.itertuples(), strict=True):
        key = fit.setup.history.key
        blocks: list[Block] = [
            _figures(fit, cell),
            Notes(notes if single else fit.notes),
            *fit_charts.cell_charts(fit),
            Table(fit_tables.estimates(result.parameters.iloc[parameters.get(key, [])])),
            fit_tables.trade_off_sentence(result.tradeoffs.iloc[pairs.get(key, [])]),
        ]
        years = f"{cell.first_year}-{cell.last_year}"
        title = f"Fit to {years}" if single else f"{_full_name(fit)} ({' '.join(key)}), {years}"
        yield Section(title, blocks, folded=not single)


def _figures(fit: CellFit, cell: Any) -> Figures:
    by_data = sum(estimate.verdict == Verdict.DATA for estimate in fit.estimates)
    figures = {"error before": f"{cell.error_before:.1%}", "error after": f"{cell.error_after:.1%}"}
    if fit.setup.shifts:
        figures["with the level shifts"] = f"{cell.error_shifted:.1%}"
    figures["parameters set by the data"] = f"{by_data} of {len(fit.estimates)}"
    figures["starts agreed"] = f"{cell.starts_agreed} of {cell.starts}"
    return Figures(figures)


def _steo_section(steo: pd.DataFrame) -> Section:
    blocks: list[Block] = [
        "The target is industry's share of STEO's all-sector liquids. It pulls on the fit but need "
        "not be met: `calib project --steo` applies the factor that remains.",
        Table(fit_tables.steo_gaps(steo), FORMATS),
    ]
    for region, rows in steo.groupby("region", sort=False):
        traces = [
            charts.points(rows["year"], rows["target"], "STEO target"),
            charts.line(rows["year"], rows["before"], "history alone", charts.GREY, dash="dash"),
            charts.line(rows["year"], rows["after"], "with the target", charts.BLUE),
        ]
        blocks.append(Chart(f"{region}: industrial liquids", traces, y_title="TBtu"))
    return Section("Liquids against STEO", [*blocks, Table(steo, FORMATS)])
