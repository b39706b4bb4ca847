"""What every piece of evidence offers to a calibration, and the checks on users' own."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from model.arrays import Flags, Floats
from model.errors import InputError
from model.interface import Model
from model.sectors import model_for
from model.vocabulary import did_you_mean
from targets.history import CellKey

Input = tuple[CellKey, str]
"""A cell, and the name of one of its parameters."""

_STEP = 1e-6
_TRIAL_STEP = 0.01

_ATTRIBUTES = ("name", "inputs", "items", "asked", "spread")
_BUILT_IN = ("history", "prior", "retirements", "elasticity", "steo", "outlook")


class Target(ABC):
    """Numbers that the model should give, each within a standard deviation.

    A subclass sets the five attributes without a default, and defines `modelled`. Its methods
    take the values of `inputs` on the last axis, for one set of values or for a batch of them.

    Attributes:
        name: What kind of evidence it is, for tables.
        inputs: The parameters that it depends on, each as `((region, industry), name)`.
        items: A label for each number.
        asked: What the evidence says, by item.
        spread: The standard deviation of that, by item.
        heavy_tailed: Whether errors follow Student's t, so that a wild one cannot steer the fit.
        weight: What each error counts for, where evidence is used twice.
        tight: Whether the spread is so small that the solver should first widen it, to save steps.

    Example:
        >>> import numpy as np
        >>> class Survey(calib.Target):
        ...     name, items = "survey", ["new over existing intensity"]
        ...     inputs = [(("CHI", "steel"), "REINew")]
        ...     asked, spread = np.array([0.75]), np.array([0.01])
        ...
        ...     def modelled(self, values):
        ...         return values
        >>> met = calib.fit("CHI", "steel", targets=[Survey()]).targets
        >>> met.query("target == 'survey'")["modelled"].round(2).tolist()
        [0.75]
    """

    name: str
    inputs: Sequence[Input]
    items: Sequence[str]
    asked: Floats
    spread: Floats
    heavy_tailed: bool | Flags = False
    weight: float | Floats = 1.0
    tight: bool = False

    @abstractmethod
    def modelled(self, values: Floats) -> Floats:
        """What the model gives, with the items on the last axis."""

    @property
    def size(self) -> int:
        """The number of errors."""
        return len(self.items)

    def errors(self, values: Floats) -> Floats:
        """In standard deviations, and independent of each other."""
        return (self.modelled(values) - self.asked) / self.spread

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        """The derivatives of the errors, by error and direction; here by central differences."""
        above, below = (self.errors(values + step * directions) for step in (_STEP, -_STEP))
        return (above - below).T / (2 * _STEP)

    def misses(self, values: Floats) -> Floats:
        """By item, in standard deviations."""
        return self.errors(values)


def model_inputs(model: Model, key: CellKey) -> list[Input]:
    """For a target that runs the model: all of a cell's parameters, in the model's order."""
    return [(key, parameter.name) for parameter in model.parameters]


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
        if name not in (table := model_for(key[1], model).parameters):
            hint = did_you_mean(name, (parameter.name for parameter in table))
            return f"reads no known '{name}'.{hint}"
    return None


def _wrong_contents(target: Target, model: Model) -> str | None:
    if target.name in _BUILT_IN:
        return "has the name of a built-in one; give it another."
    if not isinstance(target, Hashable):
        return "cannot be hashed; for a dataclass, write @dataclass(eq=False)."
    if isinstance(target.items, str):
        return "must have a list of labels as its items."
    member = target.inputs[0][0][1]
    model = model_for(member, model)
    usual = model.parameters.vector(member)
    values = usual[[model.parameters[name].index for _, name in target.inputs]]
    modelled = target.modelled(values.copy())
    numbers = {"asked": target.asked, "spread": target.spread, "modelled": modelled}
    for name, array in numbers.items():
        if np.shape(array) != (len(target.items),):
            return f"must give an array of one number for each of its items in `{name}`."
    if not np.isfinite([target.asked, target.spread]).all() or np.min(target.spread) <= 0:
        return "must have finite numbers in `asked`, and positive ones in `spread`."
    for name in ("weight", "heavy_tailed"):
        given = np.asarray(getattr(target, name), dtype=float)
        if given.shape not in ((), (target.size,)) or not np.all((given >= 0) & (given < np.inf)):
            return f"must have as `{name}` one value, or one for each error, and none negative."
    with np.errstate(all="ignore"):
        return _wrong_methods(target, values)


def _wrong_methods(target: Target, values: Floats) -> str | None:
    """Mistakes that one set of values does not show, and that would give wrong intervals."""
    # Not square, so that reading the wrong axis cannot pass.
    batch = values + _TRIAL_STEP * np.random.default_rng(0).random((len(values) + 2, len(values)))
    for method in (target.modelled, target.errors):
        singly, given = [method(each) for each in batch.copy()], batch.copy()
        try:
            together = method(given)
        except (ValueError, IndexError, TypeError):
            together = np.empty(0)
        if not np.array_equal(given, batch, equal_nan=True):
            return f"must not change the values that `{method.__name__}` is given."
        if not _agree(together, singly, 1e-9):
            return (
                f"gives other results in `{method.__name__}` for a batch than for each set of "
                "values alone. The inputs are on the last axis: write values[..., 0], sum with "
                "axis=-1, and draw no random numbers."
            )
    at, directions = batch[0], np.eye(len(values))
    if not _agree(target.slopes(at, directions), Target.slopes(target, at, directions), 1e-3):
        return "has `slopes` that are not the derivatives of its errors, by error and direction."
    return None


def _agree(one: ArrayLike, other: ArrayLike, within: float) -> bool:
    scale = np.nan_to_num(np.abs(other), posinf=0).max(initial=0)
    return np.shape(one) == np.shape(other) and np.allclose(
        one, other, rtol=0, atol=within * scale, equal_nan=True
    )
