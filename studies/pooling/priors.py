"""The priors that pooling has learnt."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from model.parameters import Parameter, Prior
from studies.pooling.hierarchy import Hierarchy
from targets.history import CellKey


@dataclass(frozen=True, eq=False)
class PooledPriors:
    parameters: tuple[Parameter, ...]
    """In the order of the hierarchy's vectors."""
    usual: Callable[[Parameter, str], Prior]
    """Of a parameter in an industry, before pooling."""
    hierarchy: Hierarchy
    fitted: Mapping[CellKey, Mapping[str, tuple[str, ...]]]
    """For each cell that was pooled: by unknown, the parameters that it sets."""

    def __call__(self, key: CellKey) -> dict[str, Prior]:
        """For any cell, with or without history."""
        priors = {}
        offsets, widths = self.hierarchy.prior_for(key)
        for parameter, offset, width in zip(self.parameters, offsets, widths, strict=True):
            usual, bounds = self.usual(parameter, key[1]), parameter.assumption(key[1]).bounds
            centre = float(np.clip(usual.centre + offset * usual.spread, *bounds))
            priors[parameter.name] = replace(usual, centre=centre, spread=width * usual.spread)
        return priors

    def fitted_in(self, industry: str) -> list[tuple[str, ...]]:
        """What an industry's cells fit, or any cell if it has none: steel must not get DtoPFrac."""
        peers = [unknowns for key, unknowns in self.fitted.items() if key[1] == industry]
        found = {n: names for cell in peers or self.fitted.values() for n, names in cell.items()}
        return [found[parameter.name] for parameter in self.parameters if parameter.name in found]
