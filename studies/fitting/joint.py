"""Refitting cells together, for the sake of targets that span them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.errors import CalibError
from studies.evidence.target import Target
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import covariance_at
from studies.fitting.gradient import descend
from studies.fitting.problem import Calibration, Comparison


@dataclass(frozen=True, eq=False)
class JointFit:
    fits: Sequence[CellFit]
    comparisons: Sequence[Comparison]
    """Of the targets that the cells share."""


@dataclass(frozen=True, eq=False)
class CellGroup:
    """Cells as each was fitted alone, and the targets that they share."""

    label: str
    fits: Sequence[CellFit]
    shared: Sequence[Target]

    def problem(self) -> Calibration:
        problems = {fit.setup.history.key: fit.setup.problem for fit in self.fits}
        values = {
            name: value
            for fit in self.fits
            for name, value in zip(fit.setup.problem.inputs, fit.values.tolist(), strict=True)
        }
        own = [target for problem in problems.values() for target in problem.targets]
        unknowns = {key: problem.unknowns for key, problem in problems.items()}
        return Calibration(self.label, values, unknowns, [*own, *self.shared])

    def fit_or_explain(self) -> JointFit | str:
        problem = self.problem()
        try:
            found = descend(problem, problem.start)
            covariance = covariance_at(problem, found.x)
        except (ValueError, ArithmeticError, CalibError) as error:
            return str(error).rstrip(".")
        fits, first = [], 0
        for fit in self.fits:
            part = slice(first, first := first + len(fit.solution.x))
            solution = replace(
                fit.solution,
                x=found.x[part],
                objective=fit.setup.problem.objective(found.x[part]),
                notes=tuple(dict.fromkeys((*fit.solution.notes, *found.notes))),
                unconverged=found.unconverged,
            )
            fits.append(CellFit(fit.setup, solution, covariance[part, part]))
        return JointFit(fits, problem.compare(found.x, self.shared))

    def moved_far(self, joint: JointFit, deviations: float) -> list[str]:
        """The industries with an estimate this far from where it was when fitted alone."""
        return [
            alone.setup.history.industry
            for alone, pulled in zip(self.fits, joint.fits, strict=True)
            if np.any(
                np.abs(pulled.solution.x - alone.solution.x)
                > deviations * np.sqrt(np.diag(alone.covariance))
            )
        ]
