"""A region's industrial liquids against its share of the Short-Term Energy Outlook."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats, Integers
from model.rules.liquids import petroleum
from studies.evidence.future import FutureTarget, MovableCell
from studies.outlook.projection import Outcome, Projection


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
