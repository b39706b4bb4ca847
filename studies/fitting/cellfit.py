"""One cell's finished fit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, ratio, sum_by_group
from studies.fitting.diagnostics import Estimate, estimates_at, values_of
from studies.fitting.gradient import Solution
from studies.fitting.information import Information
from studies.fitting.problem import Comparison
from studies.fitting.setup import CellSetup


@dataclass(frozen=True, eq=False)
class CellFit:
    setup: CellSetup
    solution: Solution
    information: Information
    alone: Floats | None = None
    """The solution without the targets that the user asked for, if there are any."""
    freed: tuple[Estimate, ...] = ()
    """Of parameters that act on the future only, which such a target has freed."""

    @property
    def covariance(self) -> Floats:
        return self.information.covariance

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        information = None if self.solution.unconverged else self.information
        return estimates_at(self.setup.problem.unknowns, self.solution.x, information)

    @property
    def values(self) -> Floats:
        """All the model's parameters after the fit."""
        problem, freed = self.setup.problem, values_of(self.freed)
        fitted = zip(problem.inputs, problem.full_values(self.solution.x), strict=True)
        return np.array([freed.get(name, value) for (_, name), value in fitted])

    @property
    def tuned(self) -> dict[str, float]:
        """What the fit puts in WIMInput.xml."""
        return {**self.setup.settled, **values_of((*self.estimates, *self.freed))}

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
    def restarted_by_fuel(self) -> Floats:
        """TBtu by year and fuel, with each year reached from the latest restart before it."""
        free, *restarted = self.setup.observed.runs.cells
        use, values = free.split_by_fuel(self.use), self.values
        for cell in restarted:
            run = cell.split_by_fuel(self.setup.problem.model.run(values, cell))
            use[cell.years[1:] - free.years[0]] = run[1:]
        return use

    @property
    def restarted_use(self) -> Floats:
        return sum_by_group(self.restarted_by_fuel)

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

    def share_errors(self, use: Floats) -> Floats:
        """By year fitted and group, the modelled share less the observed one."""
        years = self.setup.years
        return shares_of(use[years - years[0]]) - shares_of(self.setup.history.group_use_in(years))

    def mix_error(self, use: Floats) -> float:
        """The mean part of energy that is given to the wrong fuel group."""
        return float(np.abs(self.share_errors(use)[1:]).sum(axis=1).mean() / 2)

    @cached_property
    def error_alone(self) -> float:
        return math.nan if self.alone is None else self.error(self.setup.problem.run(self.alone))

    @cached_property
    def history_cost(self) -> float:
        """How much the user's targets raise history's part of the objective."""
        if self.alone is None:
            return math.nan
        problem = self.setup.problem
        rows = problem.rows[self.setup.observed]
        now, alone = (problem.residuals(x)[rows] for x in (self.solution.x, self.alone))
        return float(now @ now - alone @ alone) / 2


def shares_of(use: Floats) -> Floats:
    return ratio(use, use.sum(axis=-1, keepdims=True), otherwise=np.nan)
