"""The targets that reach past the history: a published outlook's growth, and the STEO's liquids."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from model.arrays import Floats, Integers
from model.rules.fuels import petroleum
from studies.evidence.target import Input, Target, model_inputs
from studies.projection import REFERENCE
from studies.projection.plan import Outcome, Projection, ProjectionPlan
from studies.projection.published import Counterpart

Measure = Callable[[Projection, Outcome], Floats]
"""What a cell adds to some sums. It is linear in the outcome, which may be a batch."""

_STEP = 1e-7


class MovableCell:
    """A cell's reference case, for any values of the model's parameters and then of some rules."""

    def __init__(
        self, plan: ProjectionPlan, projection: Projection, rules: Sequence[str] = ()
    ) -> None:
        self.projection, key = projection, projection.history.key
        self.inputs = [*model_inputs(projection.model, key), *((key, name) for name in rules)]
        self._plan, self._rules, self._size = plan, rules, len(projection.values)
        self._last = b"", projection

    def measured(self, measure: Measure, values: Floats) -> Floats:
        if values.ndim > 1 and self._rules:
            return np.array([self.measured(measure, row) for row in values])
        projection = self._under_rules(values[..., self._size :])
        return measure(projection, projection.run(values[..., : self._size]))

    def slopes(self, measure: Measure, values: Floats, directions: Floats) -> Floats:
        """Exact for the model's parameters; by differences for the rules, which move drivers."""
        level, size = self.measured(measure, values), self._size
        slopes = np.zeros((len(directions), len(level)))
        if (moving := directions[:, :size].any(axis=1)).any():
            projection = self._under_rules(values[size:])
            change = projection.derivatives(values[:size], directions[moving, :size])
            constant = measure(projection, change.map(np.zeros_like))
            slopes[moving] = measure(projection, change) - constant
        for rule in size + np.flatnonzero(directions[:, size:].any(axis=0)):
            stepped = self.measured(measure, values + _STEP * (np.arange(len(values)) == rule))
            slopes += np.outer(directions[:, rule], stepped - level) / _STEP
        return slopes

    def _under_rules(self, settings: Floats) -> Projection:
        known, projection = self._last
        if settings.tobytes() != known:
            rules = dict(zip(self._rules, settings.tolist(), strict=True))
            base_year = int(projection.cell.years[0])
            projection = self._plan.set_up(projection.history, base_year, REFERENCE, rules)
            self._last = settings.tobytes(), projection
        return projection


class FutureTarget(Target):
    """Its errors are log gaps. A subclass sets `held`: what other cells add to the sums."""

    held: Floats | float = 0.0

    def __init__(self, cells: Sequence[MovableCell], asked: Floats, log_spread: float) -> None:
        self._cells, self.log_spread = cells, log_spread
        self.inputs = [each for cell in cells for each in cell.inputs]
        self.asked, self.spread = asked, log_spread * asked

    @abstractmethod
    def measure(self, projection: Projection, outcome: Outcome) -> Floats: ...

    def errors(self, values: Floats) -> Floats:
        return np.log(np.maximum(self.modelled(values) / self.asked, 1e-12)) / self.log_spread

    def sums(self, values: Floats) -> Floats:
        parts = [cell.measured(self.measure, values[..., own]) for cell, own in self._by_cell()]
        return self.held + np.sum(parts, axis=0)

    def log_slopes(self, values: Floats, directions: Floats) -> Floats:
        """Of the sums, by sum and direction."""
        slopes = sum(
            cell.slopes(self.measure, values[own], directions[:, own])
            for cell, own in self._by_cell()
        )
        return (slopes / np.maximum(self.sums(values), 1e-300)).T

    def _by_cell(self) -> Iterator[tuple[MovableCell, slice]]:
        first = 0
        for cell in self._cells:
            yield cell, slice(first, first := first + len(cell.inputs))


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
    """A gap in a total says nothing of any one industry, so all are expected to move alike."""

    name = "outlook"

    def __init__(self, inputs: Sequence[Input], before: Floats, spread: float) -> None:
        self.inputs, self._before = inputs, before
        self.items = [f"{name} of {' '.join(key)}, shift less the mean" for key, name in inputs]
        self.asked, self.spread = np.zeros(len(inputs)), np.full(len(inputs), spread)

    def modelled(self, values: Floats) -> Floats:
        shifts = values - self._before
        return shifts - shifts.mean(axis=-1, keepdims=True)


class SteoTarget(FutureTarget):
    """The petroleum of all the region's industries, fitted or not."""

    name = "steo"

    def __init__(
        self,
        cells: Sequence[MovableCell],
        years: Integers,
        *,
        asked: Floats,
        total: Floats,
        log_spread: float,
    ) -> None:
        """`total` is the region's petroleum at the cells' own values."""
        super().__init__(cells, asked, log_spread)
        self._years, self.items = years, [f"petroleum in {year}, TBtu" for year in years]
        fitted = sum(self.measure(cell.projection, cell.projection.outcome) for cell in cells)
        self.held = np.maximum(total - fitted, 0)

    def measure(self, projection: Projection, outcome: Outcome) -> Floats:
        """A cell's petroleum in the target's years; zero while it is still history."""
        ahead = self._years - projection.cell.years[0]
        return petroleum(outcome.reported)[..., np.maximum(ahead, 0)] * (ahead > 0)

    def modelled(self, values: Floats) -> Floats:
        return self.sums(values)

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        return self.log_slopes(values, directions) / self.log_spread
