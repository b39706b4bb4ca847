"""Bounded least squares from several starts, by the Levenberg-Marquardt method."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from model.arrays import Floats
from model.errors import CalibError
from studies.fitting.problem import LeastSquares
from studies.parallel.engine import random_generator

# On problems this small, SciPy's solvers spend as long on their own bookkeeping as the model takes,
# and `dogbox` can stall on a bound. All lengths here are in prior standard deviations.


SMALLEST_FALL = 1e-5
"""A step that promises to lower the objective by less is not taken."""
NEAR_MINIMUM = 0.125
"""A fall in the objective of this size moves no estimate by over half its standard deviation."""

_NOISE = 0.5  # by over one: what a rough model may promise at its minimum, and not deliver
_BLOCKED = 0.003  # of the fall in reach: creeping nearer to failed runs would only waste more
_JUMP = 10.0  # a rise this large, over a step that promised next to nothing, is no kink or noise
_MOST_KINKS = 8
_MOST_EXCHANGES = 10
_EXCHANGES_PER_UNKNOWN = 100  # SciPy allows one, which is too few for an ill-conditioned problem


class Ending(Enum):
    MINIMUM = auto()
    OUT_OF_STEPS = auto()
    FAILED_RUNS = auto()
    JUMP = auto()
    STALLED = auto()


class Descent(NamedTuple):
    x: Floats
    objective: float
    ending: Ending


class Quadratic:
    """The Gauss-Newton approximation to the objective around a point."""

    def __init__(self, problem: LeastSquares, x: Floats, residuals: Floats) -> None:
        jacobian = problem.jacobian(x) * problem.spread
        self.gradient, self.curvature = residuals @ jacobian, jacobian.T @ jacobian
        if not np.isfinite(self.gradient).all():
            raise CalibError("the model fails on every side of some values, so it has no slope")
        self._problem, self._x = problem, x
        self._lower = (problem.lower - x) / problem.spread
        self._upper = (problem.upper - x) / problem.spread

    def lowest(self, damping: float = 0.0) -> tuple[Floats, float]:
        """The point that a damped step reaches, and the fall in the objective that it promises."""
        damped = self.curvature + damping * np.eye(len(self._x)) if damping else self.curvature
        step = bounded_step(damped, self.gradient, self._lower, self._upper)
        problem = self._problem
        x = np.minimum(np.maximum(self._x + step * problem.spread, problem.lower), problem.upper)
        return x, -float(step @ (self.gradient + self.curvature @ step / 2))

    def allow_for_kink(self, beyond: Floats) -> float:
        """Mix in the gradient from a point close by, and give the fall that is then promised.

        At a kink, such as a year in which capacity just meets demand, the slope differs on each
        side. The mixture that promises least points along the kink, and is zero at a minimum.
        """
        from scipy.optimize import minimize_scalar

        here = self.gradient
        there = Quadratic(self._problem, beyond, self._problem.residuals(beyond)).gradient

        def promised(share: float) -> float:
            self.gradient = here + share * (there - here)
            return self.lowest()[1]

        return promised(minimize_scalar(promised, bounds=(0, 1), method="bounded").x)


def bounded_step(curvature: Floats, gradient: Floats, lower: Floats, upper: Floats) -> Floats:
    """The minimum of a convex quadratic within a box that holds zero."""
    held = ((lower == 0) & (gradient > 0)) | ((upper == 0) & (gradient < 0))
    step = np.zeros(len(gradient))
    for _ in range(_MOST_EXCHANGES):
        # Hold what would cross a bound, and release what pulls away from one, until none does.
        if len(free := np.flatnonzero(~held)):
            slope = (gradient + curvature @ step)[free]
            step[free] -= dposv(curvature.take(free, 0).take(free, 1), slope)[1]
        inside = np.minimum(np.maximum(step, lower), upper)
        slope = gradient + curvature @ step
        pressing = held & np.where(step == lower, slope >= 0, slope <= 0)
        held, before, step = pressing | (inside != step), held, inside
        if (held == before).all():
            return step
    from scipy.optimize import lsq_linear  # slower, but it cannot go round in circles

    root = np.linalg.cholesky(curvature)
    wanted, most = -np.linalg.solve(root, gradient), _EXCHANGES_PER_UNKNOWN * len(step)
    found = lsq_linear(root.T, wanted, (lower, upper), "bvls", max_iter=most)
    if found.status < 1:
        raise CalibError(f"no step was found within the bounds ({found.message.rstrip('.')})")
    return np.asarray(found.x)


@np.errstate(all="ignore")  # a trial step may overflow; it is then shortened
def minimise(
    problem: LeastSquares,
    x: Floats,
    *,
    most_steps: int,
    smallest_fall: float = SMALLEST_FALL,
    arrived: Callable[[Floats, float], bool] = lambda x, objective: False,
) -> Descent:
    """Go downhill from `x`, until no step helps or `arrived` says that the rest is known."""
    residuals = problem.residuals(x)
    objective, damping = float(residuals @ residuals) / 2, 0.0
    if not np.isfinite(objective):
        raise CalibError("the model gives no result at the start")
    refused, failed = x, False
    for _ in range(most_steps):
        local, kinks = Quadratic(problem, x, residuals), 0
        while True:
            trial, promised = local.lowest(damping)
            blocked = failed and promised < _BLOCKED * local.lowest()[1]
            if promised >= smallest_fall and not blocked:
                residuals = problem.residuals(trial)
                if (reached := float(residuals @ residuals) / 2) < objective:
                    break
                refused, failed, damping = trial, not np.isfinite(reached), max(4 * damping, 1.0)
            elif not damping or (fall := local.lowest()[1]) < NEAR_MINIMUM:
                return Descent(x, objective, Ending.MINIMUM)
            elif failed:
                return Descent(x, objective, Ending.FAILED_RUNS)
            elif problem.objective(refused) > objective + _JUMP:
                return Descent(x, objective, Ending.JUMP)
            elif kinks < _MOST_KINKS and local.allow_for_kink(refused) < 0.99 * fall:
                kinks, damping = kinks + 1, 1.0
            else:
                return Descent(x, objective, Ending.STALLED if fall > _NOISE else Ending.MINIMUM)
        if (achieved := (objective - reached) / promised) > 0.75:
            damping /= 4
        elif achieved < 0.25:
            damping = max(2 * damping, 1.0)
        x, objective = trial, reached
        if arrived(x, objective):
            return Descent(x, objective, Ending.MINIMUM)
    near = Quadratic(problem, x, residuals).lowest()[1] < NEAR_MINIMUM
    return Descent(x, objective, Ending.MINIMUM if near else Ending.OUT_OF_STEPS)


TOLERANCE = 1e-6
MOST_STEPS = 200
MORE_STARTS = 16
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


def descend(
    problem: LeastSquares, start: Floats, known: Sequence[Solution] = (), *, rough: bool = False
) -> Solution:
    """The minimum nearest to a start. A path that comes upon a `known` one ends there.

    A `rough` path stops near the minimum, as the known ones did, so it may pass below them.
    """
    if not len(start):
        return Solution(start, problem.objective(start))
    reached = []
    smallest_fall, below = (NEAR_MINIMUM, -0.5) if rough else (SMALLEST_FALL, 0)

    def arrived(x: Floats, objective: float) -> bool:
        for minimum in known:
            # Within half a prior standard deviation.
            as_low = below <= objective - minimum.objective < 0.5 and not minimum.unconverged
            if as_low and (np.abs(x - minimum.x) / problem.spread).max() < 0.5:
                reached.append(minimum)
        return bool(reached)

    if problem.as_release == "0.1":
        start = _by_dogbox(problem, start, arrived)
        if reached or is_minimum(problem, start):
            return reached[0] if reached else Solution(start, problem.objective(start))
    x, objective, ending = minimise(
        problem, start, most_steps=MOST_STEPS, smallest_fall=smallest_fall, arrived=arrived
    )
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
    """The best of several starts, and of more where the problem may have several minima."""
    outcomes = _descents(
        problem, starting_points(problem, starts=max(starts, MORE_STARTS), seed=seed)
    )
    first = list(islice(outcomes, starts))
    best = _best_of(problem, first)
    if starts < MORE_STARTS and np.isfinite(problem.more_starts_beyond):
        if problem.distance_from_priors(best.x) >= problem.more_starts_beyond:
            first += islice(outcomes, starts if problem.more_starts_beyond else None)
            best = _best_of(problem, first)
        if best.starts_agreed < len(first):
            return _best_of(problem, [*first, *outcomes])
    return best


def _descents(problem: LeastSquares, points: Floats) -> Iterator[Solution | str]:
    """The minimum from each point, or why there is none. Tight targets are first relaxed."""
    found: dict[Solution, Solution] = {}  # by the end of the first stage
    relaxed = problem.relaxed()
    for start in points:
        try:
            if (
                near := descend(relaxed, start, [*found], rough=relaxed is not problem)
            ) not in found:
                known = [*found.values()]
                found[near] = near if relaxed is problem else descend(problem, near.x, known)
            yield found[near]
        except Exception as error:  # whatever goes wrong, the other starts may do better
            yield describe_failure(error)


def _best_of(problem: LeastSquares, outcomes: Sequence[Solution | str]) -> Solution:
    found = [each for each in outcomes if isinstance(each, Solution)]
    failures, starts = [each for each in outcomes if isinstance(each, str)], len(outcomes)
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
