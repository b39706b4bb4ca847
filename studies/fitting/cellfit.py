"""One cell's finished fit."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, ratio
from studies.fitting.diagnostics import Estimate, Verdict, estimates_at, values_of
from studies.fitting.gradient import Solution
from studies.fitting.problem import Comparison
from studies.fitting.setup import CellSetup


@dataclass(frozen=True, eq=False)
class CellFit:
    setup: CellSetup
    solution: Solution
    covariance: Floats

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        return estimates_at(self.setup.problem, self.solution.x, self.covariance)

    @property
    def values(self) -> Floats:
        """All the model's parameters after the fit."""
        return self.setup.problem.full_values(self.solution.x)

    @property
    def tuned(self) -> dict[str, float]:
        """What the fit puts in WIMInput.xml."""
        return {**self.setup.settled, **values_of(self.estimates)}

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return self.setup.problem.compare(self.solution.x, self.setup.problem.targets)

    @cached_property
    def use_before(self) -> Floats:
        """TBtu by year and group, from the values before the fit."""
        problem = self.setup.problem
        return problem.model.run(problem.values, problem.cell)

    @cached_property
    def use(self) -> Floats:
        """TBtu by year and group: the plain projection from the first year fitted."""
        return self.setup.problem.run(self.solution.x)

    @cached_property
    def shifted_use(self) -> Floats:
        """`use`, made to jump at each break as the observations do."""
        years, history = self.setup.years, self.setup.history
        use = self.use.copy()
        for year in self.setup.shifts:
            pair = np.array([years[years < year][-1], year])
            (was, now), (model_was, model_now) = history.group_use_in(pair), use[pair - years[0]]
            factor = ratio(now * model_was, was * model_now, otherwise=1.0)
            total = model_was.sum() * now.sum() / was.sum()
            if (factor @ model_now) > 0:
                use[year - years[0] :] *= factor * total / (factor @ model_now)
        return use

    def relative_errors(self, use: Floats) -> Floats:
        """Of total energy, in each year fitted."""
        years = self.setup.years
        return use[years - years[0]].sum(axis=1) / self.setup.history.use_in(years).sum(axis=1) - 1

    def error(self, use: Floats) -> float:
        """The mean absolute error of total energy, over the years fitted after the base year."""
        return float(np.abs(self.relative_errors(use)[1:]).mean())

    @property
    def notes(self) -> list[str]:
        shifts = [
            f"{year} is taken as a break, a shift in level; not_breaks in a study overrules it."
            for year, source in self.setup.breaks.items()
            if source == "detected"
        ]
        return [*self.setup.notes, *shifts, *self.solution.notes, *self._replaced_values()]

    def _replaced_values(self) -> list[str]:
        """A value of the user's may be replaced by a prior that they never chose."""
        problem = self.setup.problem
        names = [
            estimate.unknown.name
            for estimate, before in zip(self.estimates, problem.start, strict=True)
            if estimate.verdict == Verdict.PRIOR
            and abs(before - estimate.value) > estimate.unknown.prior.spread / 2
            and before != estimate.unknown.prior.centre
            and before != self._default(estimate.unknown.name)
        ]
        if not names:
            return []
        return [
            f"The prior, not the data, replaced your {', '.join(names)}. To make your values the "
            "priors, set `priors_from_params = true` under [fit] in a study."
        ]

    def _default(self, name: str) -> float:
        problem = self.setup.problem
        return problem.model.parameters[name].assumption(problem.cell.industry).default


def cell_notes(fits: Iterable[CellFit]) -> list[str]:
    return [f"{fit.setup.history.label}: {note}" for fit in fits for note in fit.notes]
