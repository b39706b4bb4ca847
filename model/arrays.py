"""Array types, and sums from fuels to fuel groups."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from model.vocabulary import FUELS, FUELS_OF_GROUP, GROUP_OF_FUEL, GROUPS

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = NDArray[Any]  # float64, or complex128 when a derivative is being taken

GROUP_INDEX = np.array([GROUPS.index(GROUP_OF_FUEL[fuel]) for fuel in FUELS])
"""For each fuel, the position of its group."""

_GROUPED_FUELS = [fuel for group in GROUPS for fuel in FUELS_OF_GROUP[group]]
_GROUPED_ORDER = np.array([FUELS.index(fuel) for fuel in _GROUPED_FUELS])
_GROUP_STARTS = np.array([_GROUPED_FUELS.index(FUELS_OF_GROUP[group][0]) for group in GROUPS])


def sum_by_group(by_fuel: Floats) -> Floats:
    """Sum the last axis from fuels to groups. A missing fuel leaves the other groups known."""
    return np.add.reduceat(np.take(by_fuel, _GROUPED_ORDER, axis=-1), _GROUP_STARTS, axis=-1)


def with_hydrogen(by_fuel: Floats, hydrogen: Floats | float = 0.0) -> Floats:
    """Extend the last axis from `FUELS` to `RESULT_FUELS`."""
    column = np.broadcast_to(hydrogen, by_fuel.shape[:-1])[..., None]
    return np.concatenate([by_fuel, column], axis=-1)


def sum_by_result_group(by_fuel: Floats) -> Floats:
    """Sum the last axis from `RESULT_FUELS` to `RESULT_GROUPS`."""
    return np.concatenate([sum_by_group(by_fuel), by_fuel[..., len(FUELS) :]], axis=-1)


def ratio(numerator: Floats, denominator: Floats, *, otherwise: float) -> Floats:
    """The quotient, with `otherwise` where the denominator is zero or missing."""
    shape = np.broadcast_shapes(numerator.shape, denominator.shape)
    result = np.full(shape, otherwise, dtype=np.result_type(numerator, denominator, float))
    return np.divide(numerator, denominator, out=result, where=denominator.real > 0)
