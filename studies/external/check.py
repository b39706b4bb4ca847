"""The first check of an outside model: does it run, and does each parameter reach its output?"""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from model.errors import CalibError, InputError, RunFailed
from model.interface import Model
from studies.engine import Engine
from studies.external.black_box import OutsideModel

Case = tuple[Cell, Floats, Sequence[str]]
"""A cell, all its values, and the names of the parameters that will vary."""

# In prior standard deviations; each is tried only if those before it failed or changed nothing.
_NUDGES = (0.25, -0.25, 0.5, -0.5, 1.0, -1.0)
_SHIFTS = (0.1, -0.1, 0.2, -0.2)
_MOST_DEAD_CELLS = 3


def check_response(model: Model, cases: Iterable[Case], engine: Engine) -> None:
    """Stop unless each parameter moves the output, in at least one of the cells where it varies."""
    if not isinstance(model, OutsideModel):
        return
    moving: set[str] = set()
    doubts: dict[str, CalibError] = {}
    dead: list[RunFailed] = []
    for cell, values, names in cases:
        if not (unproven := [name for name in names if name not in moving]):
            continue
        try:
            base, use = _working_point(model, cell, values, names)
        except RunFailed as failure:
            dead.append(failure)
            if len(dead) == _MOST_DEAD_CELLS and not moving:
                break
            continue
        outcomes = engine.map(
            partial(_nudge, model, cell, base, use), unproven, "Checking the outside model"
        )
        for name, doubt in zip(unproven, outcomes, strict=True):
            if doubt is None:
                moving.add(name)
            else:
                doubts[name] = doubt
    if dead and not moving and not doubts:
        raise CalibError(f"The outside model failed its first check. {dead[0]}")
    _refuse([doubt for name, doubt in doubts.items() if name not in moving])


def _working_point(
    model: OutsideModel, cell: Cell, values: Floats, names: Sequence[str]
) -> tuple[Floats, Floats]:
    """The given values and their run or, if the model fails there, some close by."""
    try:
        return values, model.run_or_raise(values, cell)
    except RunFailed:
        for attempt, size in enumerate(_SHIFTS):
            direction = _along(model, names[attempt // 2 % len(names)])
            for step in model.steps(values, direction, cell, [size]):
                if not np.isnan(use := model.run(values + step * direction, cell)).any():
                    return values + step * direction, use
        raise


def _nudge(
    model: OutsideModel, cell: Cell, values: Floats, use: Floats, name: str
) -> CalibError | None:
    """What is wrong with a parameter, if anything."""
    direction = _along(model, name)
    failure, ran = None, False
    for step in model.steps(values, direction, cell, _NUDGES):
        try:
            if not np.allclose(model.run_or_raise(values + step * direction, cell), use, 1e-12, 0):
                return None
            ran = True
        except RunFailed as error:
            failure = error
    if failure and not ran:
        return CalibError(f"The outside model failed whenever {name} was nudged. {failure}")
    return InputError(
        f"The outside model's output does not move when {name} is nudged. Check that the model "
        "reads it and prints enough digits, or fix it in the study."
    )


def _along(model: OutsideModel, name: str) -> Floats:
    return np.eye(len(model.parameters))[model.parameters[name].index]


def _refuse(doubts: Sequence[CalibError]) -> None:
    if unmoved := [str(doubt) for doubt in doubts if isinstance(doubt, InputError)]:
        raise InputError(unmoved)
    if doubts:
        raise doubts[0]
