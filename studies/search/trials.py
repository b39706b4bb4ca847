"""One cell's Optuna study, asked and told in ordered batches, wherever the trials run.

The study lives in memory. To resume, it is asked for every trial again and told the stored
outcomes, which brings any sampler back to where it was without unpickling anything.
"""

import contextlib
import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import optuna
from cmaes import CMA  # type: ignore[import-untyped, unused-ignore]
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.trial import FrozenTrial

from model.arrays import Floats
from model.errors import InputError, RunFailed
from studies.external import OutsideModel
from studies.fitting.problem import LeastSquares, Problem
from studies.parallel.engine import Engine, random_generator
from studies.search.plan import (
    Ranges,
    SearchPlan,
    Trial,
    batch_size,
    point_of,
    ranges_of,
    values_at,
)
from studies.search.store import TrialStore, distributions, quiet_optuna

_RANGE_WIDTH = 3.0  # prior standard deviations
_FIRST_STEP = 0.5  # likewise


def sampler_for(problem: LeastSquares, plan: SearchPlan) -> tuple[BaseSampler, Ranges]:
    """A new sampler for each cell, so that no search depends on those before it."""
    if plan.sampler == "cmaes":
        return PriorScaledCmaEs(problem, plan.seed), ranges_of(problem)
    if isinstance(plan.sampler, BaseSampler):
        return _copy_of(plan.sampler), ranges_of(problem, _RANGE_WIDTH)
    return TPESampler(seed=_seed(plan.seed, problem.label, 0)), ranges_of(problem, _RANGE_WIDTH)


def _copy_of(sampler: BaseSampler) -> BaseSampler:
    """What cannot be copied is shared, such as the lock in Optuna's genetic samplers."""
    shared: dict[int, Any] = {}
    for part in vars(sampler).values():
        try:
            copy.deepcopy(part)
        except TypeError:
            shared[id(part)] = part
    return copy.deepcopy(sampler, shared)


def _seed(seed: int, label: str, number: int) -> int:
    return int(random_generator(seed, "search", label, number).integers(2**32))


class PriorScaledCmaEs(RandomSampler):
    """CMA-ES from the starting values, in units of the priors, restarted when it has converged.

    Optuna's CmaEsSampler, on the same library, keeps its state as pickles in the trials and could
    not continue the searches that users have stored. It also has no restarts, and its settings for
    the start and the first step are deprecated.
    """

    def __init__(self, problem: LeastSquares, seed: int) -> None:
        super().__init__(_seed(seed, problem.label, 0))
        self._seed, self._label, self._start = seed, problem.label, problem.start
        self._names = [unknown.name for unknown in problem.unknowns]
        self._bounds = np.reshape(list(ranges_of(problem).values()), (-1, 2)).T
        self._unit = np.minimum(problem.spread, (self._bounds[1] - self._bounds[0]) / 2)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        return dict(study.get_trials(deepcopy=False)[0].distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, Any]
    ) -> dict[str, float]:
        size = batch_size(len(self._names))
        if trial.number == 1:
            self._restart(_FIRST_STEP)
        if trial.number % size == 1:
            if trial.number > 1:
                self._update(study.get_trials(deepcopy=False)[trial.number - size : trial.number])
            self._strategy.reseed_rng(_seed(self._seed, self._label, trial.number))
        x = np.clip(self._start + self._strategy.ask() * self._unit, *self._bounds)
        return dict(zip(self._names, x.tolist(), strict=True))

    def _restart(self, step: float) -> None:
        bounds, size = ((self._bounds - self._start) / self._unit).T, batch_size(len(self._names))
        self._strategy = CMA(np.zeros(len(bounds)), step, bounds, seed=0, population_size=size)

    def _update(self, batch: list[FrozenTrial]) -> None:
        points = np.array([[trial.params[name] for name in self._names] for trial in batch])
        scores = [np.inf if trial.value is None else trial.value for trial in batch]
        self._strategy.tell(list(zip((points - self._start) / self._unit, scores, strict=True)))
        with np.errstate(invalid="ignore"):  # failures are infinite
            if self._strategy.should_stop():
                self._restart(2 * _FIRST_STEP)


Points = Mapping[int, Floats]
"""By the number of the trial."""

TRY_AGAIN = "Once the model runs, give the same command: those trials are tried again"

# Lengths of an unbroken run of failures.
_TRY_AGAIN_FROM = 3
_CHECK_MODEL_FROM = 8
_STOP_FROM = 40


class Search(NamedTuple):
    study: optuna.Study
    trials: list[Trial]
    """In order, from the start itself."""
    not_proposed: int
    """The stored trials that stand in for others, which the sampler proposed."""
    stopped: str = ""
    """Why, if it had to."""


