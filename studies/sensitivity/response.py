"""The quantities of a study as a function of the parameters that vary, and their derivatives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from model.arrays import Floats, Integers, ratio, sum_by_group
from model.cell import Cell
from model.vocabulary import GROUPS
from studies.evidence.priors import DEGREES_OF_FREEDOM as FREEDOM
from studies.fitting.problem import Problem
from studies.projection.plan import Outcome, Projection
from studies.projection.shock import PriceShock, priced_groups
from studies.sensitivity.factors import Factor
from studies.sensitivity.sampling import ROUNDING, Columns, Experiment


@dataclass(frozen=True, eq=False)
class Objective:
    """A parameter that is not fitted has no prior term, but still changes the residuals."""

    problem: Problem
    varied: Integers
    """The positions of the inputs among the model's parameters."""

    def __call__(self, inputs: Floats) -> Floats:
        values = np.tile(self.problem.values, (len(inputs), 1))
        values[:, self.varied] = inputs
        with np.errstate(all="ignore"):  # a run without energy counts as failed
            return sum_of_losses(self.problem, values)

    def slopes(self) -> Floats:
        values = self.problem.values
        directions = np.eye(len(values))[self.varied]
        return self.problem.residuals_at(values) @ self.problem.slopes(values, directions)


def sum_of_losses(problem: Problem, values: Floats) -> Floats:
    """Half the sum of the squared residuals, without the roots and signs that a solver needs."""
    total = np.zeros(len(values))
    for target in problem.targets:
        squares = target.errors(problem.inputs_of(target, values)) ** 2
        heavy = np.broadcast_to(target.heavy_tailed, target.size)
        weight = np.broadcast_to(target.weight, target.size) / 2
        total += squares @ (weight * ~heavy)
        total += np.log(1 + squares / FREEDOM) @ (weight * heavy * (FREEDOM + 1))
    return total


TOTAL, CO2, OBJECTIVE = "total", "co2", "objective"

_RUNS_AT_ONCE = 256  # so that their arrays stay in the processor's cache
_MOST_YEARS_IN_FULL = 10
_YEARS_APART = 5
_TRIES = 3


@dataclass(frozen=True, eq=False)
class Response:
    """Its outputs are each quantity in each of `years`, and then the objective if there is one."""

    projection: Projection
    factors: tuple[Factor, ...]
    objective: Objective | None
    over_time: bool = True

    @property
    def cell(self) -> Cell:
        return self.projection.cell

    @property
    def values(self) -> Floats:
        """All the model's parameters."""
        return self.projection.values

    @cached_property
    def years(self) -> Integers:
        """When the effects are measured: the first year, every fifth, and the last."""
        years = self.cell.years[1 if self.over_time else -1 :]
        if len(years) <= _MOST_YEARS_IN_FULL:
            return years
        return np.union1d(years[[0, -1]], years[years % _YEARS_APART == 0])

    @cached_property
    def outputs(self) -> list[tuple[str, int | None]]:
        """The quantity and year of each output."""
        quantities = [TOTAL, *(GROUPS[g] for g in self._groups), CO2]
        yearly = [(quantity, year) for year in self.years.tolist() for quantity in quantities]
        return [*yearly, (OBJECTIVE, None)] if self.objective else [*yearly]

    @property
    def main_outputs(self) -> slice:
        """The outputs of the last year, and the objective."""
        return slice(self.outputs.index((TOTAL, int(self.years[-1]))), None)

    @property
    def projected_last(self) -> slice:
        """The same without the objective."""
        return slice(self.main_outputs.start, -1 if self.objective else None)

    @property
    def ranges(self) -> Floats:
        """The lower ends, and the upper."""
        return np.array([(factor.lower, factor.upper) for factor in self.factors]).T

    @property
    def experiment(self) -> Experiment:
        lower, upper = self.ranges
        return Experiment(self.projection.history.label, self, lower, upper, self.main_outputs)

    def __call__(self, inputs: Floats) -> Floats:
        starts = range(0, len(inputs), _RUNS_AT_ONCE)
        return np.concatenate([self._run(inputs[s : s + _RUNS_AT_ONCE]) for s in starts])

    def baseline(self) -> Floats:
        """The outputs at the parameters' own values."""
        return with_retries(self, self.values[self._varied])

    def slopes(self) -> Floats:
        """The derivatives there, by input and output."""
        directions = np.eye(len(self.values))[self._varied]
        slopes = self._measure(self.projection.derivatives(self.values, directions))
        return np.column_stack([slopes, self.objective.slopes()]) if self.objective else slopes

    def _run(self, inputs: Floats) -> Floats:
        values = np.tile(self.values, (len(inputs), 1))
        values[:, self._varied] = inputs
        with np.errstate(all="ignore"):  # a run that overflows counts as failed
            outputs = self._measure(self.projection.run(values))
        return np.column_stack([outputs, self.objective(inputs)]) if self.objective else outputs

    def _measure(self, outcome: Outcome) -> Floats:
        """Linear, so it serves for derivatives as well as for runs."""
        rows = self.years - self.cell.years[0]
        chosen = Outcome(outcome.use[:, rows], {n: p[:, rows] for n, p in outcome.parts.items()})
        use = sum_by_group(chosen.use)
        quantities = [use.sum(axis=-1), use[..., self._groups], self.projection.co2(chosen)]
        return np.dstack(quantities).reshape(len(use), -1)

    @cached_property
    def _groups(self) -> Integers:
        return np.flatnonzero(self.cell.base_group_use)

    @cached_property
    def _varied(self) -> Integers:
        return np.array([factor.parameter.index for factor in self.factors])


