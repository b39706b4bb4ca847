"""What every piece of evidence offers to a calibration."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from model.arrays import Flags, Floats
from model.interface import Model
from targets.history import CellKey

Input = tuple[CellKey, str]
"""A cell, and the name of one of its parameters."""

_STEP = 1e-6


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
