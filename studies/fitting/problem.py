"""A calibration as a bounded least-squares problem, whatever solves it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from model.interface import Model
from studies.fitting.loss import soften, softening_slope
from studies.fitting.misfit import Misfit
from studies.unknowns import Unknown


class LeastSquares(ABC):
    """Half the sum of squared residuals is the negative log posterior of the unknowns, `x`."""

    def __init__(self, label: str, unknowns: Sequence[Unknown], start: Floats) -> None:
        self.label = label
        self.unknowns = tuple(unknowns)
        self.lower = np.array([unknown.bounds[0] for unknown in unknowns])
        self.upper = np.array([unknown.bounds[1] for unknown in unknowns])
        self.centre = np.array([unknown.prior.centre for unknown in unknowns])
        self.spread = np.array([unknown.prior.spread for unknown in unknowns])
        self.start = np.clip(start, self.lower, self.upper)

    @abstractmethod
    def residuals(self, x: Floats) -> Floats: ...

    @abstractmethod
    def jacobian(self, x: Floats) -> Floats:
        """By residual and unknown."""

    def objective(self, x: Floats) -> float:
        return 0.5 * float(np.sum(self.residuals(x) ** 2))


class Problem(LeastSquares):
    """One cell. The residuals of the data come first, then one for the prior of each unknown."""

    def __init__(
        self, model: Model, cell: Cell, misfit: Misfit, values: Floats, unknowns: Sequence[Unknown]
    ) -> None:
        self.model = model
        self.cell = cell
        self.misfit = misfit
        self.values = values
        """All the model's parameters before the fit."""
        self.directions = np.zeros((len(unknowns), len(values)))
        """By unknown and parameter: 1 where the unknown sets the parameter."""
        for row, unknown in zip(self.directions, unknowns, strict=True):
            row[[model.parameters[name].index for name in unknown.names]] = 1
        self._unknown_of, self._set = np.nonzero(self.directions)
        heavy_priors = [unknown.prior.heavy_tailed for unknown in unknowns]
        self._heavy_tailed = np.array([True] * misfit.size + heavy_priors)
        self._last: tuple[bytes, Floats, Floats] | None = None
        start = values[[model.parameters[unknown.name].index for unknown in unknowns]]
        super().__init__(f"{cell.region} {cell.industry}", unknowns, start)
        self._of_priors = np.diag(1 / self.spread)

    def full_values(self, x: Floats) -> Floats:
        """All the model's parameters, for one `x` or for each row of a batch."""
        values = np.empty((*x.shape[:-1], len(self.values)))
        values[...] = self.values
        values[..., self._set] = x[..., self._unknown_of]
        return values

    def run(self, x: Floats) -> Floats:
        return self.model.run(self.full_values(x), self.cell)

    def residuals(self, x: Floats) -> Floats:
        return self._softened(self._errors_at(x)[1])

    def residuals_of(self, use: Floats, x: Floats) -> Floats:
        """The residuals of runs already made, for one `x` or for each row of a batch."""
        return self._softened(self._errors(use, x))

    def objectives(self, batch: Floats) -> Floats:
        """The objective for each row; NaN where the model fails."""
        use = self.model.run_batch(self.full_values(batch), self.cell)
        return 0.5 * np.sum(self.residuals_of(use, batch) ** 2, axis=-1)

    def jacobian(self, x: Floats) -> Floats:
        use, errors = self._errors_at(x)
        slopes = self.model.jacobian(self.full_values(x), self.directions, self.cell)
        of_errors = np.concatenate([self.misfit.jacobian(use, slopes), self._of_priors])
        return np.where(self._heavy_tailed, softening_slope(errors), 1)[:, None] * of_errors

    def _errors(self, use: Floats, x: Floats) -> Floats:
        from_prior = (x - self.centre) / self.spread
        return np.concatenate([self.misfit.residuals(use), from_prior], axis=-1)

    def _errors_at(self, x: Floats) -> tuple[Floats, Floats]:
        """A run and its errors. A solver asks for the Jacobian where it last took the residuals."""
        key, last = x.tobytes(), self._last
        if last is None or last[0] != key:
            use = self.run(x)
            self._last = last = key, use, self._errors(use, x)
        return last[1:]

    def _softened(self, errors: Floats) -> Floats:
        return np.where(self._heavy_tailed, soften(errors), errors)
