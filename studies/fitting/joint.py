"""Refitting cells together, for the sake of targets that span them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from model.errors import CalibError
from studies.evidence.priors import PriorTarget
from studies.evidence.target import Input, Target
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import estimates_at
from studies.fitting.gradient import descend
from studies.fitting.information import Information
from studies.fitting.problem import Calibration, Comparison
from studies.unknowns import Unknown
from targets.history import CellKey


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
    freed: Mapping[CellKey, Mapping[Unknown, float]] = field(default_factory=dict)
    """More unknowns, which act on the future only, each with its value before."""

    def problem(self) -> Calibration:
        """Each cell's own unknowns come before those that are freed in it."""
        values: dict[Input, float] = {}
        unknowns: dict[CellKey, list[Unknown]] = {}
        targets: list[Target] = []
        for fit in self.fits:
            key, own = fit.setup.history.key, fit.setup.problem
            freed = self.freed.get(key, {})
            values |= zip(own.inputs, fit.values.tolist(), strict=True)
            values |= {(key, name): value for each, value in freed.items() for name in each.names}
            unknowns[key] = [*own.unknowns, *freed]
            targets += [*own.targets, PriorTarget(key, [*freed])] if freed else own.targets
        problem = Calibration(self.label, values, unknowns, [*targets, *self.shared])
        problem.as_released = self.fits[0].setup.problem.as_released
        return problem

    def fit_or_explain(self) -> JointFit | str:
        problem = self.problem()
        try:
            found = descend(problem, problem.start)
            information = Information.at(problem, found.x)
        except (ValueError, ArithmeticError, CalibError) as error:
            return str(error).rstrip(".")
        fits, first, each_unknown = [], 0, np.eye(len(found.x))
        for fit in self.fits:
            unknowns = [*self.freed.get(fit.setup.history.key, {})]
            own = slice(first, first + len(fit.solution.x))
            more = slice(own.stop, first := own.stop + len(unknowns))
            solution = replace(
                fit.solution,
                x=found.x[own],
                objective=fit.setup.problem.objective(found.x[own]),
                notes=tuple(dict.fromkeys((*fit.solution.notes, *found.notes))),
                unconverged=found.unconverged,
            )
            on_freed = None if found.unconverged else information.of(each_unknown[more])
            freed = estimates_at(unknowns, found.x[more], on_freed)
            alone = fit.solution.x if fit.alone is None else fit.alone
            on_own = information.of(each_unknown[own])
            fits.append(CellFit(fit.setup, solution, on_own, alone, freed))
        of_cells = {target for fit in self.fits for target in fit.setup.problem.targets}
        shared = [target for target in problem.targets if target not in of_cells]
        return JointFit(fits, problem.compare(found.x, shared))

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
