"""Fitting many cells, so that one failure does not stop the rest."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from model.errors import CalibError, RunFailed
from studies.engine import Engine
from studies.fitting.cellfit import CellFit
from studies.fitting.gradient import Solution, descend, solve
from studies.fitting.information import Information
from studies.fitting.problem import Problem
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.years import TooLittleHistory
from targets.history import CellKey, History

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
    setups: Sequence[CellSetup], engine: Engine, *, starts: int, seed: int, what: str = "Fitting"
) -> tuple[list[CellFit], Failures]:
    fit_one = partial(fit_or_explain, solver=partial(solve, starts=starts, seed=seed))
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


def fit_or_explain(setup: CellSetup, solver: Solver) -> CellFit | str:
    try:
        return _fit(setup, solver)
    except (CalibError, np.linalg.LinAlgError) as error:
        return str(error)


def _on_clear_slopes(problem: Problem, solver: Solver) -> Solution:
    """Convergence and verdicts rest on the slopes at the end, so those are checked too."""
    solution = solver(problem)
    if problem.model.widen_steps(problem.case(solution.x)):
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
    """Count the runs that fail, and make here those of a slow model that the tables will need."""
    problem, model = setup.problem, setup.problem.model
    failures = model.failures(problem.cell)
    failures.clear()
    try:
        solution = _on_clear_slopes(problem, solver)
        model.run_with_retries(problem.full_values(solution.x), problem.cell)
        information = Information.at(problem, solution.x)
        if np.isnan(information.covariance).any():
            raise CalibError("the runs around the best values failed")
        plain = None if solution.unconverged else setup.plain
        alone = descend(plain, solution.x).x if plain else None
    except (CalibError, np.linalg.LinAlgError) as error:
        cause = f"{error}. The last run to fail: {failures[-1]}" if failures else str(error)
        raise CalibError(cause) from None
    notes = list(solution.notes)
    if failures:
        notes.append(f"While fitting, {len(failures)} model runs failed. The first: {failures[0]}")
    try:
        model.run_with_retries(problem.values, problem.cell)
    except RunFailed:
        notes.append("The model fails at the starting values, so the error before is unknown.")
    fit = CellFit(setup, replace(solution, notes=tuple(notes)), information, alone)
    if model.slow:
        _ = fit.use, fit.use_before, fit.comparisons, fit.error_alone, fit.history_cost
    return fit
