"""What was believed about the unknowns before the data, and the Student-t loss for heavy tails."""

from collections.abc import Sequence

import numpy as np

from model.arrays import Floats
from studies.evidence.target import Target
from studies.unknowns import Unknown
from targets.history import CellKey

DEGREES_OF_FREEDOM = 4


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


def soften(residuals: Floats) -> Floats:
    """Residuals whose half square is the negative log density of Student's t."""
    square = (DEGREES_OF_FREEDOM + 1) * np.log1p(residuals**2 / DEGREES_OF_FREEDOM)
    return np.copysign(np.sqrt(square), residuals)


def softening_slope(residuals: Floats) -> Floats:
    """The derivative of `soften`."""
    size = np.maximum(np.abs(residuals), 1e-8)  # the slope is even, and 0/0 at zero
    return (DEGREES_OF_FREEDOM + 1) * size / ((DEGREES_OF_FREEDOM + size**2) * soften(size))


def curvature_ratio(softened: Floats) -> Floats:
    """The loss's second derivative, over what least squares takes it for. Negative for outliers."""
    loss = np.maximum(softened**2 / (DEGREES_OF_FREEDOM + 1), 1e-16)
    return loss / np.expm1(loss) - loss


def robust_deviation(errors: Floats) -> Floats:
    """Down the first axis, a standard deviation that outliers move less than the usual one."""
    size: Floats = np.sqrt(np.pi / 2) * np.abs(errors).mean(axis=0)
    return size
