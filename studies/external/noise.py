"""Measuring an outside model's noise and rounding, and the step at which a slope shows through.

As in Moré and Wild's ECnoise, noise is what a low polynomial leaves unexplained in a few runs along
a line. The points are unevenly spaced, so that rounding cannot pass for a straight line.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from model.arrays import Floats, ratio
from model.cell import Cell
from model.errors import RunFailed
from studies.external.differences import USUAL_STEP, Differences

_OFFSET = 0.137  # prior deviations: round starting values hide rounding, and often sit on a kink
_REPEATS_IF_NOISY = 4
_WITHIN_USUAL_STEP = (1.0, 0.618, 0.236)
_WIDER_STEPS = (1.0, 0.3, 0.1, 0.03)
_WITHIN_WIDER_STEP = (1.0, -1.0, 0.71, -0.62, 0.38, -0.27, 1.83, -1.83, 1.41, -1.41)
_RUNS_PER_WIDER_STEP = 6
_FAR = (3.0, -3.0, 2.0, -2.0)
_FEWEST_RUNS = 4  # with the baseline, two more than a parabola needs
_SMOOTH = 0.005  # of the change over a step
_ROUGHEST = 0.15
_NO_CHANGE = 1e-12


@dataclass(frozen=True, eq=False)
class Baseline:
    """Values at which the model runs, and what it gives there."""

    cell: Cell
    values: Floats
    use: Floats
    scatter: float = 0.0
    """How far runs at these same values differ, relative to total energy."""

    def change_to(self, use: Floats) -> Floats:
        """Scaled so that its length is a typical year's relative change, as a fit weighs it."""
        total = self.use.sum(axis=1, keepdims=True) * len(use)
        now, before = (np.sqrt(ratio(each, total, otherwise=0.0)) for each in (use, self.use))
        return 2 * (now - before).ravel()


@dataclass(frozen=True)
class Response:
    """How a cell's output follows one parameter."""

    moves: bool
    step: float = 1.0
    """The size at which the slope is clearest."""
    noise: float = 0.0
    roughness: float = np.inf
    """The noise over the change in that step."""
    failure: str = ""
    """The cause, if too few runs succeeded to tell."""

    @property
    def has_slope(self) -> bool:
        return self.roughness <= _ROUGHEST

    @property
    def slope_is_lost(self) -> bool:
        """In noise or rounding; an output that stands quite still has a slope of zero."""
        return not self.has_slope and (self.moves or self.noise > 0)


def find_baseline(
    differences: Differences, case: tuple[Cell, Floats, Sequence[str]]
) -> Baseline | str:
    """Close to the given values, or else why the model fails there."""
    model, (cell, given, names), failures = differences.model, case, []
    for values in _values_near(differences, cell, given, names):
        try:
            first = Baseline(cell, values, model.run_or_raise(values, cell))
        except RunFailed as failure:
            failures.append(str(failure))
            continue
        changes = []
        for _ in range(_REPEATS_IF_NOISY):
            if not np.isnan(again := model.run_again(values, cell)).any():
                changes.append(np.sum(first.change_to(again) ** 2))
                if not any(changes):
                    break
        return Baseline(cell, values, first.use, float(np.sqrt(np.mean(changes or 0.0) / 2)))
    return failures[0]


def _values_near(
    differences: Differences, cell: Cell, given: Floats, names: Sequence[str]
) -> Iterator[Floats]:
    for sizes in ([_OFFSET, -_OFFSET], [-_OFFSET, _OFFSET], [0.0], [2 * _OFFSET], [-2 * _OFFSET]):
        directions = (_along(differences, name) for name in names)
        yield given + sum(d * next(differences.steps(given, d, cell, sizes), 0) for d in directions)


def measure_response(
    differences: Differences, task: tuple[Baseline, str], smooth: float = _SMOOTH
) -> Response:
    """Try the usual step; if the output is not smooth there, find the step at which it is most."""
    baseline, name = task
    direction, failures = _along(differences, name), []

    def changes(sizes: Sequence[float]) -> Iterator[tuple[float, Floats]]:
        for size in sizes:
            for step in differences.steps(baseline.values, direction, baseline.cell, [size]):
                values = baseline.values + step * direction
                try:
                    use = differences.model.run_or_raise(values, baseline.cell)
                    yield size, baseline.change_to(use)
                except RunFailed as failure:
                    failures.append(str(failure))

    sizes = [side * USUAL_STEP * part for side in (1, -1) for part in _WITHIN_USUAL_STEP]
    if len(close := list(islice(changes(sizes), len(_WITHIN_USUAL_STEP)))) > 1:
        usual = _fit_polynomial(close, USUAL_STEP, 1, baseline.scatter)
        if usual.roughness < smooth:
            return usual
    found: list[Response] = []
    for step in _WIDER_STEPS:
        sizes = [step * part for part in _WITHIN_WIDER_STEP]
        if len(runs := list(islice(changes(sizes), _RUNS_PER_WIDER_STEP))) < _FEWEST_RUNS:
            continue
        found.append(latest := _fit_polynomial(runs, step, 2, baseline.scatter))
        if not latest.moves or any(e.has_slope and e.roughness < latest.roughness for e in found):
            break
    if not found:
        return Response(moves=False, failure=failures[0] if failures else "")
    best = min(found, key=lambda response: (not response.moves, response.roughness))
    if baseline.scatter and not best.moves:  # a search can still use an effect that shows far out
        far = (_shows(change, baseline.scatter) for _, change in changes(_FAR))
        return Response(any(far), noise=baseline.scatter)
    return best


def _shows(change: Floats, scatter: float) -> bool:
    return bool(np.linalg.norm(change) > max(_NO_CHANGE, scatter / _ROUGHEST))


def _fit_polynomial(
    runs: Sequence[tuple[float, Floats]], step: float, degree: int, scatter: float
) -> Response:
    sizes = np.array([0.0, *(size / step for size, _ in runs)])
    changes = np.array([np.zeros_like(runs[0][1]), *(change for _, change in runs)])
    powers = np.vander(sizes, degree + 1, increasing=True)
    coefficients = np.linalg.lstsq(powers, changes)[0]
    left = np.sum((changes - powers @ coefficients) ** 2) / (len(sizes) - degree - 1)
    noise, signal = max(float(np.sqrt(left)), scatter), float(np.linalg.norm(coefficients[1:]))
    moves = any(_shows(change, scatter) for change in changes)
    return Response(True, step, noise, noise / signal) if moves else Response(False, noise=scatter)


def _along(differences: Differences, name: str) -> Floats:
    parameters = differences.model.parameters
    return np.eye(len(parameters))[parameters[name].index]
