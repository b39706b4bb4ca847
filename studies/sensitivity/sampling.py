"""Morris's elementary effects and Sobol's indices, from a sample that grows as needed.

A sample is a few related runs: a base point with its crossings (Sobol), or a trajectory (Morris).
Samples come in blocks. A block's points depend on its number alone, so any worker may run it, and
only its moments are kept, so memory hardly grows with the sample.
"""

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import stdtrit

from model.arrays import Flags, Floats, Integers, Numbers, ratio
from studies.parallel.engine import Engine, random_generator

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
    checked_outputs: slice
    """The outputs whose intervals must come within the tolerance."""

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
    def widest_interval(self, columns: Columns) -> Floats:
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

        half_width = _t_quantile(count) * deviation(size) / np.sqrt(count)
        return {"mu": mean, "mu_star": size, "mu_star_conf": half_width, "sigma": deviation(mean)}

    def widest_interval(self, columns: Columns) -> Floats:
        """As a part of the largest effect."""
        widest = columns["mu_star_conf"].max(axis=0)
        relative = ratio(widest, columns["mu_star"].max(axis=0), otherwise=0.0)
        return np.where(np.isnan(widest), np.nan, relative)


# Blocks go in turn to a few independently scrambled sequences, and the intervals come from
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
        """SALib's points, to the last digit; its loops take as long as the model's runs."""
        from scipy.stats import qmc

        before, sequence = divmod(block, SEQUENCES)
        count, (lower, upper) = problem["num_vars"], np.transpose(problem["bounds"])
        points = qmc.Sobol(2 * count, seed=seeds(sequence))
        if before:
            points.fast_forward(before * size)
        a, b = points.random(size).reshape(size, 2, 1, count).swapaxes(0, 1)
        from_b = np.vstack([np.zeros(count), np.eye(count), np.ones(count)]).astype(bool)
        return np.where(from_b, b * (upper - lower) + lower, a * (upper - lower) + lower)

    def summarise(self, problem: dict[str, Any], x: Floats, y: Floats) -> Floats:
        """The estimators of Saltelli and others (2010), for all inputs and outputs at once."""
        ends, change = y[:, [0, -1]], y[:, 1:-1] - y[:, :1]
        mean, variance = ends.mean(axis=(0, 1)), ends.var(axis=(0, 1))
        first = np.einsum("so,sio->io", y[:, -1] - mean, change) / len(y)
        total = np.einsum("sio,sio->io", change, change) / (2 * len(y))
        return np.array(np.broadcast_arrays(mean, variance, first, total, change.mean(axis=0)))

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
            share, half_width = _ratio_of_sums(_by_sequence(weight * part), whole, sequences)
            columns[name] = np.where(constant, 0.0, share)
            columns[f"{name}_conf"] = np.where(constant, 0.0, half_width)
        return columns

    def widest_interval(self, columns: Columns) -> Floats:
        return np.maximum(columns["S1_conf"], columns["ST_conf"]).max(axis=0)


def _t_quantile(count: Integers) -> Floats:
    """The half-width of the interval of a mean of `count` terms, in standard errors."""
    return np.asarray(stdtrit(count - 1, (1 + CONFIDENCE) / 2), dtype=float)


def _by_sequence(by_block: Numbers) -> Numbers:
    return np.array([by_block[first::SEQUENCES].sum(axis=0) for first in range(SEQUENCES)])


def _ratio_of_sums(parts: Floats, wholes: Floats, count: Integers) -> tuple[Floats, Floats]:
    """The ratio of two sums of `count` independent terms, and the half-width of its interval."""
    whole = wholes.sum(axis=0)
    share = parts.sum(axis=0) / whole
    error = np.sqrt(((parts - share * wholes) ** 2).sum(axis=0) * count / (count - 1)) / whole
    return share, _t_quantile(count) * error


METHODS: Mapping[str, Method] = {"morris": Morris(), "sobol": Sobol()}


@dataclass(frozen=True, eq=False)
class Block:
    kept: Integers
    """By output, the number of samples in which no run failed."""
    moments: Floats
    """By moment, input and output."""


@dataclass(frozen=True)
class Sizes:
    first: int
    most: int
    tolerance: float


@dataclass(frozen=True, eq=False)
class Sampled:
    columns: Columns
    samples: int
    runs: int
    lost: int
    """Samples left out because one of their runs failed, in the output that lost most."""
    widest_interval: float
    """NaN if too few samples were left to tell."""
    tolerance: float

    @property
    def converged(self) -> bool:
        return self.widest_interval <= self.tolerance


Sampler = Callable[[Sequence[Experiment]], list[Sampled]]


