"""Growing a sample, block by block, until its intervals are tight.

A block's points depend on its number alone, so it does not matter who runs which. Only its
moments are kept, so memory hardly grows with the sample.
"""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from model.arrays import Flags, Floats, Integers
from studies.parallel.engine import Engine, random_generator
from studies.sensitivity.methods import Columns, Experiment, Method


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
    looseness: float
    """NaN if too few samples were left to tell."""
    tolerance: float

    @property
    def converged(self) -> bool:
        return self.looseness <= self.tolerance


def sample_until_tight(
    experiments: Sequence[Experiment],
    method: Method,
    sizes: Sizes,
    engine: Engine,
    *,
    seed: int,
    slow: bool = False,
) -> list[Sampled]:
    """Double each experiment's sample until it is tight, or as large as is allowed.

    The runs of `slow` functions are shared out one by one, and those of others by the block.
    """
    size = _block_size(method, sizes.first)
    count, most = math.ceil(sizes.first / size), math.ceil(sizes.most / size)
    blocks: Mapping[Experiment, list[Block]] = {experiment: [] for experiment in experiments}
    results: dict[Experiment, Sampled] = {}
    loose, done = list(experiments), 0
    while loose and done < most:
        draws = [_Draw(method, e, size, seed, n) for e in loose for n in range(done, count)]
        what = f"Sampling up to {count * size:,}"
        new = _run_singly(draws, engine, what) if slow else engine.map(_Draw.run, draws, what)
        for draw, block in zip(draws, new, strict=True):
            blocks[draw.experiment].append(block)
        results |= {e: _combine(method, e, blocks[e], size, sizes.tolerance) for e in loose}
        loose = [experiment for experiment in loose if not results[experiment].converged]
        done, count = count, min(2 * count, most)
    return [results[experiment] for experiment in experiments]


def _block_size(method: Method, samples: int) -> int:
    """A power of two, as a Sobol sequence needs to be balanced."""
    room = max(1, samples // method.fewest_blocks)
    return min(method.largest_block, 1 << (room.bit_length() - 1))


@dataclass(frozen=True)
class _Draw:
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
        x = self.design()
        return self.block(x, self.experiment.function(x.reshape(-1, x.shape[-1])))

    def block(self, x: Floats, rows: Floats) -> Block:
        """Samples with a failed run are left out: given one NaN, SALib finds indices of zero."""
        y = rows.reshape(*x.shape[:2], -1)
        whole = np.asarray(np.isfinite(y).all(axis=1))
        moments = np.zeros((self.method.moments, x.shape[-1], y.shape[-1]))
        for kept, outputs in _alike_columns(whole):
            moments[..., outputs] = self.method.summarise(
                self.experiment.problem, x[kept], y[kept][..., outputs]
            )
        return Block(whole.sum(axis=0), moments)


def _alike_columns(flags: Flags) -> Iterator[tuple[Flags, Flags]]:
    """Each pattern that is not all false, with the columns that have it."""
    for pattern in np.unique(flags, axis=1).T:
        if pattern.any():
            yield pattern, (pattern == flags.T).all(axis=1)


def _run_singly(draws: Sequence[_Draw], engine: Engine, what: str) -> list[Block]:
    designs = [draw.design() for draw in draws]
    runs = [
        partial(draw.experiment.function, row[None])
        for draw, x in zip(draws, designs, strict=True)
        for row in x.reshape(-1, x.shape[-1])
    ]
    rows = iter(engine.map(operator.call, runs, what))
    return [
        draw.block(x, np.concatenate([next(rows) for _ in range(x[..., 0].size)]))
        for draw, x in zip(draws, designs, strict=True)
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
        looseness=float(method.looseness(columns)[experiment.judged].max()),
        tolerance=tolerance,
    )
