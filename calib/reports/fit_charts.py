"""The charts of one fitted cell."""

from collections.abc import Iterator

import numpy as np

from calib.reports import charts
from calib.reports.charts import BLUE, FROM_ZERO, GREY, GROUP_COLOURS, ORANGE, Chart
from model.arrays import ratio
from model.interface import VINTAGES
from model.vocabulary import GROUPS
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Verdict

VERDICT_COLOURS = {Verdict.DATA: BLUE, Verdict.PRIOR: GREY, Verdict.BOUND: ORANGE}
_RESTARTED = "#2a9d8f"
_PRIOR_INTERVAL = 1.645  # standard deviations, for 90%


def cell_charts(fit: CellFit) -> Iterator[Chart]:
    yield _total(fit)
    yield _by_group(fit)
    yield from _vintages(fit)
    yield _residuals(fit)
    if fit.estimates and not fit.solution.unconverged:
        yield _priors_and_estimates(fit)


def _total(fit: CellFit) -> Chart:
    years, breaks = fit.setup.problem.cell.years, fit.setup.shifts
    traces = [
        charts.line(years, fit.use_before.sum(axis=1), "before", GREY, dash="dash"),
        charts.line(years, fit.use.sum(axis=1), "fitted", BLUE),
        charts.points(years, fit.setup.history.use_in(years).sum(axis=1), "observed"),
    ]
    if restarted := fit.setup.observed.runs.cells[1:]:
        model = fit.setup.problem.model
        # A gap after each run keeps the lines apart.
        x = np.concatenate([np.append(cell.years, np.nan) for cell in restarted])
        runs = (np.append(model.run(fit.values, cell).sum(axis=1), np.nan) for cell in restarted)
        traces.insert(2, charts.line(x, np.concatenate([*runs]), "restarted", _RESTARTED))
    if breaks:
        shifted = fit.shifted_use.sum(axis=1)
        traces.insert(2, charts.line(years, shifted, "with level shifts", ORANGE, dash="dot"))
    marks = [
        {"type": "line", "x0": year - 0.5, "x1": year - 0.5, "y0": 0, "y1": 1, "yref": "paper"}
        | {"line": {"color": ORANGE, "width": 1}}
        for year in breaks
    ]
    return Chart("Total energy", traces, y_title="TBtu", layout={**FROM_ZERO, "shapes": marks})


def _by_group(fit: CellFit) -> Chart:
    years = fit.setup.problem.cell.years
    observed = fit.setup.history.group_use_in(years)
    traces = []
    for group, seen, fitted in zip(GROUPS, observed.T, fit.use.T, strict=True):
        if np.nansum(seen) > 0:
            colour = GROUP_COLOURS[group]
            traces += [
                charts.line(years, fitted, group, colour, legendgroup=group),
                charts.points(years, seen, group, colour, legendgroup=group, showlegend=False),
            ]
    layout = {"yaxis": {"type": "log", "dtick": "D2", "minorloglabels": "complete"}}
    return Chart("By fuel: fitted lines, observed points", traces, "", "TBtu, log scale", layout)


def _vintages(fit: CellFit) -> Iterator[Chart]:
    problem = fit.setup.problem
    if vintages := problem.model.vintages(fit.values, problem.cell):
        traces = [
            charts.area(problem.cell.years, use, name, charts.VINTAGE_COLOURS[name])
            for name, use in zip(VINTAGES, vintages.use.sum(axis=2).T, strict=True)
        ]
        yield Chart("Fitted energy by vintage of plant", traces, y_title="TBtu")


def _residuals(fit: CellFit) -> Chart:
    years = fit.setup.years
    observed, fitted = fit.setup.history.group_use_in(years), fit.shifted_use[years - years[0]]
    # As parts of total energy, so that the bars add up to the line.
    parts = ratio(fitted - observed, observed.sum(axis=1, keepdims=True), otherwise=0.0)
    traces = [
        charts.bars(years, part, group, GROUP_COLOURS[group])
        for group, part in zip(GROUPS, parts.T, strict=True)
        if part.any()
    ]
    traces.append(charts.line(years, parts.sum(axis=1), "total", ORANGE))
    layout = {"barmode": "relative", "yaxis": {"tickformat": "+.1~%"}}
    return Chart("Residuals: fitted less observed", traces, "", "of total energy", layout)


def _priors_and_estimates(fit: CellFit) -> Chart:
    problem = fit.setup.problem
    names = np.array([unknown.name for unknown in problem.unknowns])
    found = np.array([(e.lower, e.value, e.upper) for e in fit.estimates]).T
    lower, value, upper = (found - problem.centre) / problem.spread
    allowed = (np.array([problem.lower, problem.upper]) - problem.centre) / problem.spread
    low, high = np.clip(allowed, -_PRIOR_INTERVAL, _PRIOR_INTERVAL)
    base = charts.values(low)
    traces = [charts.bars(high - low, names, "prior", "#e4e7eb", base=base, orientation="h")]
    for verdict, colour in VERDICT_COLOURS.items():
        rows = np.array([estimate.verdict == verdict for estimate in fit.estimates])
        whiskers = {
            "array": charts.values((upper - value)[rows]),
            "arrayminus": charts.values((value - lower)[rows]),
            "width": 0,
        }
        if rows.any():
            traces.append(
                charts.points(value[rows], names[rows], verdict, colour, error_x=whiskers)
            )
    return Chart(
        "Priors against estimates",
        traces,
        "prior standard deviations from the prior's centre",
        layout={"yaxis": {"autorange": "reversed", "dtick": 1}},
        height=110 + 20 * len(names),
        wide=True,
    )