def with_retries(function: Callable[[Floats], Floats], values: Floats) -> Floats:
    """For a single run that no other can replace: an outside model may fail only now and then."""
    for _ in range(_TRIES):
        if not np.isnan(result := function(values[None])[0]).any():
            break
    return result


def local_columns(response: Response, level: Floats) -> Columns:
    """`effect_lower` and `effect_upper` follow the tangent to the ends of each range."""
    slopes = response.slopes()
    value, lower, upper = np.array([(f.value, f.lower, f.upper) for f in response.factors]).T
    rounding = np.abs(slopes * (upper - lower)[:, None]) <= ROUNDING * np.abs(level)
    slopes = np.where(rounding, 0.0, slopes)
    columns = {
        "derivative": slopes,
        "elasticity": ratio(slopes * value[:, None], level, otherwise=np.nan),
        "effect_lower": slopes * (lower - value)[:, None],
        "effect_upper": slopes * (upper - value)[:, None],
    }
    return {name: column + 0.0 for name, column in columns.items()}  # no negative zeros


class Changes(NamedTuple):
    """From the baseline, by running the model; the objective's are not measured."""

    lower: Floats
    """By input and output, with that input alone at the end of its range."""
    upper: Floats
    published: Floats
    """By output, with every input that has a published value at that value."""


def changes_at_ends(response: Response, level: Floats) -> Changes:
    run, own = replace(response, objective=None), np.array([f.value for f in response.factors])
    alone = np.where(np.eye(len(own), dtype=bool), response.ranges[:, None], own)
    published = [f.value if f.published is None else f.published for f in response.factors]
    inputs = np.vstack([*alone, published])
    changes = np.zeros((len(inputs), len(level)))
    moved, measured = np.flatnonzero((inputs != own).any(axis=1)), slice(len(run.outputs))
    for row, outputs in zip(moved, run(inputs[moved]), strict=True):
        found = with_retries(run, inputs[row]) if np.isnan(outputs).any() else outputs
        changes[row, measured] = found - level[measured]
    changes[np.abs(changes) <= ROUNDING * np.abs(level)] = 0
    return Changes(changes[: len(own)], changes[len(own) : -1], changes[-1])


ALL_PRICES = "all"
_LOG_STEP = 0.01  # large enough to show in the rounded output of an outside model


@dataclass(frozen=True)
class DemandElasticity:
    quantity: str
    price: str
    short_run: float
    """In the first year of a lasting change in the price."""
    long_run: float
    """In the last year of the study."""


def demand_elasticities(projection: Projection) -> Iterator[DemandElasticity]:
    """Of total energy and each group in use, to all prices at once and to each alone."""
    used = np.flatnonzero(projection.cell.base_group_use)
    quantities = [TOTAL, *(GROUPS[g] for g in used)]
    priced = priced_groups(projection.cell)

    def log_demand(groups: list[str], log_step: float) -> Floats:
        shock = PriceShock(dict.fromkeys(groups, 100 * np.expm1(log_step)))
        run = shock.apply(projection).run
        use = sum_by_group(with_retries(lambda sets: run(sets).use, projection.values)[[1, -1]])
        demand = np.column_stack([use.sum(axis=1), use[:, used]])
        return np.log(np.where(demand > 0, demand, np.nan))

    for price, groups in {ALL_PRICES: priced, **{group: [group] for group in priced}}.items():
        slopes = (log_demand(groups, _LOG_STEP) - log_demand(groups, -_LOG_STEP)) / (2 * _LOG_STEP)
        for quantity, (short_run, long_run) in zip(quantities, slopes.T.tolist(), strict=True):
            yield DemandElasticity(quantity, price, short_run, long_run)
