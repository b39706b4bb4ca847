"""A fit in one screen of the terminal."""

import math
from typing import Any

from calib.api.fit import FitResult
from calib.cli import terminal
from calib.reports.fit import tables as fit_tables
from calib.reports.parts.cells import rows_of
from model.rules.parameters import CO2_NET_HEAT
from model.wim.parameters import LONG_RUN_VALUES
from studies.config import LONG_RUN
from studies.fitting.diagnostics import Verdict
from targets.history import CellKey

MOST_CELLS_LISTED = 12
MOST_PAIRS_LISTED = 3


def show_fit(result: FitResult) -> None:
    if len(result.summary) == 1:
        _show_one(result, result.summary.iloc[0])
    elif len(result.summary) > 1:
        _show_many(result)
    else:
        _show_pooled(result)
    if result.power_fit is not None:
        made = result.power_fit.query("quantity == 'generation'")
        sums = made.groupby("technology")[["fitted", "observed"]].sum()
        parts = (f"{r.Index} {r.fitted:,.0f} against {r.observed:,.0f}" for r in sums.itertuples())
        terminal.show(f"Power in the last year, TWh fitted against observed: {'; '.join(parts)}.")
    if result.steo is not None and len(result.steo):
        gaps = fit_tables.steo_gaps(result.steo)
        terminal.show_table(gaps, title="Liquids against STEO", formats=fit_tables.FORMATS)
    if result.outlook is not None and result.outlook_shifts is not None:
        met = fit_tables.growth_met(result.outlook).head(MOST_CELLS_LISTED)
        terminal.show_table(
            met, title="Growth against the outlook", formats=fit_tables.OUTLOOK_FORMATS
        )
        terminal.show(fit_tables.outlook_sentence(result.outlook_shifts))


def _show_one(result: FitResult, cell: Any) -> None:
    years = f"{cell.first_year}-{cell.last_year}"
    title = f"{cell.region} {cell.industry}, {years}. {fit_tables.agreement(cell)}"
    terminal.show(title.rstrip(), style="bold")
    _show_estimates(result, (cell.region, cell.industry))
    before = "unknown" if math.isnan(cell.error_before) else f"{cell.error_before:.1%}"
    errors = f"{before} before, {cell.error_after:.1%} after"
    if cell.error_shifted != cell.error_after:
        errors += f", {cell.error_shifted:.1%} with the level shifts"
    terminal.show(
        f"Mean error of total energy: {errors}; of the fuel mix: {cell.mix_error_after:.1%}."
    )
    if not cell.converged:
        return
    for row in fit_tables.total_elasticity(result.elasticities).to_dict("records"):
        long = fit_tables.with_interval(row["elasticity"], row["lower"], row["upper"])
        terminal.show(f"Price elasticity of total energy after {LONG_RUN} years: {long}.")
    terminal.show(fit_tables.trade_off_sentence(result.tradeoffs, most=MOST_PAIRS_LISTED))


def _show_estimates(result: FitResult, key: CellKey) -> None:
    rows = fit_tables.judged(rows_of(result.parameters, key), result._fits)
    routine = ("FsTrend", "FsLastingGr", *LONG_RUN_VALUES, CO2_NET_HEAT)
    rows = rows[~rows["parameter"].str.startswith(routine) | rows["prior"].notna()]
    table = fit_tables.estimates(rows)[
        ["parameter", "prior", "estimate", "90% interval", "verdict"]
    ]
    if len(table):  # with names short enough for 80 columns
        table["parameter"] = table["parameter"].str.replace(r"\[(\w+),\1]", r"[\1,own]", regex=True)
        terminal.show_table(table)
        remarks = ["* Less the mean of the trends."] if rows["relative"].notna().any() else []
        by_source = rows[rows["verdict"] == Verdict.DATA].groupby("source")["parameter"]
        for source, names in by_source:
            if source != "history":
                remarks.append(f"The {source} target sets {', '.join(names)}.")
            elif names.isin(["RetRate", "TPCRemGR"]).any() and _has_restarts(result):
                remarks.append("RetRate and TPCRemGR are of all plant that stands at a restart.")
        if remarks:
            terminal.show(" ".join(remarks))


def _has_restarts(result: FitResult) -> bool:
    return "error_restarted" in fit_tables.error_columns(result.summary)


def _show_pooled(result: FitResult) -> None:
    cells = list(result.parameters.groupby(["region", "industry"], sort=False).groups)
    if len(cells) > 1:
        terminal.show(f"{len(cells)} cells without history got pooled values.", style="bold")
    else:
        region, industry = result.parameters.iloc[0][["region", "industry"]]
        terminal.show(f"{region} {industry}", style="bold")
        _show_estimates(result, (region, industry))


def _show_many(result: FitResult) -> None:
    summary = result.summary
    mean = summary[list(fit_tables.ERRORS)].mean()
    terminal.show(
        f"{len(summary)} cells. Mean error of total energy: {mean['error_before']:.1%} before, "
        f"{mean['error_after']:.1%} after; of the fuel mix: {mean['mix_error_after']:.1%}.",
        style="bold",
    )
    restarted, (total, mix) = "", mean[["error_restarted", "mix_error_restarted"]]
    if "error_restarted" in fit_tables.error_columns(summary):
        restarted = f"In restarted runs: {total:.1%} and {mix:.1%}. "
    agreed = (summary["starts_agreed"] == summary["starts"]).sum()
    terminal.show(f"{restarted}All starts agreed in {agreed}.")
    if unconverged := (~summary["converged"]).sum():
        terminal.show(f"NOT CONVERGED: {unconverged} of them.", style="bold")
    if len(summary) <= MOST_CELLS_LISTED:
        table = fit_tables.errors_by_cell(summary)
    else:
        table = fit_tables.errors_by_industry(summary)
    terminal.show_table(table, formats=fit_tables.FORMATS)
    terminal.show_table(fit_tables.verdict_counts(result.parameters))
