"""Checking the targets that users write, before a fit can stumble on them."""

from collections.abc import Collection, Hashable, Iterable

import numpy as np

from model.errors import InputError
from model.interface import Model
from model.vocabulary import did_you_mean
from studies.evidence.target import Target
from targets.history import CellKey

_ATTRIBUTES = ("name", "inputs", "items", "asked", "spread")
_BUILT_IN = ("history", "prior", "retirements", "elasticity", "steo", "outlook")


def checked_targets(
    targets: Iterable[Target] | Target, model: Model, cells: Collection[CellKey]
) -> list[Target]:
    listed = list(targets) if isinstance(targets, Iterable) else [targets]
    for target in listed:
        if not isinstance(target, Target) or not all(hasattr(target, a) for a in _ATTRIBUTES):
            raise InputError(
                f"Each of `targets` must be a calib.Target with {', '.join(_ATTRIBUTES)}."
            )
        if fault := _wrong_inputs(target, model, cells) or _wrong_contents(target, model):
            raise InputError(f"The target '{target.name}' {fault}")
    return listed


def _wrong_inputs(target: Target, model: Model, cells: Collection[CellKey]) -> str | None:
    if not target.inputs or any(isinstance(i, str) or len(i) != 2 for i in target.inputs):
        return "must have inputs like [(('CHI', 'steel'), 'REINew')]."
    for key, name in target.inputs:
        if key != target.inputs[0][0] or key not in cells:
            return (
                "must read one of the cells being fitted, named by its codes as in "
                f"('CHI', 'steel'), and no other; not {key}."
            )
        if name not in model.parameters:
            hint = did_you_mean(name, (parameter.name for parameter in model.parameters))
            return f"reads no known '{name}'.{hint}"
    return None


def _wrong_contents(target: Target, model: Model) -> str | None:
    if target.name in _BUILT_IN:
        return "has the name of a built-in one; give it another."
    if not isinstance(target, Hashable):
        return "cannot be hashed; for a dataclass, write @dataclass(eq=False)."
    if isinstance(target.items, str):
        return "must have a list of labels as its items."
    usual = model.parameters.vector(target.inputs[0][0][1])
    values = usual[[model.parameters[name].index for _, name in target.inputs]]
    numbers = {"asked": target.asked, "spread": target.spread, "modelled": target.modelled(values)}
    for name, array in numbers.items():
        if np.shape(array) != (len(target.items),):
            return f"must give an array of one number for each of its items in `{name}`."
    if not np.isfinite([target.asked, target.spread]).all() or np.min(target.spread) <= 0:
        return "must have finite numbers in `asked`, and positive ones in `spread`."
    return None
