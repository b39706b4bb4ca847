"""Checking an outside model: does it run, and does each parameter show in its output?"""

from collections.abc import Mapping, Sequence
from functools import partial

from model.cell import Cell
from model.errors import CalibError, InputError
from model.interface import Case, MapTasks
from model.notes import Gravity, Note
from studies.external.differences import USUAL_STEP, Differences
from studies.external.noise import Baseline, Response, find_baseline, measure_response

_WHAT = "Checking the outside model"
_FIRST_CELLS = 3
_NEGLIGIBLE_STEP = 0.03
_SMOOTH_ENOUGH = 0.05  # of the change over a step: a smaller error is not worth a second fit
_MORE_DIGITS = "Give it more digits, in the template and in the output"


def check_and_choose_steps(
    differences: Differences, cases: Sequence[Case], map_tasks: MapTasks, *, for_slopes: bool
) -> list[str]:
    """Stop unless each parameter shows, in at least one of the cells where it varies."""
    cases = [case for case in cases if case[2]]
    find = partial(find_baseline, differences)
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
    responses = map_tasks(partial(measure_response, differences), tasks, _WHAT)

    by_name: dict[str, list[Response]] = {}
    by_cell: dict[Cell, dict[str, Response]] = {}
    for (baseline, name), response in zip(tasks, responses, strict=True):
        by_name.setdefault(name, []).append(response)
        by_cell.setdefault(baseline.cell, {})[name] = response
        _adopt(differences, baseline.cell, name, response)
    faults = (_fault(name, found, for_slopes) for name, found in by_name.items())
    if problems := [fault for fault in faults if fault]:
        raise InputError(problems)
    return [note for cell, found in by_cell.items() for note in _notes(cell, found)]


def widen_steps(differences: Differences, case: Case) -> bool:
    """A model that is smooth at the starting values may be rough at these. Whether it is."""
    cell, _, names = case
    narrow = [n for n in names if _key(differences, cell, n) not in differences.wider_steps]
    if not narrow or isinstance(baseline := find_baseline(differences, case), str):
        return False
    widened = False
    for name in narrow:
        response = measure_response(differences, (baseline, name), _SMOOTH_ENOUGH)
        if response.slope_is_lost or (response.moves and response.step > _NEGLIGIBLE_STEP):
            _adopt(differences, cell, name, response)
            widened = True
    return widened


def _adopt(differences: Differences, cell: Cell, name: str, response: Response) -> None:
    if response.step > USUAL_STEP and not response.failure:
        differences.wider_steps[_key(differences, cell, name)] = response.step
    if response.slope_is_lost:
        differences.without_slope.add(_key(differences, cell, name))


def _key(differences: Differences, cell: Cell, name: str) -> tuple[str, str, int]:
    return cell.region, cell.industry, differences.model.parameters[name].index


def _fault(name: str, responses: Sequence[Response], for_slopes: bool) -> str:
    if all(response.failure for response in responses):
        cause = responses[0].failure
        raise CalibError(f"The outside model failed whenever {name} was nudged. {cause}")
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
        f"The outside model's output does not move when {name} is nudged. Check that the model "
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
        notes.append(Note(text, "No slope from the outside model", Gravity.WARNING))
    if still := [n for n, r in responses.items() if not (r.moves or r.noise or r.failure)]:
        text = f"The outside model's output does not move with {', '.join(still)} in this cell."
        notes.append(Note(text, "Parameters without effect"))
    return [note.for_cell(cell.region, cell.industry) for note in notes]
