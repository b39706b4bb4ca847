"""Searching many cells, and turning each one's best trial into a fit."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import optuna
import pandas as pd

from model.notes import Note, Severity
from studies.fitting.cells import CellFit, Failures, fit_or_explain, sort_outcomes
from studies.fitting.problem import Problem
from studies.fitting.setup import CellSetup
from studies.fitting.solver import Solution, descend, describe_failure, is_minimum
from studies.parallel.engine import Engine
from studies.search.plan import SearchPlan, Trial, best_trial, point_of, store_name
from studies.search.store import TrialStore, resume
from studies.search.trials import TRY_AGAIN, Search, run_trials, trials_to_keep
from targets.history import CellKey

_log = logging.getLogger("calib.search")


class Searched(NamedTuple):
    fits: list[CellFit]
    failures: Failures
    trials: pd.DataFrame
    studies: dict[CellKey, optuna.Study]


def search_cells(
    setups: Sequence[CellSetup], engine: Engine, plan: SearchPlan, folder: Path | None
) -> Searched:
    """`folder` holds a store for each cell."""
    searched, tables, studies = [], [], {}
    for setup in setups:
        store = _open_store(folder, setup, plan) if folder else None
        search = run_trials(setup.problem, plan, store, engine)
        studies[setup.history.key] = search.study
        searched.append((setup, search.stopped or _solution_or_reason(search, setup.problem, plan)))
        tables.append(_trial_rows(setup.history.key, search.trials))
    outcomes = engine.map(partial(_finish, polish=plan.polish), searched, "Finishing")
    return Searched(*sort_outcomes(setups, outcomes), pd.concat(tables, ignore_index=True), studies)


def _open_store(folder: Path, setup: CellSetup, plan: SearchPlan) -> TrialStore:
    store = TrialStore(folder / store_name(setup.history.key))
    resume(store, setup, plan)
    stored, wanted = len(trials_to_keep(store)), plan.trials_for(len(setup.problem.unknowns))
    if stored > wanted:
        _log.warning("%s: using the first %d of %d stored trials.", store.path, wanted, stored)
    elif stored:
        _log.info("%s: resuming with %d of %d trials done.", store.path, stored, wanted)
    return store


def _solution_or_reason(search: Search, problem: Problem, plan: SearchPlan) -> Solution | str:
    trials = search.trials
    failed = [trial for trial in trials if trial.failure]
    if (best := best_trial(trials)) is None:
        return f"all {len(trials)} trials failed ({failed[0].failure}). {TRY_AGAIN}"
    note = (
        f"{len(trials)} trials by {plan.sampler_name}, of which {len(failed)} failed; "
        f"the best objective was {best.objective:.6g}."
    )
    causes = [f"The first to fail was trial {t.number}: {t.failure}" for t in failed[:1]]
    # The settings of our own samplers are in the fingerprint; those of an object cannot be.
    if search.not_proposed and not isinstance(plan.sampler, str):
        text = (
            f"{search.not_proposed} stored trials were used in place of those that this "
            f"{plan.sampler_name} proposes, as its seed or settings differ from the stored "
            "search's, or it has no seed. For a search of its own, choose another `out`."
        )
        causes.append(Note(text, "Stored trials of another sampler", Severity.WARNING))
    return Solution(point_of(best.values, problem), best.objective, notes=(note, *causes))


def _finish(searched: tuple[CellSetup, Solution | str], *, polish: bool) -> CellFit | str:
    setup, best = searched
    if isinstance(best, str):
        return best
    fit = fit_or_explain(setup, partial(_polished if polish else _unpolished, best=best))
    if isinstance(fit, str):
        return f"{fit}. The trials are done: once the model runs, the same command finishes the fit"
    return fit


def _unpolished(problem: Problem, best: Solution) -> Solution:
    if is_minimum(problem, best.x):
        return best
    cause = "The trials did not reach a minimum. Raise --trials, or allow the polish."
    return replace(best, starts_agreed=0, unconverged=cause)


def _polished(problem: Problem, best: Solution) -> Solution:
    try:
        found = descend(problem, best.x)
    except Exception as error:
        cause = (
            f"The polish failed ({describe_failure(error)}), so the best trial is kept unchecked."
        )
        return replace(best, starts_agreed=0, unconverged=cause)
    if not found.objective < best.objective:
        return replace(best, starts_agreed=found.starts_agreed, unconverged=found.unconverged)
    note = f"The polish lowered it to {found.objective:.6g}."
    return replace(found, notes=(f"{best.notes[0]} {note}", *best.notes[1:]))


def _trial_rows(key: CellKey, trials: Sequence[Trial]) -> pd.DataFrame:
    objectives = np.array([trial.objective for trial in trials])
    return pd.DataFrame(
        {
            "region": key[0],
            "industry": key[1],
            "trial": [trial.number for trial in trials],
            "objective": objectives,
            "best": np.fmin.accumulate(objectives),
            "failure": [trial.failure for trial in trials],
        }
    )