@quiet_optuna()
def run_trials(
    problem: Problem, plan: SearchPlan, store: TrialStore | None, engine: Engine
) -> Search:
    total, size = plan.trials_for(len(problem.unknowns)), batch_size(len(problem.unknowns))
    done = trials_to_keep(store) if store else {}
    sampler, ranges = sampler_for(problem, plan)
    space, storage = distributions(ranges), optuna.storages.InMemoryStorage()
    study = optuna.create_study(storage=storage, sampler=sampler, study_name=problem.label)
    study.enqueue_trial(values_at(problem.start, problem))
    bounds, trials, not_proposed = ranges_of(problem), list[Trial](), 0

    while len(trials) < total:
        asked = [_ask(study, space) for _ in range(min(size if trials else 1, total - len(trials)))]
        new = {t.number: point_of(t.params, problem) for t in asked if t.number not in done}
        for trial in _as_finished(problem, new, engine):
            if store:
                store.add(trial, bounds)
            done[trial.number] = trial
            engine.progress(f"Searching {problem.label}", min(len(done), total), total)
        trials += [done[each.number] for each in asked]
        not_proposed += sum(not _is_as_proposed(t, done[t.number], problem) for t in asked)
        if False in [_tell(study, storage, each, done[each.number]) for each in asked]:
            break
        if new and _model_always_fails(problem, trials):
            cause = f"the search stopped after {len(_last_failures(trials))} failed trials in a row"
            cause += f" ({trials[-1].failure}). {TRY_AGAIN}"
            return Search(study, trials, not_proposed, cause)
    return Search(study, trials, not_proposed)


def trials_to_keep(store: TrialStore) -> dict[int, Trial]:
    """All but a run of failures at the end, whose cause may have passed."""
    stored = [store.trials[number] for number in sorted(store.trials)]
    failures = _last_failures(stored)
    if failures and len(failures) >= min(_TRY_AGAIN_FROM, len(stored)):
        del stored[-len(failures) :]
    return {trial.number: trial for trial in stored}


def _last_failures(trials: Sequence[Trial]) -> list[Trial]:
    return list(takewhile(lambda trial: trial.failure, reversed(trials)))


def _model_always_fails(problem: Problem, trials: Sequence[Trial]) -> bool:
    """Bad values cause failures too, so the last trial that succeeded is run again to tell."""
    failures = len(_last_failures(trials))
    if _CHECK_MODEL_FROM <= failures < min(_STOP_FROM, len(trials)):
        values = problem.full_values(point_of(trials[-failures - 1].values, problem))
        model = problem.model
        run = model.run_again if isinstance(model, OutsideModel) else model.run
        return bool(np.isnan(run(values, problem.cell)).any())
    return failures >= _STOP_FROM


@contextlib.contextmanager
def _explaining_failure(sampler: BaseSampler, names: Iterable[str]) -> Iterator[None]:
    """A sampler runs both when it is asked and when it is told, and may be anyone's code."""
    try:
        yield
    except Exception as error:
        raise InputError(
            f"{type(sampler).__name__} cannot propose a trial ({str(error).rstrip('.')}). "
            f"Choose a sampler that gives a real number for each of: {', '.join(names)}."
        ) from error


def _ask(study: optuna.Study, space: dict[str, BaseDistribution]) -> optuna.Trial:
    with _explaining_failure(study.sampler, space):
        asked = study.ask(space)
        if not np.isfinite(list(asked.params.values())).all():
            raise ValueError("it gave a value that is not finite")
    return asked


def _is_as_proposed(asked: optuna.Trial, ran: Trial, problem: Problem) -> bool:
    proposed = np.clip(point_of(asked.params, problem), problem.lower, problem.upper)
    return np.allclose(proposed, point_of(ran.values, problem))


def _tell(
    study: optuna.Study, storage: optuna.storages.BaseStorage, asked: optuna.Trial, ran: Trial
) -> bool:
    """False once the sampler has no more to propose, as at the end of a grid."""
    if asked.params != ran.values:  # what was run counts, whatever the sampler now proposes
        for name, distribution in asked.distributions.items():
            storage.set_trial_param(asked.number, name, ran.values[name], distribution)
    if ran.failure:
        asked.set_user_attr("failure", ran.failure)
    with _explaining_failure(study.sampler, asked.distributions):
        try:
            # Samplers ignore a trial that is marked as failed, but avoid values that score worst.
            study.tell(asked, math.inf if ran.failure else ran.objective)
        except RuntimeError as error:
            if "Study.stop" in str(error):
                return False
            raise
    return True


def _as_finished(problem: Problem, points: Points, engine: Engine) -> Iterator[Trial]:
    """A built-in model runs a whole batch in less time than it takes to hand over a task."""
    run = partial(engine.stream, in_order=False) if problem.model.slow else map
    return run(partial(_evaluate, problem), list(points.items()))


def _evaluate(problem: Problem, point: tuple[int, Floats]) -> Trial:
    number, x = point[0], np.clip(point[1], problem.lower, problem.upper)  # a grid may go beyond
    values = values_at(x, problem)
    if isinstance(problem.model, OutsideModel):
        try:
            problem.model.run_or_raise(problem.full_values(x), problem.cell)  # it remembers the run
        except RunFailed as failure:
            return Trial(number, values, math.nan, str(failure))
    with np.errstate(all="ignore"):
        objective = float(problem.objectives(x[None])[0])
    if not math.isfinite(objective):
        return Trial(number, values, math.nan, "The objective is not a finite number.")
    return Trial(number, values, objective)
