"""Each cell's finished fit. Among many cells, one failure does not stop the rest."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from model.arrays import Floats, ratio, sum_by_group
from model.errors import CalibError, InputError, RunFailed
from studies.external import OutsideModel, run_or_fail, widen_steps
from studies.fitting.diagnostics import Estimate, Information, estimates_at, values_of
from studies.fitting.problem import Comparison, Problem
from studies.fitting.refits import CrossCheck, WideRefit, cross_checks, with_wide_priors
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.solver import Solution, descend, solve
from studies.fitting.years import TooLittleHistory
from studies.parallel.engine import Engine
from targets.history import CellKey, History
from targets.selection import describe_cells


@dataclass(frozen=True, eq=False)
class CellFit:
    setup: CellSetup
    solution: Solution
    information: Information
    alone: Floats | None = None
    """The solution without the targets that the user asked for, if there are any."""
    freed: tuple[Estimate, ...] = ()
    """Of parameters that act on the future only, which such a target has freed."""
    wide: WideRefit | None = None
    """Of the cell on its own, before any target that it shares with others."""
    cross_checks: tuple[CrossCheck, ...] = ()

    @property
    def covariance(self) -> Floats:
        return self.information.covariance

    @cached_property
    def estimates(self) -> tuple[Estimate, ...]:
        information = None if self.solution.unconverged else self.information
        shift = self.wide.shift if self.wide else None
        return estimates_at(self.setup.problem.unknowns, self.solution.x, information, shift)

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
        return (
            math.nan if self.alone is None else self.error(self.setup.without_added.run(self.alone))
        )

    @cached_property
    def history_cost(self) -> float:
        """How much the user's targets raise history's part of the objective."""
        if self.alone is None:
            return math.nan
        solved = (self.setup.problem, self.solution.x), (self.setup.without_added, self.alone)
        now, alone = (each.residuals(x)[each.rows[self.setup.observed]] for each, x in solved)
        return float(now @ now - alone @ alone) / 2


def shares_of(use: Floats) -> Floats:
    return ratio(use, use.sum(axis=-1, keepdims=True), otherwise=np.nan)


Failures = dict[CellKey, str]
"""Why each cell has no fit."""
Solver = Callable[[Problem], Solution]


def set_up_cells(plan: FitPlan, histories: Iterable[History]) -> tuple[list[CellSetup], Failures]:
    setups, failures = [], {}
    for history in histories:
        try:
            setups.append(plan.set_up(history))
        except TooLittleHistory as reason:
            failures[history.key] = str(reason)
    return setups, failures


def fit_cells(
    setups: Sequence[CellSetup],
    engine: Engine,
    *,
    starts: int,
    seed: int,
    what: str = "Fitting",
    judge: bool = False,
) -> tuple[list[CellFit], Failures]:
    """Verdicts that will be shown need `judge`, which makes the refits that test them."""
    fit_one = partial(fit_or_explain, solver=partial(solve, starts=starts, seed=seed), judge=judge)
    return sort_outcomes(setups, engine.map(fit_one, setups, what))


def sort_outcomes(
    setups: Sequence[CellSetup], outcomes: Sequence[CellFit | str]
) -> tuple[list[CellFit], Failures]:
    failures = {
        setup.history.key: outcome
        for setup, outcome in zip(setups, outcomes, strict=True)
        if isinstance(outcome, str)
    }
    return [outcome for outcome in outcomes if isinstance(outcome, CellFit)], failures


def fit_or_explain(setup: CellSetup, solver: Solver, *, judge: bool = True) -> CellFit | str:
    try:
        fit = _fit(setup, solver)
        if judge and not fit.solution.unconverged:
            fit = _judged(fit)
        if setup.problem.model.slow:  # make here the runs that the tables will need
            _ = fit.use, fit.use_before, fit.comparisons, fit.error_alone, fit.history_cost
    except (CalibError, np.linalg.LinAlgError) as error:
        return str(error)
    return fit


def solve_and_check_derivatives(problem: Problem, solver: Solver) -> Solution:
    """Convergence and verdicts rest on the slopes at the end, so those are checked too."""
    solution = solver(problem)
    if not isinstance(problem.model, OutsideModel):
        return solution
    if widen_steps(problem.model, problem.case(solution.x)):
        solution = solver(problem)
        note = "The model is rougher at the best values than at the start, so it got wider steps."
        solution = replace(solution, notes=(*solution.notes, note))
    if lost := problem.model.without_slope(problem.cell):
        cause = (
            f"Noise or rounding hides the slope for {', '.join(lost)}, so the best values found "
            "cannot be tested. Give the model more digits and seed any random numbers, or fix "
            f"{'it' if len(lost) == 1 else 'them'} in the study."
        )
        return replace(solution, starts_agreed=0, unconverged=cause)
    return solution


def _fit(setup: CellSetup, solver: Solver) -> CellFit:
    """It also counts the runs that fail."""
    problem, model = setup.problem, setup.problem.model
    failures = model.failures(problem.cell) if isinstance(model, OutsideModel) else []
    failures.clear()
    try:
        solution = solve_and_check_derivatives(problem, solver)
        run_or_fail(model, problem.full_values(solution.x), problem.cell)
        information = Information.at(problem, solution.x)
        if np.isnan(information.covariance).any():
            raise CalibError("the runs around the best values failed")
        plain = None if solution.unconverged else setup.plain
        alone = descend(plain, _nearest(plain, problem, solution.x)).x if plain else None
    except (CalibError, np.linalg.LinAlgError) as error:
        cause = f"{error}. The last run to fail: {failures[-1]}" if failures else str(error)
        raise CalibError(cause) from None
    notes = list(solution.notes)
    if failures:
        notes.append(f"While fitting, {len(failures)} model runs failed. The first: {failures[0]}")
    try:
        run_or_fail(model, problem.values, problem.cell)
    except RunFailed:
        notes.append("The model fails at the starting values, so the error before is unknown.")
    return CellFit(setup, replace(solution, notes=tuple(notes)), information, alone)


def _judged(fit: CellFit) -> CellFit:
    setup = fit.setup
    alone = fit.solution.x if fit.alone is None else fit.alone
    checks = tuple(cross_checks(setup.plain or setup.problem, alone))
    return replace(fit, wide=with_wide_priors(setup.problem, fit.estimates), cross_checks=checks)


def _nearest(plain: Problem, problem: Problem, x: Floats) -> Floats:
    """The unknowns of one problem, at the values that `x` gives them in another."""
    return np.clip(
        problem.full_values(x)[plain.directions.argmax(axis=1)], plain.lower, plain.upper
    )


def describe_unfitted(
    too_short: Mapping[CellKey, str], failed: Mapping[CellKey, str], *, any_result: bool
) -> list[str]:
    """They are notes on a result, or an error if there is none."""
    problems = describe_cells("Skipped", too_short) + describe_cells("Failed", failed)
    if not any_result:
        error = CalibError if failed else InputError
        raise error(" ".join(["No cell could be fitted.", *problems]))
    return problems
