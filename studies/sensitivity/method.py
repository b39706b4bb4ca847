"""What a sampling method is given, and what it must do.

A sample is a few related runs: a base point with its crossings (Sobol), or a trajectory (Morris).
Samples come in blocks, and a block is boiled down to a few moments where it is run.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from model.arrays import Floats, Integers

CONFIDENCE = 0.95
ROUNDING = 1e-11
"""A change this small, relative to the output, is rounding error and no effect."""

Columns = dict[str, Floats]
"""A method's measures by name, each by input and output."""
Seeds = Callable[[int], int]
"""The seed of each of an experiment's independent random streams."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """A function from rows of inputs to rows of outputs, and the box in which the inputs vary."""

    label: str
    function: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    judged: slice
    """The outputs whose intervals must be tight."""

    @property
    def problem(self) -> dict[str, Any]:
        """The box as SALib describes it."""
        names = [f"x{number}" for number in range(len(self.lower))]
        bounds = np.column_stack([self.lower, self.upper]).tolist()
        return {"num_vars": len(names), "names": names, "bounds": bounds}


class Method(ABC):
    fewest_blocks: int
    largest_block: int
    moments: int
    tolerance: float
    usual_sizes: tuple[int, int]
    """The first and the largest number of samples."""
    slow_sizes: tuple[int, int]
    """The same for an outside model."""

    @abstractmethod
    def design(self, problem: dict[str, Any], size: int, block: int, seeds: Seeds) -> Floats:
        """Where to run the model for a block, by sample, run and input."""

    @abstractmethod
    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        """The moments of one block. `y` is by sample, run and output, and all finite."""

    @abstractmethod
    def combine(self, kept: Integers, moments: Floats) -> Columns:
        """The measures from all the blocks, which make the first axis of both arguments."""

    @abstractmethod
    def looseness(self, columns: Columns) -> Floats:
        """By output, the widest interval in the terms of `tolerance`."""

    @abstractmethod
    def runs_per_sample(self, inputs: int) -> int: ...
