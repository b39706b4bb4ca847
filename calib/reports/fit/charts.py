"""The charts of one fitted cell."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from calib.reports.fit.tables import observed_shares
from calib.reports.parts import charts
from calib.reports.parts.charts import BLUE, FROM_ZERO, GREY, GROUP_COLOURS, ORANGE, Chart
from calib.reports.parts.wording import MINOR, NEGLIGIBLE, Unit
from model.arrays import Floats, ratio
from model.interface import VINTAGES
from model.vocabulary import GROUPS
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, INTERVAL, Verdict, bounded_quantiles

VERDICT_COLOURS = {Verdict.DATA: BLUE, Verdict.PRIOR: GREY, Verdict.BOUND: ORANGE}
_RESTARTED = "#2a9d8f"


def history_charts(fit: CellFit, unit: Unit) -> Iterator[Chart]:
    shares, restarts = observed_shares(fit), _restarted_runs(fit)
    yield _total(fit, restarts, unit)
    yield _by_group(fit, restarts, shares, unit)
    yield from _vintages(fit, unit)
    yield _residuals(fit, shares, restarted=bool(restarts and fit.setup.shifts))


class _Restarts(NamedTuple):
    """The restarted runs end to end, with a gap after each to keep their lines apart."""

    years: list[int | None]
    use: Floats


def _restarted_runs(fit: CellFit) -> _Restarts | None:
    if not (cells := fit.setup.observed.runs.cells[1:]):
        return None
    model, values, gap = fit.setup.problem.model, fit.values, np.full((1, len(GROUPS)), np.nan)
    years: list[int | None] = []
    runs = []
    for cell in cells:
        # The change at a break is a shift in level, which the model does not explain.
        kept = len(cell.years) - (cell.years[-1] in fit.setup.shifts)
        years += [*cell.years[:kept].tolist(), None]
        runs += [model.run(values, cell)[:kept], gap]
    return _Restarts(years, np.concatenate(runs))


def _total(fit: CellFit, restarts: _Restarts | None, unit: Unit) -> Chart:
    years, breaks = fit.setup.problem.cell.years, fit.setup.shifts
    observed = fit.setup.history.use_in(years)
    traces = [
        charts.line(years, unit.of(fit.use_before.sum(axis=1)), "before", GREY, dash="dash"),
        charts.line(years, unit.of(fit.use.sum(axis=1)), "fitted", BLUE),
    ]
    remarks = []
    if restarts:
        total = unit.of(restarts.use.sum(axis=1))
        traces.append(charts.line(restarts.years, total, "restarted", _RESTARTED))
        remarks.append("Each restarted run begins from the data, as a projection does.")
    if breaks:
        shifted = unit.of(fit.shifted_use.sum(axis=1))
        traces.append(charts.line(years, shifted, "with level shifts", ORANGE, dash="dot"))
        remarks.append("Vertical lines are breaks in the data.")
    traces.append(charts.points(years, unit.of(observed.sum(axis=1)), "observed"))
    marks = [
        {"type": "line", "x0": year - 0.5, "x1": year - 0.5, "y0": 0, "y1": 1, "yref": "paper"}
        | {"line": {"color": ORANGE, "width": 1}, "opacity": 0.5}
        for year in breaks
    ]
    layout = {**FROM_ZERO, "shapes": marks}
    return Chart("Total energy", traces, "", unit.name, layout, remark=" ".join(remarks))


def _by_group(
    fit: CellFit, restarts: _Restarts | None, shares: Mapping[str, float], unit: Unit
) -> Chart:
    """One long run cannot follow a break, or a fuel that was unused at first. Restarts can."""
    years = fit.setup.problem.cell.years
    observed = unit.of(fit.setup.history.group_use_in(years))
    starts_late = any(not fit.use[0, GROUPS.index(group)] for group in shares)
    x, fitted, remark = years.tolist(), fit.use, "Lines are fitted, and points observed."
    if restarts and (fit.setup.shifts or starts_late):
        (x, fitted), remark = restarts, "Lines are the restarted runs, and points observed."
    traces = []
    for group, share in shares.items():
        column, colour = GROUPS.index(group), GROUP_COLOURS[group]
        both = {"legendgroup": group, "visible": share >= NEGLIGIBLE or "legendonly"}
        traces += [
            charts.line(x, unit.of(fitted[:, column]), group, colour) | both,
            charts.points(years, observed[:, column], group, colour, showlegend=False) | both,
        ]
    if min(shares.values()) < NEGLIGIBLE:
        remark += f" Click the legend for a fuel {MINOR}."
    layout = {"yaxis": {"type": "log", "minorloglabels": "complete"}}
    return Chart("By fuel", traces, "", f"{unit}, log scale", layout, remark=remark)


def _vintages(fit: CellFit, unit: Unit) -> Iterator[Chart]:
    problem = fit.setup.problem
    if vintages := problem.model.vintages(fit.values, problem.cell):
        traces = [
            charts.area(problem.cell.years, unit.of(use), name, charts.VINTAGE_COLOURS[name])
            for name, use in zip(VINTAGES, vintages.use.sum(axis=2).T, strict=True)
        ]
        remark = "Plant built after the first year is new for a year, and then counts as added."
        yield Chart("Fitted energy by vintage of plant", traces, "", unit.name, remark=remark)


def _residuals(fit: CellFit, shares: Mapping[str, float], *, restarted: bool) -> Chart:
    years, use, remark = fit.setup.years, fit.shifted_use, "Fitted less observed."
    if restarted:
        years, use = years[~np.isin(years, list(fit.setup.shifts))], fit.restarted_use
        remark = "The restarted runs less observed, leaving out the years of breaks."
    elif fit.setup.shifts:
        remark = "Fitted less observed, after the level shifts."
    observed, fitted = fit.setup.history.group_use_in(years), use[years - fit.setup.years[0]]
    # As parts of total energy, so that the bars add up to the line.
    parts = ratio(fitted - observed, observed.sum(axis=1, keepdims=True), otherwise=0.0).round(4)
    traces = [
        charts.bars(years, parts[:, GROUPS.index(group)], group, GROUP_COLOURS[group])
        for group in shares
    ]
    traces.append(charts.line(years, parts.sum(axis=1), "total", ORANGE))
    layout = {"barmode": "relative", "yaxis": {"tickformat": "+.1~%"}}
    return Chart("Residuals", traces, "", "of total energy", layout, remark=remark)


def priors_and_estimates(fit: CellFit, rows: Mapping[str, Any]) -> Iterator[Chart]:
    """`rows` are the cell's columns of `fit_tables.judged`. Without verdicts there is no chart."""
    shown = np.isin(rows["verdict"], list(VERDICT_COLOURS))
    if not shown.any():
        return
    column = {name: np.array(values)[shown] for name, values in rows.items()}
    unknowns = (estimate.unknown for estimate in (*fit.estimates, *fit.freed))
    own_bounds = {unknown.name: unknown.bounds for unknown in unknowns}
    bounds = [
        own_bounds[name] if math.isnan(relative) else (-math.inf, math.inf)
        for name, relative in zip(column["parameter"], column["relative"], strict=True)
    ]
    numbers = np.array([column["lower"], column["estimate"], column["upper"], *np.array(bounds).T])
    lower, value, upper, least, most = ((numbers - column["prior"]) / column["prior_sd"]).round(3)
    # The prior's interval follows the same rule at a bound as the estimate's.
    low, high = bounded_quantiles(np.zeros(len(value)), np.ones(len(value)), least, most, INTERVAL)
    low, high = np.where(least > -HALF_WIDTH, least, low), np.where(most < HALF_WIDTH, most, high)
    names, base = column["label"], charts.values(low)
    traces = [charts.bars(high - low, names, "prior", "#e4e7eb", base=base, orientation="h")]
    for verdict, colour in VERDICT_COLOURS.items():
        if (own := column["verdict"] == verdict).any():
            whiskers = {
                "array": charts.values((upper - value)[own]),
                "arrayminus": charts.values((value - lower)[own]),
                "width": 0,
            }
            traces.append(charts.points(value[own], names[own], verdict, colour, error_x=whiskers))
    yield Chart(
        "Priors against estimates",
        traces,
        "prior standard deviations",
        layout={"yaxis": {"autorange": "reversed", "dtick": 1}},
        height=120 + 20 * len(names),
        wide=True,
        remark="90% intervals, in the prior's standard deviations from its centre. Where a line "
        "matches its bar, the data added nothing.",
    )
