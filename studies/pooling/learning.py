"""From the cells' histories to pooled priors."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from model.parameters import Parameter, Prior
from model.wim_parameters import PRIORS_FOR_TONNES
from studies.engine import Engine
from studies.fitting.cellfit import CellFit
from studies.fitting.cells import fit_cells, set_up_cells
from studies.fitting.setup import FitPlan
from studies.pooling.hierarchy import Evidence, Hierarchy
from studies.pooling.priors import PooledPriors
from targets.history import History


def pool_priors(plan: FitPlan, histories: Iterable[History], engine: Engine) -> PooledPriors | None:
    """Fit each cell alone in the plan's years, and learn the priors from what they all say."""
    # What the user asks of each cell is no evidence on the others.
    from_data = replace(plan, study=plan.study.without_elasticities(), extra_targets=())
    setups, _ = set_up_cells(from_data, histories)
    fits, _ = fit_cells(setups, engine, starts=1, seed=0, what="Pooling")
    fitted = {
        fit.setup.history.key: {
            each.name: each.names
            for each in fit.setup.problem.unknowns
            if each.prior != PRIORS_FOR_TONNES.get(each.name)  # which pooling does not replace
        }
        for fit in fits
    }
    industry_of = {name: key[1] for key, unknowns in fitted.items() for name in unknowns}
    parameters = tuple(
        p
        for p in plan.model.parameters
        if p.name in industry_of and not math.isnan(p.assumption(industry_of[p.name]).spread)
    )
    if not parameters:
        return None
    usual = partial(_usual_prior, plan)
    hierarchy = Hierarchy([_evidence(fit, parameters, usual) for fit in fits])
    return PooledPriors(parameters, usual, hierarchy, fitted)


def _usual_prior(plan: FitPlan, parameter: Parameter, industry: str) -> Prior:
    return plan.usual_priors(industry).get(parameter.name) or parameter.assumption(industry).prior


def pooling_note(pooled: PooledPriors | None) -> str:
    if pooled is None or len(pooled.fitted) == 1:
        return "Pooling needs several cells with history; a cell alone keeps the usual priors."
    note = f"The priors were learnt from {len(pooled.fitted)} cells."
    bounded = Counter(
        name
        for key in pooled.fitted
        for parameter, (name, prior) in zip(pooled.parameters, pooled(key).items(), strict=True)
        if prior.centre in parameter.assumption(key[1]).bounds
    )
    if names := [name for name, count in bounded.items() if 2 * count > len(pooled.fitted)]:
        note += (
            f" In most they lie at a bound for {', '.join(names)}. An elasticity of zero gives no "
            "response to a carbon or oil price; a study's own prior overrules a pooled one."
        )
    return note


def _evidence(
    fit: CellFit, parameters: Sequence[Parameter], usual: Callable[[Parameter, str], Prior]
) -> Evidence:
    """The fit's objective without its priors, as a quadratic around the estimates."""
    problem, x = fit.setup.problem, fit.solution.x
    of_data = slice(problem.rows[problem.priors].start)
    jacobian, residuals = problem.jacobian(x)[of_data], problem.residuals(x)[of_data]
    column_of = {unknown.name: column for column, unknown in enumerate(problem.unknowns)}

    slopes, offsets = np.zeros((len(residuals), len(parameters))), np.zeros(len(parameters))
    for position, parameter in enumerate(parameters):
        if (column := column_of.get(parameter.name)) is not None:
            prior = usual(parameter, problem.cell.industry)
            slopes[:, position] = jacobian[:, column] * prior.spread
            offsets[position] = (x[column] - prior.centre) / prior.spread
    pull = slopes.T @ (slopes @ offsets - residuals)
    return Evidence(fit.setup.history.key, slopes.T @ slopes, pull)
