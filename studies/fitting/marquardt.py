"""The Levenberg-Marquardt method within bounds, and the test of where it ends.

On problems this small, SciPy's solvers spend as long on their own bookkeeping as the model takes,
and `dogbox` can stall on a bound. All lengths here are in prior standard deviations.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from model.arrays import Floats
from model.errors import CalibError
from studies.fitting.problem import LeastSquares

SMALLEST_FALL = 1e-5
"""A step that promises to lower the objective by less is not taken."""
NEAR_MINIMUM = 0.125
"""A fall in the objective of this size moves no estimate by over half its standard deviation."""

_NOISE = 0.5  # by over one: what a rough model may promise at its minimum, and not deliver
_BLOCKED = 0.003  # of the fall in reach: creeping nearer to failed runs would only waste more
_JUMP = 10.0  # a rise this large, over a step that promised next to nothing, is no kink or noise
_MOST_KINKS = 8
_MOST_EXCHANGES = 10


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
    return lsq_linear(root.T, -np.linalg.solve(root, gradient), (lower, upper), "bvls").x


@np.errstate(all="ignore")  # a trial step may overflow; it is then shortened
def minimise(
    problem: LeastSquares,
    x: Floats,
    *,
    most_steps: int,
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
            if promised >= SMALLEST_FALL and not blocked:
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
