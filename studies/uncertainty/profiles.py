"""Profiles: the best fit that is left when one unknown is held away from its estimate."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from studies.fitting.diagnostics import HALF_WIDTH
from studies.fitting.gradient import descend
from studies.fitting.problem import LeastSquares, Problem

THRESHOLD = HALF_WIDTH**2 / 2
"""The rise of the objective at the ends of a 90% interval."""

_STEP = 0.4  # standard deviations of the estimate
_MOST_STEPS = 25
_HIGHEST_RISE = 2.5 * THRESHOLD


@dataclass(frozen=True, eq=False)
class Profile:
    """By value of one unknown, in rising order, how far the fit is worse than at its best."""

    values: Floats
    posterior: Floats
    likelihood: Floats
    """Without the unknown's own prior: flat where history says nothing about it."""

    @property
    def interval(self) -> tuple[float, float]:
        """Where the posterior rises by less than `THRESHOLD`, up to the ends of the profile."""
        height = np.sqrt(self.posterior)  # nearly straight on either side of the best
        best = int(height.argmin())
        lower, upper = (
            np.interp(THRESHOLD**0.5, np.maximum.accumulate(height[side]), self.values[side])
            for side in (slice(best, None, -1), slice(best, None))
        )
        return float(lower), float(upper)


class _Holding(LeastSquares):
    """A problem with one unknown held at a value."""

    def __init__(self, whole: Problem, index: int, x: Floats) -> None:
        self._whole, self._x = whole, x
        self._free = np.delete(np.arange(len(x)), index)
        super().__init__(whole.label, [whole.unknowns[each] for each in self._free], x[self._free])

    def whole_x(self, x: Floats) -> Floats:
        whole = self._x.copy()
        whole[self._free] = x
        return whole

    def residuals(self, x: Floats) -> Floats:
        return self._whole.residuals(self.whole_x(x))

    def jacobian(self, x: Floats) -> Floats:
        return self._whole.jacobian(self.whole_x(x))[:, self._free]


def profile(problem: Problem, best: Floats, index: int, deviation: float) -> Profile:
    """Step out to both sides, refitting the others, until the fit is much worse or at a bound."""
    lowest = problem.objective(best)
    points = [best]
    for bound in (problem.lower[index], problem.upper[index]):
        x, step = best, np.copysign(_STEP * deviation, bound - best[index])
        for _ in range(_MOST_STEPS):
            if x[index] == bound or problem.objective(x) > lowest + _HIGHEST_RISE:
                break
            x = x.copy()
            x[index] = np.clip(x[index] + step, problem.lower[index], problem.upper[index])
            held = _Holding(problem, index, x)
            if not np.isfinite(held.objective(held.start)):
                break
            x = held.whole_x(descend(held, held.start).x)
            points.append(x)
            step *= 1.1  # so that a long flat valley is crossed too

    batch = np.array(sorted(points, key=lambda x: x[index]))
    squares = np.array([problem.residuals(x) for x in batch]) ** 2 / 2
    posterior = squares.sum(axis=1)
    likelihood = posterior - squares[:, problem.rows[problem.priors]][:, index]
    return Profile(batch[:, index], posterior - posterior.min(), likelihood - likelihood.min())
