"""The Optuna sampler of a search, and the ranges that it draws from."""

import copy
from typing import Any

import numpy as np
from cmaes import CMA  # type: ignore[import-untyped, unused-ignore]
from optuna import Study
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.trial import FrozenTrial

from studies.engine import random_generator
from studies.fitting.problem import LeastSquares
from studies.search.plan import Ranges, SearchPlan, batch_size, ranges_of

_REACH = 3.0  # prior standard deviations
_FIRST_STEP = 0.5  # likewise


def sampler_for(problem: LeastSquares, plan: SearchPlan) -> tuple[BaseSampler, Ranges]:
    """A new sampler for each cell, so that no search depends on those before it."""
    if plan.sampler == "cmaes":
        return PriorScaledCmaEs(problem, plan.seed), ranges_of(problem)
    if isinstance(plan.sampler, BaseSampler):
        return _copy_of(plan.sampler), ranges_of(problem, _REACH)
    return TPESampler(seed=_seed(plan.seed, problem.label, 0)), ranges_of(problem, _REACH)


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
                self._learn(study.get_trials(deepcopy=False)[trial.number - size : trial.number])
            self._strategy.reseed_rng(_seed(self._seed, self._label, trial.number))
        x = np.clip(self._start + self._strategy.ask() * self._unit, *self._bounds)
        return dict(zip(self._names, x.tolist(), strict=True))

    def _restart(self, step: float) -> None:
        bounds, size = ((self._bounds - self._start) / self._unit).T, batch_size(len(self._names))
        self._strategy = CMA(np.zeros(len(bounds)), step, bounds, seed=0, population_size=size)

    def _learn(self, batch: list[FrozenTrial]) -> None:
        points = np.array([[trial.params[name] for name in self._names] for trial in batch])
        scores = [np.inf if trial.value is None else trial.value for trial in batch]
        self._strategy.tell(list(zip((points - self._start) / self._unit, scores, strict=True)))
        with np.errstate(invalid="ignore"):  # failures are infinite
            if self._strategy.should_stop():
                self._restart(2 * _FIRST_STEP)
