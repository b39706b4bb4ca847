"""Growth to future years against a published outlook."""

from collections.abc import Iterator, Sequence

import numpy as np

from model.arrays import Floats
from studies.evidence.target import Input, Target, model_inputs
from studies.outlook import REFERENCE
from studies.outlook.plan import ProjectionPlan
from studies.outlook.projection import Projection
from studies.outlook.published import Counterpart

_STEP = 1e-7


class MovableCell:
    """A cell's reference case, for any values of the model's parameters and then of some rules."""

    def __init__(self, plan: ProjectionPlan, projection: Projection, rules: Sequence[str]) -> None:
        key = projection.history.key
        self.inputs = [*model_inputs(plan.model, key), *((key, name) for name in rules)]
        self._plan, self._rules, self._size = plan, rules, len(projection.values)
        self._last = b"", projection

    def parts(self, pairs: Sequence[Counterpart], values: Floats) -> Floats:
        """What the cell adds to each series in turn."""
        projection = self._under_rules(values[self._size :])
        return _parts(pairs, projection, projection.run(values[: self._size]).use)

    def slopes(self, pairs: Sequence[Counterpart], values: Floats, directions: Floats) -> Floats:
        """Exact for the model's parameters; by differences for the rules, which move drivers."""
        parts = self.parts(pairs, values)
        slopes = np.zeros((len(directions), len(parts)))
        if (moving := directions[:, : self._size].any(axis=1)).any():
            projection = self._last[1]
            use = projection.derivatives(values[: self._size], directions[moving, : self._size]).use
            is_energy = [p.published.variable != "output" for p in pairs for _ in p.years]
            slopes[moving] = _parts(pairs, projection, use) * is_energy
        for rule in range(self._size, len(values)):
            if directions[:, rule].any():
                stepped = values + _STEP * (np.arange(len(values)) == rule)
                slopes += np.outer(directions[:, rule], self.parts(pairs, stepped) - parts) / _STEP
        return slopes

    def _under_rules(self, settings: Floats) -> Projection:
        known, projection = self._last
        if settings.tobytes() != known:
            rules = dict(zip(self._rules, settings.tolist(), strict=True))
            base_year = int(projection.cell.years[0])
            projection = self._plan.set_up(projection.history, base_year, REFERENCE, rules)
            self._last = settings.tobytes(), projection
        return projection


def _parts(pairs: Sequence[Counterpart], projection: Projection, use: Floats) -> Floats:
    parts = [
        pair.part_of(projection, use)
        if projection.history.key in pair.cells
        else np.zeros((*use.shape[:-2], len(pair.years)))
        for pair in pairs
    ]
    return np.concatenate(parts, axis=-1)


class OutlookTarget(Target):
    """The errors are log gaps in growth since a common year. A series may span many cells."""

    name = "outlook"

    def __init__(
        self,
        pairs: Sequence[Counterpart],
        cells: Sequence[MovableCell],
        held: Sequence[Projection],
        log_spread: float,
    ) -> None:
        """`held` are the other cells that count towards the series."""
        self._held = sum(_parts(pairs, each, each.outcome.use) for each in held)
        self._pairs, self._cells, self._log_spread = pairs, cells, log_spread
        self.inputs = [each for cell in cells for each in cell.inputs]
        self.items = [
            f"{pair.published.subject}, {year} over {pair.years[0]}"
            for pair in pairs
            for year in pair.years[1:]
        ]
        self.asked = np.concatenate([pair.published.growth(pair.years)[1:] for pair in pairs])
        self.spread = log_spread * self.asked
        # For each item, where its year and its series' common year stand among the cells' parts.
        lengths = np.array([len(pair.years) for pair in pairs])
        starts = np.cumsum(lengths) - lengths
        self._later = np.setdiff1d(np.arange(lengths.sum()), starts)
        self._common = np.repeat(starts, lengths - 1)

    def modelled(self, values: Floats) -> Floats:
        totals = np.apply_along_axis(self._totals, -1, values)
        return totals[..., self._later] / totals[..., self._common]

    def errors(self, values: Floats) -> Floats:
        return np.log(np.maximum(self.modelled(values), 1e-12) / self.asked) / self._log_spread

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        totals = np.maximum(self._totals(values), 1e-300)
        slopes = sum(
            cell.slopes(self._pairs, values[part], directions[:, part])
            for cell, part in self._by_cell()
        )
        relative = slopes / totals
        return (relative[:, self._later] - relative[:, self._common]).T / self._log_spread

    def _totals(self, values: Floats) -> Floats:
        parts = [cell.parts(self._pairs, values[part]) for cell, part in self._by_cell()]
        return self._held + np.sum(parts, axis=0)

    def _by_cell(self) -> Iterator[tuple[MovableCell, slice]]:
        first = 0
        for cell in self._cells:
            yield cell, slice(first, first := first + len(cell.inputs))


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
