"""Growth to future years against a published outlook."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats
from studies.evidence.future import FutureTarget, MovableCell
from studies.evidence.target import Input, Target
from studies.outlook.projection import Outcome, Projection
from studies.outlook.published import Counterpart


class OutlookTarget(FutureTarget):
    """The growth of each series since its common year. A series may span many cells."""

    name = "outlook"

    def __init__(
        self,
        pairs: Sequence[Counterpart],
        cells: Sequence[MovableCell],
        held: Sequence[Projection],
        log_spread: float,
    ) -> None:
        """`held` are the other cells that count towards the series."""
        asked = np.concatenate([pair.published.growth(pair.years)[1:] for pair in pairs])
        super().__init__(cells, asked, log_spread)
        self._pairs = pairs
        self.held = sum(self.measure(each, each.outcome) for each in held)
        self.items = [
            f"{pair.published.subject}, {year} over {pair.years[0]}"
            for pair in pairs
            for year in pair.years[1:]
        ]
        # For each item, where its year and its series' common year stand among the sums.
        lengths = np.array([len(pair.years) for pair in pairs])
        starts = np.cumsum(lengths) - lengths
        self._later = np.setdiff1d(np.arange(lengths.sum()), starts)
        self._common = np.repeat(starts, lengths - 1)

    def measure(self, projection: Projection, outcome: Outcome) -> Floats:
        parts = [
            pair.part_of(projection, outcome.use)
            if projection.history.key in pair.cells
            else np.zeros((*outcome.use.shape[:-2], len(pair.years)))
            for pair in self._pairs
        ]
        return np.concatenate(parts, axis=-1)

    def modelled(self, values: Floats) -> Floats:
        sums = self.sums(values)
        return sums[..., self._later] / sums[..., self._common]

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        slopes = self.log_slopes(values, directions)
        return (slopes[self._later] - slopes[self._common]) / self.log_spread


class SharedShift(Target):
    """A gap in a total is no news about one industry, so all are expected to move alike."""

    name = "outlook"

    def __init__(self, inputs: Sequence[Input], before: Floats, spread: float) -> None:
        self.inputs, self._before = inputs, before
        self.items = [f"{name} of {' '.join(key)}, shift less the mean" for key, name in inputs]
        self.asked, self.spread = np.zeros(len(inputs)), np.full(len(inputs), spread)

    def modelled(self, values: Floats) -> Floats:
        shifts = values - self._before
        return shifts - shifts.mean(axis=-1, keepdims=True)
