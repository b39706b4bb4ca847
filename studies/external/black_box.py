"""What all outside models share: runs that may fail, and derivatives by finite differences."""

import contextlib
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from model.arrays import Floats, Numbers
from model.cell import Cell
from model.errors import RunFailed
from model.interface import Model
from model.vocabulary import GROUPS
from studies.config import ParameterSettings, Study
from studies.external.parameters import OutsideParameters
from studies.unknowns import bounds_of, parameter_settings
from targets.history import CellKey

# In prior standard deviations: large enough to show in output that is rounded to a few digits.
# Each step after the first is tried only if those before it failed.
_DIFFERENCE_STEPS = (0.01, -0.01, 0.02, -0.02, 0.04, -0.04)
_RUNS_REMEMBERED = 128
_TRIES = 3


class OutsideModel(Model):
    """Slow, without exact derivatives, and liable to fail: a failed run is NaN throughout."""

    name = "external"
    slow = True
    exact_derivatives = False

    def __init__(self, names: Iterable[str], study: Study) -> None:
        self.parameters = OutsideParameters(names, study)
        self._failures: dict[CellKey, list[str]] = {}
        self._study = study
        self._recent: dict[tuple[Cell, bytes], Floats] = {}

    @abstractmethod
    def _compute(self, values: Mapping[str, float], cell: Cell) -> Floats:
        """TBtu by year and group, or `RunFailed`."""

    def failures(self, cell: Cell) -> list[str]:
        return self._failures.setdefault((cell.region, cell.industry), [])

    def run_or_raise(self, values: Floats, cell: Cell) -> Floats:
        key = (cell, values.tobytes())
        if (use := self._recent.pop(key, None)) is None:
            try:
                use = self._compute(self.named(values), cell)
            except RunFailed as failure:
                self.failures(cell).append(str(failure))
                raise
        self._recent = dict([*self._recent.items(), (key, use)][-_RUNS_REMEMBERED:])
        return use.copy()

    def run_with_retries(self, values: Floats, cell: Cell) -> Floats:
        for _ in range(_TRIES - 1):
            with contextlib.suppress(RunFailed):
                return self.run_or_raise(values, cell)
        return self.run_or_raise(values, cell)

    def named(self, values: Floats) -> dict[str, float]:
        return {parameter.name: float(values[parameter.index]) for parameter in self.parameters}

    def run_batch(self, values: Numbers, cell: Cell) -> Numbers:
        if np.iscomplexobj(values):
            raise TypeError("An outside model takes real numbers only.")
        use = np.full((len(values), len(cell.years), len(GROUPS)), np.nan)
        for index, row in enumerate(values):
            try:
                use[index] = self.run_or_raise(row, cell)
            except RunFailed:
                continue
        return use

    def fitted_by_default(self, cell: Cell) -> list[tuple[str, ...]]:
        return [(parameter.name,) for parameter in self.parameters]

    def jacobian(self, values: Floats, directions: Floats, cell: Cell) -> Floats:
        """By one-sided differences; NaN along a direction in which every run fails."""
        base = self.run(values, cell)
        slopes = np.full((len(directions), *base.shape), np.nan)
        if np.isnan(base).any():
            return slopes
        for index, direction in enumerate(directions):
            for step in self.steps(values, direction, cell, _DIFFERENCE_STEPS):
                slopes[index] = (self.run(values + step * direction, cell) - base) / step
                if not np.isnan(slopes[index]).any():
                    break
        return slopes

    def steps(
        self, values: Floats, direction: Floats, cell: Cell, sizes: Iterable[float]
    ) -> Iterator[float]:
        """Multiples of `direction`, `sizes` prior deviations long, that stay within the bounds."""
        moved = np.flatnonzero(direction)
        lower, upper, spread = self._limits(values, cell)[:, moved]
        unit = np.min(np.minimum(spread, (upper - lower) / 2) / np.abs(direction[moved]))
        lower, upper = np.minimum(lower, values[moved]), np.maximum(upper, values[moved])
        for size in sizes:
            reached = values[moved] + size * unit * direction[moved]
            if ((lower <= reached) & (reached <= upper)).all():
                yield float(size * unit)

    def _limits(self, values: Floats, cell: Cell) -> Floats:
        """The lower bound, upper bound and prior deviation of each parameter."""
        settings = parameter_settings(self._study, self.parameters, cell.region, cell.industry)
        limits = []
        for parameter, value in zip(self.parameters, values, strict=True):
            said = settings.get(parameter.name, ParameterSettings())
            spread = (said.prior and said.prior.sd) or parameter.assumption(cell.industry).spread
            if np.isnan(spread):
                spread = 0.1 * abs(value) or 0.1
            limits.append((*bounds_of(parameter, cell.industry, said), spread))
        return np.array(limits).T
