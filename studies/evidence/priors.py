"""What was believed about the unknowns before the data."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats
from studies.evidence.target import Target
from studies.unknowns import Unknown
from targets.history import CellKey


class PriorTarget(Target):
    name = "prior"

    def __init__(self, key: CellKey, unknowns: Sequence[Unknown]) -> None:
        self.items = [unknown.name for unknown in unknowns]
        self.inputs = [(key, name) for name in self.items]
        self.asked = np.array([unknown.prior.centre for unknown in unknowns])
        self.spread = np.array([unknown.prior.spread for unknown in unknowns])
        self.heavy_tailed = np.array([unknown.prior.heavy_tailed for unknown in unknowns], bool)

    def modelled(self, values: Floats) -> Floats:
        return values

    def slopes(self, values: Floats, directions: Floats) -> Floats:
        return (directions / self.spread).T
