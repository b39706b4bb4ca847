"""Checking an outside model: does it run, and does each parameter show in its output?"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from model.arrays import Floats, ratio
from model.cell import Cell
from model.errors import CalibError, InputError, RunFailed
from model.interface import Model
from model.notes import Note, Severity
from studies.external.black_box import OutsideModel
from studies.external.differences import USUAL_STEP

Probe = tuple[Cell, Floats, Sequence[str]]
"""A cell, all its values, and the names of the parameters that will vary."""
MapTasks = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
"""Applies a function to each task, perhaps on other processes, under a label for progress."""

# As in Moré and Wild's ECnoise, noise is the residual of a low polynomial fitted to a few runs
# along a line. The points are unevenly spaced, so that rounding errors do not lie on a line.
_OFFSET = 0.137  # prior deviations: round starting values hide rounding, and are often at a kink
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
        """In noise or rounding; an output that does not change at all has a slope of zero."""
        return not self.has_slope and (self.moves or self.noise > 0)


def find_baseline(model: OutsideModel, case: Probe) -> Baseline | str:
    """Close to the given values, or else why the model fails there."""
    (cell, given, names), failures = case, []
    for values in _values_near(model, cell, given, names):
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
    model: OutsideModel, cell: Cell, given: Floats, names: Sequence[str]
) -> Iterator[Floats]:
    for sizes in ([_OFFSET, -_OFFSET], [-_OFFSET, _OFFSET], [0.0], [2 * _OFFSET], [-2 * _OFFSET]):
        directions = (_along(model, name) for name in names)
        yield given + sum(
            d * next(model.differences.steps(given, d, cell, sizes), 0) for d in directions
        )


def measure_response(
    model: OutsideModel, task: tuple[Baseline, str], smooth: float = _SMOOTH
) -> Response:
    """Try the usual step; if the output is not smooth there, find the step at which it is most."""
    baseline, name = task
    direction, failures = _along(model, name), []

    def changes(sizes: Sequence[float]) -> Iterator[tuple[float, Floats]]:
        for size in sizes:
            for step in model.differences.steps(baseline.values, direction, baseline.cell, [size]):
                values = baseline.values + step * direction
                try:
                    use = model.run_or_raise(values, baseline.cell)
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


def _along(model: OutsideModel, name: str) -> Floats:
    parameters = model.parameters
    return np.eye(len(parameters))[parameters[name].index]


_WHAT = "Checking the outside model"
_FIRST_CELLS = 3
_NEGLIGIBLE_STEP = 0.03
_SMOOTH_ENOUGH = 0.05  # of the change over a step: a smaller error is not worth a second fit
_MORE_DIGITS = "Give it more digits, in the template and in the output"


def check_outside_model(
    model: Model, cases: Iterable[Probe], map_tasks: MapTasks, *, for_slopes: bool
) -> list[str]:
    """Stop unless each parameter shows in a cell where it varies; choose steps, and give notes.

    With `for_slopes`, each must also give a clear slope. A built-in model needs no check.
    """
    if not isinstance(model, OutsideModel):
        return []
    cases = [case for case in cases if case[2]]
    find = partial(find_baseline, model)
    baselines = map_tasks(find, cases[:_FIRST_CELLS], _WHAT)
    if baselines and all(isinstance(each, str) for each in baselines):
        raise CalibError(f"The outside model failed its first check. {baselines[0]}")
    baselines += map_tasks(find, cases[_FIRST_CELLS:], _WHAT)
    tasks = [
        (baseline, name)
        for baseline, (_, _, names) in zip(baselines, cases, strict=True)
        if isinstance(baseline, Baseline)
        for name in names
    ]
    responses = map_tasks(partial(measure_response, model), tasks, _WHAT)

    by_name: dict[str, list[Response]] = {}
    by_cell: dict[Cell, dict[str, Response]] = {}
    for (baseline, name), response in zip(tasks, responses, strict=True):
        by_name.setdefault(name, []).append(response)
        by_cell.setdefault(baseline.cell, {})[name] = response
        _adopt(model, baseline.cell, name, response)
    found_problems = (_problem_with(name, found, for_slopes) for name, found in by_name.items())
    if problems := [*filter(None, found_problems)]:
        raise InputError(problems)
    return [note for cell, found in by_cell.items() for note in _notes(cell, found)]


def widen_steps(model: OutsideModel, case: Probe) -> bool:
    """A model that is smooth at the starting values may be rough at these. Whether it is."""
    cell, _, names = case
    narrow = [n for n in names if _key(model, cell, n) not in model.differences.wider_steps]
    if not narrow or isinstance(baseline := find_baseline(model, case), str):
        return False
    widened = False
    for name in narrow:
        response = measure_response(model, (baseline, name), _SMOOTH_ENOUGH)
        if response.slope_is_lost or (response.moves and response.step > _NEGLIGIBLE_STEP):
            _adopt(model, cell, name, response)
            widened = True
    return widened


def _adopt(model: OutsideModel, cell: Cell, name: str, response: Response) -> None:
    if response.step > USUAL_STEP and not response.failure:
        model.differences.wider_steps[_key(model, cell, name)] = response.step
    if response.slope_is_lost:
        model.differences.without_slope.add(_key(model, cell, name))


def _key(model: OutsideModel, cell: Cell, name: str) -> tuple[str, str, int]:
    return cell.region, cell.industry, model.parameters[name].index


def _problem_with(name: str, responses: Sequence[Response], for_slopes: bool) -> str:
    if all(response.failure for response in responses):
        cause = responses[0].failure
        raise CalibError(f"The outside model failed whenever {name} was changed. {cause}")
    if any(each.has_slope if for_slopes else each.moves for each in responses):
        return ""
    if any(response.moves for response in responses):
        return (
            f"The outside model's output is too rounded, noisy or uneven to give a slope for "
            f"{name}. {_MORE_DIGITS}, and seed any random numbers. Or fix {name} in the study, or "
            "choose a --method that needs no slopes: optuna for a fit, morris for a sensitivity."
        )
    if noise := max(response.noise for response in responses):
        return (
            f"The outside model's output differs by {100 * noise:.2g}% between runs at the same "
            f"values, and the effect of {name} is lost in that noise. Check that the model reads "
            "it and seed any random numbers, or fix it in the study."
        )
    return (
        f"The outside model's output does not move when {name} is changed. Check that the model "
        "reads it and prints enough digits, or fix it in the study."
    )


def _notes(cell: Cell, responses: Mapping[str, Response]) -> list[Note]:
    notes = []
    if wide := {n: r for n, r in responses.items() if r.has_slope and r.step > _NEGLIGIBLE_STEP}:
        noise = max(response.noise for response in wide.values())
        steps = ", ".join(f"{response.step:g} for {name}" for name, response in wide.items())
        text = (
            f"The outside model has noise or rounding of about {100 * noise:.2g}% of its output, "
            f"so slopes are taken over wider steps (in prior standard deviations, {steps})."
        )
        notes.append(Note(text, "Noise in the outside model"))
    if lost := [name for name, response in responses.items() if response.slope_is_lost]:
        text = (
            f"The outside model is too rounded, noisy or uneven to give a slope for "
            f"{', '.join(lost)}. {_MORE_DIGITS}, and seed any random numbers."
        )
        notes.append(Note(text, "No slope from the outside model", Severity.WARNING))
    if still := [n for n, r in responses.items() if not (r.moves or r.noise or r.failure)]:
        text = f"The outside model's output does not move with {', '.join(still)} in this cell."
        notes.append(Note(text, "Parameters without effect"))
    return [note.for_cell(cell.region, cell.industry) for note in notes]