def sample_until_converged(
    experiments: Sequence[Experiment],
    method: Method,
    sizes: Sizes,
    engine: Engine,
    *,
    seed: int,
    slow: bool = False,
) -> list[Sampled]:
    """Double each experiment's sample, up to `sizes.most`, until it is within the tolerance.

    The runs of `slow` functions are shared out one by one, and those of others by the block.
    """
    size = _block_size(method, sizes.first)
    count, most = math.ceil(sizes.first / size), math.ceil(sizes.most / size)
    blocks: Mapping[Experiment, list[Block]] = {experiment: [] for experiment in experiments}
    results: dict[Experiment, Sampled] = {}
    unconverged, done = list(experiments), 0
    while unconverged and done < most:
        tasks = [
            _BlockTask(method, e, size, seed, n) for e in unconverged for n in range(done, count)
        ]
        what = f"Sampling up to {count * size:,}"
        new = _run_singly(tasks, engine, what) if slow else engine.map(_BlockTask.run, tasks, what)
        for task, block in zip(tasks, new, strict=True):
            blocks[task.experiment].append(block)
        results |= {e: _combine(method, e, blocks[e], size, sizes.tolerance) for e in unconverged}
        unconverged = [
            experiment for experiment in unconverged if not results[experiment].converged
        ]
        done, count = count, min(2 * count, most)
    return [results[experiment] for experiment in experiments]


def _block_size(method: Method, samples: int) -> int:
    """A power of two, as a Sobol sequence needs to be balanced."""
    largest = max(1, samples // method.fewest_blocks)
    return min(method.largest_block, 1 << (largest.bit_length() - 1))


# Once glibc has freed an array this large, it keeps as much for the next ones. Otherwise it hands
# memory back after each batch of runs, and fetching it again takes as long as the runs.
_MEMORY_KEPT = 30 * 2**20


@dataclass(frozen=True)
class _BlockTask:
    method: Method
    experiment: Experiment
    size: int
    seed: int
    number: int

    def design(self) -> Floats:
        return self.method.design(self.experiment.problem, self.size, self.number, self._seed_of)

    def _seed_of(self, stream: int) -> int:
        """Never 0, which SALib takes for no seed at all."""
        generator = random_generator(self.seed, "sensitivity", self.experiment.label, stream)
        return int(generator.integers(1, 2**63))

    def run(self) -> Block:
        np.empty(_MEMORY_KEPT, np.uint8)
        x = self.design()
        return self.block(x, self.experiment.function(x.reshape(-1, x.shape[-1])))

    def block(self, x: Floats, rows: Floats) -> Block:
        """Samples with a failed run are left out: given one NaN, SALib finds indices of zero."""
        y = rows.reshape(*x.shape[:2], -1)
        whole = np.asarray(np.isfinite(y).all(axis=1))
        if whole.all():
            return Block(whole.sum(axis=0), self.method.summarise(self.experiment.problem, x, y))
        moments = np.zeros((self.method.moments, x.shape[-1], y.shape[-1]))
        for kept, outputs in _columns_by_pattern(whole):
            moments[..., outputs] = self.method.summarise(
                self.experiment.problem, x[kept], y[kept][..., outputs]
            )
        return Block(whole.sum(axis=0), moments)


def _columns_by_pattern(flags: Flags) -> Iterator[tuple[Flags, Flags]]:
    """Each pattern that is not all false, with the columns that have it."""
    for pattern in {column.tobytes(): column for column in flags.T}.values():
        if pattern.any():
            yield pattern, (pattern == flags.T).all(axis=1)


def _run_singly(tasks: Sequence[_BlockTask], engine: Engine, what: str) -> list[Block]:
    designs = [task.design() for task in tasks]
    runs = [
        partial(task.experiment.function, row[None])
        for task, x in zip(tasks, designs, strict=True)
        for row in x.reshape(-1, x.shape[-1])
    ]
    rows = iter(engine.map(operator.call, runs, what))
    return [
        task.block(x, np.concatenate([next(rows) for _ in range(x[..., 0].size)]))
        for task, x in zip(tasks, designs, strict=True)
    ]


def _combine(
    method: Method, experiment: Experiment, blocks: Sequence[Block], size: int, tolerance: float
) -> Sampled:
    kept = np.array([block.kept for block in blocks])
    with np.errstate(invalid="ignore", divide="ignore"):  # an output with no samples left is NaN
        columns = method.combine(kept, np.array([block.moments for block in blocks]))
    samples = size * len(blocks)
    return Sampled(
        columns,
        samples,
        runs=samples * method.runs_per_sample(len(experiment.lower)),
        lost=samples - int(kept.sum(axis=0).min()),
        widest_interval=float(method.widest_interval(columns)[experiment.checked_outputs].max()),
        tolerance=tolerance,
    )
