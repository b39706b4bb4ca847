"""Array types, and sums from fuels to fuel groups."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.vocabulary import FUELS, GROUP_OF_FUEL, GROUPS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = NDArray[Any]  # float64, or complex128 when a derivative is being taken

GROUP_INDEX = np.array([GROUPS.index(GROUP_OF_FUEL[fuel]) for fuel in FUELS])
"""For each fuel, the position of its group."""

_FIRST_FUEL_OF_GROUP = np.searchsorted(GROUP_INDEX, np.arange(len(GROUPS)))


def sum_by_group(by_fuel: Floats) -> Floats:
    """Sum the last axis from the 18 fuels to the six groups."""
    return np.add.reduceat(by_fuel, _FIRST_FUEL_OF_GROUP, axis=-1)


def ratio(numerator: Floats, denominator: Floats, *, otherwise: float) -> Floats:
    """The quotient, with `otherwise` where the denominator is zero or missing."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    result = np.full(shape, otherwise, dtype=np.result_type(numerator, denominator, float))
    return np.divide(numerator, denominator, out=result, where=denominator.real > 0)
