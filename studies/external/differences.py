"""Derivatives of an outside model by finite differences, in steps that suit its noise."""

from collections.abc import Iterable, Iterator

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from model.interface import Model
from studies.config import ParameterSettings, Study
from studies.unknowns import bounds_of, parameter_settings

USUAL_STEP = 0.01
"""In prior standard deviations, as all sizes of step here."""
_IN_CASE_OF_FAILURE = (1, -1, 2, -2, 4, -4)


class Differences:
    def __init__(self, model: Model, study: Study) -> None:
        self.model, self._study = model, study
        self.wider_steps: dict[tuple[str, str, int], float] = {}
        """By region, industry and parameter's index, where noise would hide the usual step."""
        self.without_slope: set[tuple[str, str, int]] = set()
        """Likewise, where it hides every step."""

    def jacobian(self, values: Floats, directions: Floats, cell: Cell) -> Floats:
        """NaN along a direction in which every run fails."""
        base = self.model.run(values, cell)
        slopes = np.full((len(directions), *base.shape), np.nan)
        if not np.isnan(base).any():
            for index, direction in enumerate(directions):
                slopes[index] = self._slope(values, direction, cell, base)
        return slopes

    def _slope(self, values: Floats, direction: Floats, cell: Cell, base: Floats) -> Floats | float:
        """One-sided at the usual step; a wider one goes both ways, so that curvature cancels."""

        def slopes(sizes: Iterable[float]) -> Iterator[Floats]:
            for step in self.steps(values, direction, cell, sizes):
                if not np.isnan(use := self.model.run(values + step * direction, cell)).any():
                    yield (use - base) / step

        moved = np.flatnonzero(direction).tolist()
        if wide := max(self.wider_steps.get((cell.region, cell.industry, i), 0.0) for i in moved):
            found = [*slopes([wide, -wide])] or [*slopes([wide / 2, -wide / 2])]
            return np.mean(found, axis=0) if found else np.nan
        return next(slopes(USUAL_STEP * each for each in _IN_CASE_OF_FAILURE), np.nan)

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
        parameters = self.model.parameters
        settings = parameter_settings(self._study, parameters, cell.region, cell.industry)
        limits = []
        for parameter, value in zip(parameters, values, strict=True):
            said = settings.get(parameter.name, ParameterSettings())
            spread = (said.prior and said.prior.sd) or parameter.assumption(cell.industry).spread
            if np.isnan(spread):
                spread = 0.1 * abs(value) or 0.1
            limits.append((*bounds_of(parameter, cell.industry, said), spread))
        return np.array(limits).T
