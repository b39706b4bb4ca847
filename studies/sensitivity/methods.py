"""The sampling methods, by SALib: Morris's elementary effects and Sobol's indices.

A sample is a few related runs: a base point with its crossings (Sobol), or a trajectory (Morris).
Samples come in blocks, and a block is boiled down to a few moments where it is run.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from model.arrays import Floats, Integers, Numbers, ratio

CONFIDENCE = 0.95
ROUNDING = 1e-11
"""A change this small, relative to the output, is rounding error and no effect."""

Columns = dict[str, Floats]
"""A method's measures by name, each by input and output."""
Seeds = Callable[[int], int]
"""The seed of each of an experiment's independent random streams."""


@dataclass(frozen=True, eq=False)
class Experiment:
    """A function from rows of inputs to rows of outputs, and the box in which the inputs vary."""

    label: str
    function: Callable[[Floats], Floats]
    lower: Floats
    upper: Floats
    judged: slice
    """The outputs whose intervals must be tight."""

    @property
    def problem(self) -> dict[str, Any]:
        """The box as SALib describes it."""
        names = [f"x{number}" for number in range(len(self.lower))]
        bounds = np.column_stack([self.lower, self.upper]).tolist()
        return {"num_vars": len(names), "names": names, "bounds": bounds}


class Method(ABC):
    fewest_blocks: int
    largest_block: int
    moments: int
    tolerance: float
    usual_sizes: tuple[int, int]
    """The first and the largest number of samples."""
    slow_sizes: tuple[int, int]
    """The same for an outside model."""

    @abstractmethod
    def design(self, problem: dict[str, Any], size: int, block: int, seeds: Seeds) -> Floats:
        """Where to run the model for a block, by sample, run and input."""

    @abstractmethod
    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        """The moments of one block. `y` is by sample, run and output, and all finite."""

    @abstractmethod
    def combine(self, kept: Integers, moments: Floats) -> Columns:
        """The measures from all the blocks, which make the first axis of both arguments."""

    @abstractmethod
    def looseness(self, columns: Columns) -> Floats:
        """By output, the widest interval in the terms of `tolerance`."""

    @abstractmethod
    def runs_per_sample(self, inputs: int) -> int: ...


LEVELS = 4
_FEWEST_RESAMPLES = 2  # SALib's bootstrap cannot be turned off, and a mean's interval needs none


class Morris(Method):
    fewest_blocks = 1
    largest_block = 128
    moments = 3
    tolerance = 0.05
    usual_sizes = (128, 4096)
    slow_sizes = (8, 16)

    def runs_per_sample(self, inputs: int) -> int:
        return inputs + 1

    def design(self, problem: dict[str, Any], size: int, block: int, seeds: Seeds) -> Floats:
        from SALib.sample.morris import sample  # SALib is slow to import

        # The same seed in 32-bit words, low first: SALib 1.5 takes no larger number.
        seed = list(reversed(divmod(seeds(block), 2**32)))
        rows = sample(problem, size, num_levels=LEVELS, seed=seed)
        return rows.reshape(size, -1, problem["num_vars"])

    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        """The mean of the effects, of their sizes and of their squares."""
        from SALib.analyze.morris import analyze

        if len(x) == 1:  # SALib needs two for a deviation; a copy changes none of the means
            x, y = x.repeat(2, axis=0), y.repeat(2, axis=0)
        rows = x.reshape(-1, x.shape[-1])
        moments = np.zeros((self.moments, x.shape[-1], y.shape[-1]))
        varies = np.ptp(y, axis=(0, 1)) > ROUNDING * np.abs(y).max(axis=(0, 1))
        for output in np.flatnonzero(varies):
            found = analyze(
                problem, rows, y[..., output].ravel(),
                num_resamples=_FEWEST_RESAMPLES, num_levels=LEVELS, seed=1,
            )  # fmt: skip
            square = found["mu"] ** 2 + found["sigma"] ** 2 * (1 - 1 / len(x))
            moments[..., output] = found["mu"], found["mu_star"], square
        return moments

    def combine(self, kept: Integers, moments: Floats) -> Columns:
        count = kept.sum(axis=0)
        mean, size, square = (kept[:, None, None] * moments).sum(axis=0) / count

        def deviation(centre: Floats) -> Floats:
            return np.sqrt(np.maximum(square - centre**2, 0) * count / (count - 1))

        half_width = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * deviation(size) / np.sqrt(count)
        return {"mu": mean, "mu_star": size, "mu_star_conf": half_width, "sigma": deviation(mean)}

    def looseness(self, columns: Columns) -> Floats:
        """As a part of the largest effect."""
        widest = columns["mu_star_conf"].max(axis=0)
        relative = ratio(widest, columns["mu_star"].max(axis=0), otherwise=0.0)
        return np.where(np.isnan(widest), np.nan, relative)


# Blocks are dealt in turn to a few independently scrambled sequences, and the intervals come from
# the scatter between those. SALib's bootstrap would treat the points as random, which overstates
# their error, and it needs a hundred copies of the sample in memory.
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
        from SALib.sample.sobol import sample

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
        from SALib.analyze.sobol import first_order, total_order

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
