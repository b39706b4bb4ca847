"""All 144 cells, with the same residuals, bounds and starts for every peer."""

import logging
import warnings
from functools import partial

import lmfit
import numpy as np
import pypesto
import pypesto.optimize

from model.registry import WIM
from studies.fitting.setup import FitPlan
from studies.fitting.solver import SAME_OBJECTIVE, TOLERANCE, solve, starting_points
from tests.benchmarks.measuring import show, timed
from tests.benchmarks.numpy_model import NumpyModel
from tests.synthetic import reference_histories

STARTS = 4


def by_lmfit(problem, *, exact):
    """By its default method, MINPACK's, which here is faster than SciPy's trust region."""
    options = {"ftol": TOLERANCE, "xtol": TOLERANCE}

    def vector(parameters):
        return np.array([parameter.value for parameter in parameters.values()])

    if exact:
        options["Dfun"] = lambda parameters: problem.jacobian(vector(parameters))
    found = []
    for start in starting_points(problem, starts=STARTS, seed=0):
        parameters = lmfit.Parameters()
        for index, (value, low, high) in enumerate(
            zip(start, problem.lower, problem.upper, strict=True)
        ):
            parameters.add(f"x{index}", value, min=low, max=high)
        result = lmfit.minimize(
            lambda given: problem.residuals(vector(given)), parameters, **options
        )
        found.append(result.chisqr / 2)
    return min(found)


def by_pypesto(problem, *, exact):
    objective = pypesto.Objective(res=problem.residuals, sres=problem.jacobian if exact else None)
    starts = starting_points(problem, starts=STARTS, seed=0)
    options = {"x_scale": problem.spread, "xtol": TOLERANCE}
    result = pypesto.optimize.minimize(
        pypesto.Problem(objective, problem.lower, problem.upper, x_guesses=starts),
        pypesto.optimize.ScipyOptimizer("ls_dogbox", tol=TOLERANCE, options=options),
        n_starts=STARTS,
        progress_bar=False,
    )
    return problem.objective(result.optimize_result.x[0])


def by_calib(problem):
    return solve(problem, starts=STARTS, seed=0).objective


def run():
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    contenders = {"ours": (by_calib, WIM)}
    for name, peer in (("lmfit", by_lmfit), ("pyPESTO", by_pypesto)):
        contenders |= {
            f"{name} on NumPy": (partial(peer, exact=False), NumpyModel()),
            f"{name} on our kernel": (partial(peer, exact=False), WIM),
            f"{name} on our kernel and Jacobian": (partial(peer, exact=True), WIM),
        }

    histories = list(reference_histories().values())
    by_calib(FitPlan(WIM).set_up(histories[0]).problem)  # loads the compiled kernel
    results = {name: [] for name in contenders}
    for history in histories:  # in turns, so that a slow spell of the machine slows them all
        for name, (fit, model) in contenders.items():
            results[name].append(timed(partial(fit, FitPlan(model).set_up(history).problem)))

    own_seconds, expected = np.transpose(results.pop("ours"))
    show("our fit, seconds", own_seconds.sum())
    for name, outcomes in results.items():
        seconds, found = np.transpose(outcomes)
        show(
            f"times as fast as {name}",
            seconds.sum() / own_seconds.sum(),
            at_least=60 if name.endswith("NumPy") else None,
            detail=f"same objective in {(np.abs(found - expected) < SAME_OBJECTIVE).sum()} cells",
        )
