"""Values for the cells that have no history of their own."""

import numpy as np

from studies.config import ParameterSettings
from studies.fitting.diagnostics import INTERVAL, Estimate, Verdict, bounded_quantiles
from studies.fitting.setup import FitPlan
from studies.pooling.priors import PooledPriors
from studies.unknowns import Unknown, bounds_of, is_free, parameter_settings, prior_of
from targets.history import CellKey


def borrowed_estimates(plan: FitPlan, pooled: PooledPriors | None, key: CellKey) -> list[Estimate]:
    """The centres of the cell's pooled priors, but for the parameters that the study fixes."""
    if pooled is None:
        return []
    industry, table, priors = key[1], plan.model.parameters, plan.priors(key)
    settings = parameter_settings(plan.study, table, *key)
    unsaid = ParameterSettings()
    estimates = []
    for names in pooled.fitted_in(industry):
        free = tuple(name for name in names if is_free(settings.get(name, unsaid), otherwise=True))
        if not free:
            continue
        parameter, said = table[free[0]], settings.get(free[0], unsaid)
        prior = prior_of(parameter, industry, said, priors[names[0]])
        bounds = bounds_of(parameter, industry, said)
        value = float(np.clip(prior.centre, *bounds))
        centre, spread, low, high = np.array([[value, prior.spread, *bounds]]).T
        lower, upper = bounded_quantiles(centre, spread, low, high, INTERVAL).ravel().tolist()
        interval = min(lower, value), max(upper, value)
        unknown = Unknown(free, prior, bounds)
        estimates.append(Estimate(unknown, value, prior.spread, *interval, Verdict.POOLED))
    return estimates
