"""What the targets that reach past the history share: a sum over cells' projections."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from model.arrays import Floats
from studies.evidence.target import Target, model_inputs
from studies.outlook import REFERENCE
from studies.outlook.plan import ProjectionPlan
from studies.outlook.projection import Outcome, Projection

Measure = Callable[[Projection, Outcome], Floats]
"""What a cell adds to some sums. It is linear in the outcome, which may be a batch."""

_STEP = 1e-7


class MovableCell:
    """A cell's reference case, for any values of the model's parameters and then of some rules."""

    def __init__(
        self, plan: ProjectionPlan, projection: Projection, rules: Sequence[str] = ()
    ) -> None:
        self.projection, key = projection, projection.history.key
        self.inputs = [*model_inputs(plan.model, key), *((key, name) for name in rules)]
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
