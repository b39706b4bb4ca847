"""How far each estimate can be trusted, from the curvature of the objective at its minimum."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from scipy.special import ndtr, ndtri

from model.arrays import Floats
from studies.fitting.problem import LeastSquares
from studies.unknowns import Unknown

INTERVAL = (0.05, 0.95)
TRADE_OFF = 0.5
"""The correlation, of either sign, from which two estimates are said to trade off."""

_HALVED_VARIANCE = 0.5**0.5
_FAR_FROM_PRIOR = 2.0
_AT_BOUND = 0.01  # of the prior's spread


class Verdict(StrEnum):
    DATA = "set by the data"
    PRIOR = "mostly prior"
    BOUND = "at a bound"
    FIXED = "fixed"
    POOLED = "pooled, no history"


@dataclass(frozen=True)
class Estimate:
    unknown: Unknown
    value: float
    deviation: float
    lower: float
    upper: float
    verdict: Verdict


def covariance_at(problem: LeastSquares, x: Floats) -> Floats:
    """The Laplace approximation to the posterior, as if there were no bounds."""
    scaled = problem.jacobian(x) * problem.spread
    return np.linalg.inv(scaled.T @ scaled) * np.outer(problem.spread, problem.spread)


def estimates_at(problem: LeastSquares, x: Floats, covariance: Floats) -> tuple[Estimate, ...]:
    deviation = np.sqrt(np.diag(covariance))
    lower, upper = bounded_quantiles(x, deviation, problem.lower, problem.upper, INTERVAL)
    bound = np.minimum(x - problem.lower, problem.upper - x) < _AT_BOUND * problem.spread
    narrowed = deviation < _HALVED_VARIANCE * problem.spread
    moved = np.abs(x - problem.centre) > _FAR_FROM_PRIOR * problem.spread
    verdicts = np.select([bound, narrowed | moved], [Verdict.BOUND, Verdict.DATA], Verdict.PRIOR)
    # Near a bound the central interval may miss the estimate itself; it is stretched to hold it.
    columns = (x, deviation, np.minimum(lower, x), np.maximum(upper, x))
    return tuple(
        Estimate(unknown, value, sd, low, high, Verdict(verdict))
        for unknown, verdict, (value, sd, low, high) in zip(
            problem.unknowns, verdicts, np.column_stack(columns).tolist(), strict=True
        )
    )


def bounded_quantiles(
    centre: Floats,
    deviation: Floats,
    lower: Floats,
    upper: Floats,
    levels: Floats | tuple[float, ...],
) -> Floats:
    """By level and variable, the quantiles of normal distributions cut off at their bounds."""
    below, within = ndtr((lower - centre) / deviation), ndtr((upper - centre) / deviation)
    probability = below + np.reshape(levels, (-1, 1)) * (within - below)
    return np.clip(centre + deviation * ndtri(probability), lower, upper)


def trade_offs(unknowns: tuple[Unknown, ...], covariance: Floats) -> list[tuple[str, str, float]]:
    """The pairs whose errors are correlated, the strongest first."""
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    pairs = [
        (unknowns[one].name, unknowns[other].name, float(correlation[one, other]))
        for one, other in np.argwhere(np.triu(np.abs(correlation) >= TRADE_OFF, k=1))
    ]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def values_of(estimates: Iterable[Estimate]) -> dict[str, float]:
    return {name: estimate.value for estimate in estimates for name in estimate.unknown.names}
