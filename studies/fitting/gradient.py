"""Bounded least squares from several starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import OptimizeResult, least_squares

from model.arrays import Floats
from model.errors import CalibError
from studies.engine import random_generator
from studies.fitting.problem import LeastSquares

TOLERANCE = 1e-6
MOST_STEPS = 200
SAME_OBJECTIVE = 0.05  # the posterior densities are then within 5% of each other


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    objective: float
    starts: int = 1
    starts_agreed: int = 1
    """How many ended as low as the best."""
    notes: tuple[str, ...] = ()
    unconverged: str = ""
    """Why `x` is short of the minimum, and what to do about it; empty if it is the minimum."""


def descend(problem: LeastSquares, start: Floats, known: Sequence[Solution] = ()) -> Solution:
    """The minimum nearest to a start. A path that comes upon a `known` one ends there."""
    if not len(start):
        return Solution(start, problem.objective(start))
    reached = []

    def stop_at_known(intermediate_result: OptimizeResult) -> None:  # SciPy goes by this name
        for minimum in known:
            above = intermediate_result["cost"] - minimum.objective
            apart = np.abs(intermediate_result["x"] - minimum.x) / problem.spread
            if 0 <= above < 0.5 and apart.max() < 0.5:  # well within the estimates' own doubt
                reached.append(minimum)
                raise StopIteration

    with np.errstate(all="ignore"):  # a trial step may overflow; the solver then shortens it
        found = least_squares(
            problem.residuals,
            start,
            problem.jacobian,
            bounds=(problem.lower, problem.upper),
            method="dogbox",  # the quickest here; the priors give it the full rank that it needs
            x_scale=problem.spread,
            ftol=TOLERANCE,
            xtol=TOLERANCE,
            max_nfev=MOST_STEPS,
            callback=stop_at_known,
        )
    if reached:
        return reached[0]
    unconverged = "" if found.success else f"It was still improving after {MOST_STEPS} steps."
    return Solution(found.x, float(found.cost), unconverged=unconverged)


def starting_points(problem: LeastSquares, *, starts: int, seed: int) -> Floats:
    """The given values, and then draws from the priors, all a little inside the bounds."""
    draws = random_generator(seed, problem.label).standard_normal((starts - 1, len(problem.start)))
    points = np.vstack([problem.start, problem.centre + draws * problem.spread])
    margin = 0.01 * np.minimum(problem.spread, problem.upper - problem.lower)
    return np.clip(points, problem.lower + margin, problem.upper - margin)


def solve(problem: LeastSquares, *, starts: int, seed: int) -> Solution:
    """The best of several starts."""
    found: list[Solution] = []
    failures = []
    for start in starting_points(problem, starts=starts, seed=seed):
        try:
            found.append(descend(problem, start, found))
        except (ValueError, ArithmeticError, CalibError) as error:
            failures.append(str(error).rstrip("."))
    if not found:
        raise CalibError(f"every start failed ({failures[0]})")
    best = min(found, key=lambda solution: solution.objective)
    agreed = sum(solution.objective < best.objective + SAME_OBJECTIVE for solution in found)
    notes = [f"{len(failures)} of {starts} starts failed: {failures[0]}."] if failures else []
    return replace(best, starts=starts, starts_agreed=agreed, notes=(*best.notes, *notes))
