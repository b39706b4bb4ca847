"""Bounded least squares from several starts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Floats
from model.errors import CalibError
from studies.engine import random_generator
from studies.fitting.marquardt import NEAR_MINIMUM, Ending, Quadratic, minimise
from studies.fitting.problem import LeastSquares

TOLERANCE = 1e-6
MOST_STEPS = 200
SAME_OBJECTIVE = 0.05  # the posterior densities are then within 5% of each other

_SAME_VALUES = 0.05  # of the priors' spread, where noise in a model sets objectives apart
_STEPS_TO_TEST = 5
_CAUSES = {
    Ending.MINIMUM: "",
    Ending.OUT_OF_STEPS: (
        f"The fit was still improving after {MOST_STEPS} steps. Fit again with --params set to "
        "the tuned file, or try --method optuna."
    ),
    Ending.FAILED_RUNS: (
        "Better values lie beyond these, but the model fails there. Mend the model, or set bounds "
        "that keep the parameters where it runs."
    ),
    Ending.JUMP: (
        "The slope points to better values, but the model's output jumps on the way, as if it "
        "wrote a stand-in number for a failure. Mend the model, or set bounds short of the jump."
    ),
    Ending.STALLED: (
        "The slope points to better values, but no step toward them helps: the model's output is "
        "too noisy, rounded or uneven. Give it more digits, and seed any random numbers."
    ),
}


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    objective: float
    starts: int = 1
    starts_agreed: int = 1
    """How many converged as low as the best."""
    notes: tuple[str, ...] = ()
    unconverged: str = ""
    """Why `x` is short of the minimum, and what to do about it; empty if it is the minimum."""


def descend(problem: LeastSquares, start: Floats, known: Sequence[Solution] = ()) -> Solution:
    """The minimum nearest to a start. A path that comes upon a `known` one ends there."""
    if not len(start):
        return Solution(start, problem.objective(start))
    reached = []

    def arrived(x: Floats, objective: float) -> bool:
        for minimum in known:
            # Well within the estimates' own doubt.
            as_low = 0 <= objective - minimum.objective < 0.5 and not minimum.unconverged
            if as_low and (np.abs(x - minimum.x) / problem.spread).max() < 0.5:
                reached.append(minimum)
        return bool(reached)

    if problem.as_released:
        start = _by_dogbox(problem, start, arrived)
        if reached or is_minimum(problem, start):
            return reached[0] if reached else Solution(start, problem.objective(start))
    x, objective, ending = minimise(problem, start, most_steps=MOST_STEPS, arrived=arrived)
    cause = _CAUSES[ending]
    return reached[0] if reached else Solution(x, objective, 1, int(not cause), unconverged=cause)


@np.errstate(all="ignore")  # a trial step may overflow; the solver then shortens it
def _by_dogbox(
    problem: LeastSquares, start: Floats, arrived: Callable[[Floats, float], bool]
) -> Floats:
    """Release 0.1's solver. It stops a little short, so no other gives that release's digits."""
    from scipy.optimize import OptimizeResult, least_squares

    def stop_at_known(intermediate_result: OptimizeResult) -> None:  # SciPy goes by this name
        if arrived(intermediate_result["x"], intermediate_result["cost"]):
            raise StopIteration

    try:
        return least_squares(
            problem.residuals, start, problem.jacobian, (problem.lower, problem.upper), "dogbox",
            ftol=TOLERANCE, xtol=TOLERANCE, x_scale=problem.spread, max_nfev=MOST_STEPS,
            callback=stop_at_known,
        ).x  # fmt: skip
    except (ValueError, UnboundLocalError):  # failed runs; our own solver can say where
        return start


def is_minimum(problem: LeastSquares, x: Floats) -> bool:
    """Whether values that were found in another way lie near the minimum."""
    if not len(x):
        return True
    objective = problem.objective(x)
    if Quadratic(problem, x, problem.residuals(x)).lowest()[1] < NEAR_MINIMUM:
        return True
    further = minimise(problem, x, most_steps=_STEPS_TO_TEST)  # a kink or noise may mislead
    return further.ending is Ending.MINIMUM and further.objective > objective - NEAR_MINIMUM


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
        except Exception as error:  # whatever goes wrong, the other starts may do better
            failures.append(describe_failure(error))
    if not found:
        raise CalibError(f"every start failed ({failures[0]})")
    lowest = min(solution.objective for solution in found)
    as_low = [solution for solution in found if solution.objective < lowest + SAME_OBJECTIVE]
    best = min(as_low, key=lambda solution: (bool(solution.unconverged), solution.objective))
    agreed = sum(
        each in as_low or bool((np.abs(each.x - best.x) < _SAME_VALUES * problem.spread).all())
        for each in found
        if not each.unconverged
    )
    notes = [f"{len(failures)} of {starts} starts failed: {failures[0]}."] if failures else []
    return replace(best, starts=starts, starts_agreed=agreed, notes=tuple(notes))


def describe_failure(error: Exception) -> str:
    kind = "" if isinstance(error, CalibError) else f"{type(error).__name__}: "
    return f"{kind}{error}".rstrip(".")
