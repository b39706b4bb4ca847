"""Running one cell's trials, batch by batch, leaving out those that are already stored."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from model.arrays import Floats
from model.errors import RunFailed
from studies.engine import Engine
from studies.fitting.problem import Problem
from studies.search.plan import SearchPlan, Trial
from studies.search.samplers import SAMPLERS, ranges_of
from studies.search.store import TrialStore

Points = Mapping[int, Floats]
"""By the number of the trial."""


def run_trials(
    problem: Problem, plan: SearchPlan, store: TrialStore | None, engine: Engine
) -> list[Trial]:
    """All the trials in order. The first is the start itself."""
    total = plan.trials_for(len(problem.unknowns))
    done = dict(store.trials) if store else {}
    ranges = ranges_of(problem)

    def run(points: Points) -> None:
        for trial in _as_finished(problem, points, engine):
            if store:
                store.add(trial, ranges)
            done[trial.number] = trial
            engine.progress(f"Searching {problem.label}", min(len(done), total), total)

    if 0 not in done:
        run({0: problem.start})
    if total > 1:
        sampler = SAMPLERS[plan.sampler](problem, plan.seed)
        for first in range(1, total, sampler.batch_size):
            numbers = range(first, min(first + sampler.batch_size, total))
            if missing := [number for number in numbers if number not in done]:
                proposed = sampler.propose(first)
                run({number: proposed[number - first] for number in missing})
            if len(numbers) == sampler.batch_size:
                sampler.learn([done[number] for number in numbers])
    return [done[number] for number in range(total)]


def _as_finished(problem: Problem, points: Points, engine: Engine) -> Iterator[Trial]:
    """A built-in model runs a whole batch in less time than it takes to hand over a task."""
    tasks = [{number: x} for number, x in points.items()] if problem.model.slow else [points]
    for trials in engine.stream(partial(_evaluate_all, problem), tasks, in_order=False):
        yield from trials


def _evaluate_all(problem: Problem, points: Points) -> list[Trial]:
    # One by one, since the last digit of a batched product can depend on the size of the batch.
    return [_evaluate(problem, number, x) for number, x in points.items()]


def _evaluate(problem: Problem, number: int, x: Floats) -> Trial:
    values = dict(zip((unknown.name for unknown in problem.unknowns), x.tolist(), strict=True))
    if problem.model.slow:
        try:
            problem.model.run_or_raise(problem.full_values(x), problem.cell)  # it remembers the run
        except RunFailed as failure:
            return Trial(number, values, math.nan, str(failure))
    with np.errstate(all="ignore"):
        objective = float(problem.objectives(x[None])[0])
    if not math.isfinite(objective):
        return Trial(number, values, math.nan, "The objective is not a finite number.")
    return Trial(number, values, objective)
