"""A region's industrial liquids against its share of the Short-Term Energy Outlook."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from model.arrays import Floats, Integers
from model.rules.liquids import petroleum
from studies.evidence.target import Target, model_inputs
from studies.outlook.projection import Outcome, Projection


class SteoTarget(Target):
    """The errors are log gaps in the petroleum of all the region's industries, fitted or not."""

    name = "steo"

    def __init__(
        self,
        projections: Sequence[Projection],
        years: Integers,
        *,
        asked: Floats,
        total: Floats,
        log_spread: float,
    ) -> None:
        """`total` is the region's petroleum at the projections' own values."""
        self._projections, self._years, self._log_spread = projections, years, log_spread
        self.inputs = [
            i for each in projections for i in model_inputs(each.model, each.history.key)
        ]
        self.items = [f"petroleum in {year}, TBtu" for year in years]
        self.asked, self.spread = asked, log_spread * asked
        own_values = np.concatenate([each.values for each in projections])
        self._unfitted = np.maximum(total - self._fitted(own_values), 0)

    def modelled(self, values: Floats) -> Floats:
        return self._unfitted + self._fitted(values)

    def errors(self, values: Floats) -> Floats:
        return np.log(self.modelled(values) / self.asked) / self._log_spread

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        slopes = np.zeros((len(directions), self.size))
        for projection, own, along in self._by_cell(values, directions):
            if (moving := along.any(axis=1)).any():
                change = projection.derivatives(own, along[moving])
                slopes[moving] += self._in_years(projection, change)
        return (slopes / self.modelled(values) / self._log_spread).T

    def _fitted(self, values: Floats) -> Floats:
        parts = [self._in_years(each, each.run(own)) for each, own in self._by_cell(values)]
        return np.sum(parts, axis=0)

    def _by_cell(self, *arrays: Floats) -> Iterator[tuple[Any, ...]]:
        parts = (np.split(array, len(self._projections), axis=-1) for array in arrays)
        return zip(self._projections, *parts, strict=True)

    def _in_years(self, projection: Projection, outcome: Outcome) -> Floats:
        """A cell's petroleum in the target's years; zero while it is still history."""
        ahead = self._years - projection.cell.years[0]
        return petroleum(outcome.reported)[..., np.maximum(ahead, 0)] * (ahead > 0)
