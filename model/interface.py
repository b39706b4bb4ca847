"""What every model offers to fits, projections and studies."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell, Runs
from model.parameters import ParameterTable

VINTAGES = ("existing", "added", "new")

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
    """A pure function from parameter values and a cell to TBtu by year and fuel group.

    What only a user's own program needs, such as runs that fail, is in `studies.external`.
    """

    name: str
    parameters: ParameterTable
    has_own_price_response = False
    """Then neither the rule on what replaces dear oil nor a target elasticity applies."""
    slow = False
    """A run takes longer than handing it to a worker, so a study makes as few as it can."""
    learnt: tuple[str, ...] = ()
    """The parameters whose priors `studies.learnt` centres on the history of many countries."""
    share_trends: tuple[str, ...] = ()
    """Families of trends in normalised shares, so that only differences act. They share a prior."""

    @abstractmethod
    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        """Consumption by set, year and group, for values by set and parameter."""

    @abstractmethod
    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        """The parameters that a fit frees. Those in one tuple share one value."""

    def run(self, values: Floats, cell: Cell) -> Floats:
        use: Floats = self.run_batch(values[None], cell)[0]
        return use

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
        return self.run_each(values + 1j * COMPLEX_STEP * directions, runs).imag / COMPLEX_STEP

    def vintages(self, values: Floats, cell: Cell) -> Vintages | None:
        """The run by vintage, for a model that has them."""
        return None

    def fleet(self, values: Floats, cell: Cell) -> dict[str, Floats]:
        """Counts in millions, by name and year, for a model that has vehicles."""
        return {}

    def fade(self, last_year: int, kept: float) -> dict[str, float]:
        """The values that make fitted share trends fade after a year, if the model has any."""
        return {}

    def anchors(self, cell: Cell) -> dict[str, float]:
        """Values that a fit reads off its base year, and must store with its estimates."""
        return {}
