"""What a search is asked to do, and what one trial of it is."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Union

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.vocabulary import Names
from studies.fitting.problem import LeastSquares
from studies.tables import cell_stem

if TYPE_CHECKING:
    from optuna.samplers import BaseSampler

SAMPLER_NAMES = Names("sampler", {"cmaes": (), "tpe": ()})
SamplerLike = Union[str, "BaseSampler"]
Ranges = Mapping[str, tuple[float, float]]


@dataclass(frozen=True)
class SearchPlan:
    sampler: SamplerLike = "cmaes"
    trials: int | None = None
    """For each cell, counting those already stored. The default depends on the unknowns."""
    polish: bool = True
    seed: int = 0

    def __post_init__(self) -> None:
        trials: object = self.trials
        if trials is not None and not (isinstance(trials, int | np.integer) and trials >= 1):
            raise InputError(f"--trials must be a whole number, at least 1, not {trials!r}.")

    @property
    def sampler_name(self) -> str:
        return self.sampler if isinstance(self.sampler, str) else type(self.sampler).__name__

    def trials_for(self, unknowns: int) -> int:
        # On the reference data CMA-ES comes within 1% of the minimum in under 50 for each unknown.
        # Others get fewer, since each of their trials may take longer to choose than the last.
        each = 100 if self.sampler == "cmaes" else 30
        return (self.trials or each * unknowns) if unknowns else 1


@dataclass(frozen=True)
class Trial:
    number: int
    """Its place in the order of proposal, from 0, whenever it finished."""
    values: dict[str, float]
    objective: float
    """NaN if it failed."""
    failure: str = ""


def best_trial(trials: Iterable[Trial]) -> Trial | None:
    succeeded = (trial for trial in trials if not trial.failure)
    return min(succeeded, key=lambda trial: trial.objective, default=None)


def store_name(key: tuple[str, str]) -> str:
    return f"search-{cell_stem(*key)}.journal"


def batch_size(unknowns: int) -> int:
    """How many trials are asked for before any is told: the usual population of CMA-ES."""
    return 4 + int(3 * math.log(max(unknowns, 1)))


def point_of(values: Mapping[str, float], problem: LeastSquares) -> Floats:
    return np.array([values[unknown.name] for unknown in problem.unknowns])


def values_at(x: Floats, problem: LeastSquares) -> dict[str, float]:
    return dict(zip((unknown.name for unknown in problem.unknowns), x.tolist(), strict=True))


def ranges_of(problem: LeastSquares, width: float = math.inf) -> Ranges:
    """The bounds by name, cut `width` prior deviations beyond the start and the prior's centre."""
    far = 100 * problem.spread + np.abs(problem.start - problem.centre)  # Optuna needs finite ends
    lower = np.where(np.isfinite(problem.lower), problem.lower, problem.centre - far)
    upper = np.where(np.isfinite(problem.upper), problem.upper, problem.centre + far)
    lower = np.maximum(lower, np.minimum(problem.start, problem.centre) - width * problem.spread)
    upper = np.minimum(upper, np.maximum(problem.start, problem.centre) + width * problem.spread)
    ends = zip(problem.unknowns, lower.tolist(), upper.tolist(), strict=True)
    return {unknown.name: (low, high) for unknown, low, high in ends}
