"""Cells on common years, so that their sum has no step where one's projection starts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers
from model.vocabulary import FUELS, INDUSTRIES, REGIONS
from studies.outlook.projection import Projection

_PARTS = ("feedstock", "coking")


@dataclass(frozen=True, eq=False)
class Timeline:
    """History up to each cell's base year, with its gaps interpolated, and then its projection."""

    projections: Sequence[Projection]
    years: Integers

    @classmethod
    def of(cls, projections: Sequence[Projection], *, with_history: bool = False) -> "Timeline":
        """From the earliest base year, or as early as can be; never before a cell's history."""
        first = max(int(each.history.observed_years[0]) for each in projections)
        if not with_history:
            first = max(first, min(int(each.cell.years[0]) for each in projections))
        return cls(projections, np.arange(first, projections[0].cell.years[-1] + 1))

    @cached_property
    def use(self) -> Floats:
        """TBtu by cell, year and fuel."""
        return self._joined(lambda p: p.history.use_in(p.history.observed_years), None)

    def part(self, name: str) -> Floats:
        """TBtu of `feedstock` or `coking`, by cell, year and fuel."""

        def observed(projection: Projection) -> Floats:
            years = projection.history.observed_years
            return projection.special.observed_rows(name, years)

        return self._joined(observed, name)

    @property
    def co2(self) -> Floats:
        """Million tonnes by cell and year."""
        return self.co2_by_fuel.sum(axis=2)

    @cached_property
    def co2_by_fuel(self) -> Floats:
        cells = zip(self.projections, self.use, *map(self.part, _PARTS), strict=True)
        return np.array(
            [
                each.special.co2(use, dict(zip(_PARTS, parts, strict=True)))
                for each, use, *parts in cells
            ]
        )

    def _joined(self, observed: Callable[[Projection], Floats], part: str | None) -> Floats:
        joined = np.zeros((len(self.projections), len(self.years), len(FUELS)))
        for row, each in zip(joined, self.projections, strict=True):
            if part and part not in each.special.rows:
                continue
            past = each.history.observed_years < each.cell.years[0]
            years = np.concatenate([each.history.observed_years[past], each.cell.years])
            ahead = each.outcome.parts[part] if part else each.outcome.use
            values = np.concatenate([observed(each)[past], ahead])
            for fuel in np.flatnonzero(values.any(axis=0)):
                row[:, fuel] = np.interp(self.years, years, values[:, fuel])
        return joined


def by_region(projections: Sequence[Projection]) -> dict[str, list[Projection]]:
    regions: dict[str, list[Projection]] = {}
    for each in projections:
        regions.setdefault(each.cell.region, []).append(each)
    return regions


def is_the_world(projections: Sequence[Projection]) -> bool:
    everything = {(region, industry) for region in REGIONS for industry in INDUSTRIES}
    return {each.history.key for each in projections} == everything
