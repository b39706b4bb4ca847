"""What every model offers to fits, projections and studies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell, Runs
from model.parameters import ParameterTable

VINTAGES = ("existing", "added", "new")

Probe = tuple[Cell, Floats, Sequence[str]]
"""A cell, all its values, and the names of the parameters that will vary."""
MapTasks = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]
"""Applies a function to each task, perhaps on other processes, under a label for progress."""

# So small that its square vanishes beside any real part: the derivative is exact to rounding.
COMPLEX_STEP = 1e-30


@dataclass(frozen=True, eq=False)
class Vintages:
    """One run in detail. `new` is built in the year, and `added` in the years before."""

    capacity: Floats
    """In use, by year and vintage, in the unit of output."""
    idle: Floats
    """By year."""
    use: Floats
    """TBtu by year, vintage and fuel group."""


class Model(ABC):
    """A pure function from parameter values and a cell to TBtu by year and fuel group."""

    name: str
    parameters: ParameterTable
    slow = False
    """A run takes longer than handing it to a worker, so a study makes as few as it can."""
    exact_derivatives = True
    files: Mapping[str, Path] = MappingProxyType({})
    """The user's files that the model is made of, by role."""
    input_file_name: str | None = None
    """Of the file that `input_file` fills, for a model that does not read WIMInput.xml."""

    @abstractmethod
    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        """Consumption by set, year and group, for values by set and parameter."""

    @abstractmethod
    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        """The parameters that a fit frees. Those in one tuple share one value."""

    def run(self, values: Floats, cell: Cell) -> Floats:
        use: Floats = self.run_batch(values[None], cell)[0]
        return use

    def run_or_raise(self, values: Floats, cell: Cell) -> Floats:
        """Where `run` would give NaN for a failure, this raises `RunFailed` with the cause."""
        return self.run(values, cell)

    def run_with_retries(self, values: Floats, cell: Cell) -> Floats:
        """As `run_or_raise`, with more tries, for a run that no other can replace."""
        return self.run(values, cell)

    def run_again(self, values: Floats, cell: Cell) -> Floats:
        """As `run`, but never from the runs that a slow model remembers."""
        return self.run(values, cell)

    def check(self, cases: Iterable[Probe], map_tasks: MapTasks, *, for_slopes: bool) -> list[str]:
        """Before long work: refuse parameters that do not show in the output, and give notes.

        With `for_slopes`, the work rests on `jacobian`, so they must also give a clear slope.
        """
        return []

    def widen_steps(self, case: Probe) -> bool:
        """Check again where a fit has ended. True if `jacobian` needs wider steps there."""
        return False

    def without_slope(self, cell: Cell) -> list[str]:
        """The parameters whose slope the checks have found lost in noise or rounding."""
        return []

    def failures(self, cell: Cell) -> list[str]:
        """Why each run of the cell failed, of those that this process has made."""
        return []

    def identity(self) -> object:
        """Plain data that change when the model does."""
        return self.name

    def input_file(self, values: Floats, cell: Cell) -> bytes:
        raise NotImplementedError

    def jacobian(self, values: Floats, directions: Floats, cell: Cell) -> Floats:
        """The derivative of `run` along each row of `directions`, by direction, year and group."""
        return self.run_batch(values + 1j * COMPLEX_STEP * directions, cell).imag / COMPLEX_STEP

    def physical_output(self, values: Numbers, cell: Cell) -> Numbers:
        """By set and year, in the unit of gross output."""
        return np.broadcast_to(cell.output, (len(values), len(cell.years)))

    def run_each(self, values: Numbers, runs: Runs) -> Numbers:
        """As `run_batch`, for several runs of a cell."""
        return np.concatenate([self.run_batch(values, cell) for cell in runs.cells], axis=1)

    def jacobian_of_each(self, values: Floats, directions: Floats, runs: Runs) -> Floats:
        if not self.exact_derivatives:
            return np.concatenate([self.jacobian(values, directions, c) for c in runs.cells], 1)
        return self.run_each(values + 1j * COMPLEX_STEP * directions, runs).imag / COMPLEX_STEP

    def vintages(self, values: Floats, cell: Cell) -> Vintages | None:
        """The run by vintage, for a model that has them."""
        return None

    def fade(self, last_year: int, kept: float) -> dict[str, float]:
        """The values that make fitted share trends fade after a year, if the model has any."""
        return {}

    def anchors(self, cell: Cell) -> dict[str, float]:
        """Values that a fit reads off its base year, and must store with its estimates."""
        return {}
