"""Regressions on the changes of economies over many spans of years."""

import numpy as np

from model.arrays import Floats, Integers

LONGEST_SPAN = 20

_ITERATIONS = 30
_YEARS_TO_FADE = 10  # a span that starts this much earlier counts for 1/e as much


def spans(years: Integers) -> tuple[Integers, Integers]:
    """The positions of the first and last years of every span."""
    first, last = np.triu_indices(len(years), 1)
    kept = years[last] - years[first] <= LONGEST_SPAN
    return first[kept], last[kept]


def recency(first_years: Integers | Floats) -> Floats:
    return np.exp((first_years - first_years.max()) / _YEARS_TO_FADE)


def robust_fit(
    terms: Floats, outcome: Floats, weights: Floats, *, small: float = 0.05, quantile: float = 0.5
) -> Floats:
    """Least absolute errors, so that a war or a first plant cannot steer it. Terms are by row.

    Errors below `small` count by their squares, as in Huber's loss.
    """
    scale = np.ones(len(outcome))
    for _ in range(_ITERATIONS):
        weighted = terms * (weights * scale)
        found = np.linalg.solve(weighted @ terms.T, weighted @ outcome)
        errors = outcome - found @ terms
        scale = np.where(errors > 0, quantile, 1 - quantile) / np.maximum(np.abs(errors), small)
    return found.astype(np.float64)
