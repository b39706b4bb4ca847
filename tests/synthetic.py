"""Histories that the model makes from known parameters, on the reference data's drivers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from model.arrays import GROUP_INDEX
from model.registry import WIM
from model.vocabulary import FUELS, GROUPS
from studies.fitting.cells import fit_cells
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Engine
from targets.history import cell_histories
from targets.reading import read_dataset


@cache
def reference_histories():
    return cell_histories(read_dataset())


def made_history(key, truth, *, noise=0.0, rho=0.0, random=None, model=WIM):
    """`noise` is the size of each year's new log error in each group; `rho` of it carries over."""
    history = reference_histories()[key]
    cell = history.cell(int(history.years[0]), int(history.years[-1]))
    use = cell.split_by_fuel(model.run(model.parameters.vector(key[1], truth), cell))
    errors = np.zeros((len(use), len(GROUPS)))
    for year in range(1, len(use) if noise else 0):
        errors[year] = rho * errors[year - 1] + random.normal(0, noise, len(GROUPS))
    return replace(history, use=use * np.exp(errors[:, GROUP_INDEX]))


def fit_one(history, plan=None, *, starts=1):
    setup = (plan or FitPlan(WIM)).set_up(history)
    (fit,), _ = fit_cells([setup], Engine(), starts=starts, seed=0)
    return fit


def estimates_of(fit):
    return {estimate.unknown.name: estimate for estimate in fit.estimates}


def draw_from_priors(key, random):
    """A value for each parameter that a fit of this cell frees."""
    truth = {}
    for unknown in FitPlan(WIM).set_up(reference_histories()[key]).problem.unknowns:
        prior, (lower, upper) = unknown.prior, unknown.bounds
        steps = random.standard_t(4, 100) if prior.heavy_tailed else random.normal(size=100)
        value = next(v for v in prior.centre + prior.spread * steps if lower < v < upper)
        truth |= dict.fromkeys(unknown.names, value)
    return truth


def parameter_coverage(*, noise, rho, rounds=1, seed=0):
    """For every cell and estimate: its verdict, and whether its interval holds the true value."""
    random, rows = np.random.default_rng(seed), []
    for key in [*reference_histories()] * rounds:
        truth = draw_from_priors(key, random)
        fit = fit_one(made_history(key, truth, noise=noise, rho=rho, random=random))
        rows += [
            (name, str(each.verdict), each.lower <= truth[name] <= each.upper)
            for name, each in estimates_of(fit).items()
        ]
    return pd.DataFrame(rows, columns=["parameter", "verdict", "held"])


def as_dataset(*histories):
    """The reference data, with these histories as its only consumption."""
    rows = [
        (history.region, history.industry, fuel, year, value, "TBtu", "fuel")
        for history in histories
        for fuel, series in zip(FUELS, history.use.T, strict=True)
        if series.any()
        for year, value in zip(history.years.tolist(), series.tolist(), strict=True)
    ]
    dataset = read_dataset()
    table = pd.DataFrame(rows, columns=dataset.consumption.columns)
    return replace(dataset, consumption=table, files={})
