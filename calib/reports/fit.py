"""The page of a fit."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from calib.reports import charts, fit_charts, fit_tables
from calib.reports.charts import Chart
from calib.reports.fit_outlook import outlook_section
from calib.reports.fit_tables import FORMATS
from calib.reports.page import Block, Figures, Notes, Section, Table, render_page
from model.vocabulary import INDUSTRY_NAMES, REGION_NAMES
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Verdict
from studies.fitting.notes import notes_on
from studies.fitting.tables import FitTables
from studies.tables import CELL
from targets.history import CellKey

_HOW_TO_READ = (
    "The fitted line is one free run of the model from the first year, driven by actual output "
    "and prices. The restarted lines begin again from observed consumption, as a projection does. "
    "The fit weighs both. The mix error is the part of energy that is given to the wrong fuel.",
    "A parameter is set by the data if moving the priors moves it by less than a third as much. "
    "One that is mostly prior is an assumption, or what other countries' history suggests. One at "
    "a bound would go further if it were allowed.",
    "A close fit to history is no proof of a good forecast: `calib hindcast` measures that.",
)
_ELASTICITIES = "Price elasticities of demand, for a lasting rise from the last year fitted:"
_TARGETS = "Other evidence, with the miss in standard deviations:"
_OVERVIEW = [
    *(*CELL, "first_year", "last_year", "error_before", "error_after", "error_restarted"),
    *("mix_error_after", "starts_agreed", "converged"),
]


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
    if result.outlook is not None and result.outlook_shifts is not None:
        sections.insert(1, outlook_section(result.outlook, result.outlook_shifts))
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
    return Section(
        "Overview", [Figures(figures), errors, verdicts, Table(summary[_OVERVIEW], FORMATS)]
    )


def _cell_sections(
    result: FitTables, fits: Sequence[CellFit], notes: Sequence[str]
) -> Iterator[Section]:
    single = len(fits) == 1
    names = ("parameters", "tradeoffs", "elasticities", "targets")
    positions = {name: getattr(result, name).groupby(CELL).indices for name in names}

    def rows(name: str, key: CellKey) -> pd.DataFrame:
        return getattr(result, name).iloc[positions[name].get(key, [])]

    cell: Any
    for fit, cell in zip(fits, result.summary.itertuples(), strict=True):
        key = fit.setup.history.key
        blocks: list[Block] = [
            _figures(fit, cell),
            Notes(notes if single else list(notes_on(fit))),
            *fit_charts.cell_charts(fit),
            Table(fit_tables.estimates(rows("parameters", key), in_full=True)),
        ]
        if any(not math.isnan(estimate.relative) for estimate in fit.estimates):
            blocks.append(fit_tables.RELATIVE)
        if cell.converged:
            blocks.append(fit_tables.trade_off_sentence(rows("tradeoffs", key)))
        if len(elasticities := rows("elasticities", key)):
            blocks += [_ELASTICITIES, Table(fit_tables.own_price(elasticities))]
        targets = rows("targets", key)
        if len(targets := targets[~targets["target"].isin(["history", "prior"])]):
            blocks += [_TARGETS, Table(targets.drop(columns=CELL), FORMATS)]
        years = f"{cell.first_year}-{cell.last_year}"
        title = f"Fit to {years}" if single else f"{_full_name(fit)} ({' '.join(key)}), {years}"
        yield Section(title, blocks, folded=not single)


def _figures(fit: CellFit, cell: Any) -> Figures:
    by_data = sum(estimate.verdict == Verdict.DATA for estimate in fit.estimates)
    figures = {"error before": f"{cell.error_before:.1%}", "error after": f"{cell.error_after:.1%}"}
    if fit.setup.shifts:
        figures["with the level shifts"] = f"{cell.error_shifted:.1%}"
    figures["error of the fuel mix"] = f"{cell.mix_error_after:.1%}"
    if not cell.converged:
        return Figures({"the fit has": "not converged", **figures})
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
