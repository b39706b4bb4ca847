"""Sobol's indices, by SALib's design and estimators.

Blocks are dealt in turn to a few independently scrambled sequences, and the intervals come from
the scatter between those. SALib's bootstrap would treat the points as random, which overstates
their error, and it needs a hundred copies of the sample in memory.
"""

import warnings
from typing import Any

import numpy as np
from SALib.analyze.sobol import first_order, total_order
from SALib.sample.sobol import sample
from scipy.special import stdtrit

from model.arrays import Floats, Integers, Numbers
from studies.sensitivity.method import CONFIDENCE, ROUNDING, Columns, Method, Seeds

SEQUENCES = 8


class Sobol(Method):
    fewest_blocks = SEQUENCES
    largest_block = 512
    moments = 5
    tolerance = 0.02
    usual_sizes = (4096, 32768)
    slow_sizes = (16, 32)

    def runs_per_sample(self, inputs: int) -> int:
        return inputs + 2

    def design(self, problem: dict[str, Any], size: int, block: int, seeds: Seeds) -> Floats:
        before, sequence = divmod(block, SEQUENCES)
        with warnings.catch_warnings():
            # SALib takes the skipped points to be lost, but they are in the blocks before.
            warnings.filterwarnings("ignore", r"\s*Convergence properties")
            rows = sample(
                problem,
                size,
                calc_second_order=False,
                skip_values=before * size,
                seed=seeds(sequence),
            )
        return rows.reshape(size, -1, problem["num_vars"])

    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        ends = y[:, [0, -1]]
        mean, variance = ends.mean(axis=(0, 1)), ends.var(axis=(0, 1))
        varies = np.sqrt(variance) > ROUNDING * np.abs(mean)
        first, total, drift = np.zeros((3, x.shape[-1], y.shape[-1]))
        if varies.any():
            scaled = (y[..., varies] - mean[varies]) / np.sqrt(variance[varies])
            a, b = scaled[:, 0], scaled[:, -1]
            for i in range(x.shape[-1]):
                first[i, varies] = first_order(a, scaled[:, i + 1], b)
                total[i, varies] = total_order(a, scaled[:, i + 1], b)
            drift = (y[:, 1:-1] - y[:, :1]).mean(axis=0)
        return np.array(
            np.broadcast_arrays(mean, variance, first * variance, total * variance, drift)
        )

    def combine(self, kept: Integers, moments: Floats) -> Columns:
        mean, variance, first, total, drift = moments.swapaxes(0, 1)
        weight = (kept / kept.sum(axis=0))[:, None]
        overall = (weight * mean).sum(axis=0)
        # Each block was centred on its own mean; this moves it to the mean of them all.
        offset = mean - overall
        variance, first = variance + offset**2, first + offset * drift
        constant = np.sqrt((weight * variance).sum(axis=0)) <= ROUNDING * np.abs(overall)

        whole, sequences = _by_sequence(weight * variance), (_by_sequence(kept) > 0).sum(axis=0)
        columns = {}
        for name, part in (("S1", first), ("ST", total)):
            share, half_width = _ratio(_by_sequence(weight * part), whole, sequences)
            columns[name] = np.where(constant, 0.0, share)
            columns[f"{name}_conf"] = np.where(constant, 0.0, half_width)
        return columns

    def looseness(self, columns: Columns) -> Floats:
        return np.maximum(columns["S1_conf"], columns["ST_conf"]).max(axis=0)


def _by_sequence(by_block: Numbers) -> Numbers:
    return np.array([by_block[first::SEQUENCES].sum(axis=0) for first in range(SEQUENCES)])


def _ratio(parts: Floats, wholes: Floats, count: Integers) -> tuple[Floats, Floats]:
    """The ratio of two sums of `count` independent terms, and the half-width of its interval."""
    whole = wholes.sum(axis=0)
    ratio = parts.sum(axis=0) / whole
    error = np.sqrt(((parts - ratio * wholes) ** 2).sum(axis=0) * count / (count - 1)) / whole
    return ratio, stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error
