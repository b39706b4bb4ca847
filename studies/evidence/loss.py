"""The Student-t loss, in the form of residuals that least squares can minimise."""

import numpy as np

from model.arrays import Floats

DEGREES_OF_FREEDOM = 4


def soften(residuals: Floats) -> Floats:
    """Residuals whose half square is the negative log density of Student's t."""
    square = (DEGREES_OF_FREEDOM + 1) * np.log1p(residuals**2 / DEGREES_OF_FREEDOM)
    return np.copysign(np.sqrt(square), residuals)


def softening_slope(residuals: Floats) -> Floats:
    """The derivative of `soften`."""
    size = np.maximum(np.abs(residuals), 1e-8)  # the slope is even, and 0/0 at zero
    return (DEGREES_OF_FREEDOM + 1) * size / ((DEGREES_OF_FREEDOM + size**2) * soften(size))


def true_curvature(softened: Floats) -> Floats:
    """The loss's second derivative, over what least squares takes it for. Negative for outliers."""
    loss = np.maximum(softened**2 / (DEGREES_OF_FREEDOM + 1), 1e-16)
    return loss / np.expm1(loss) - loss


def typical_size(errors: Floats) -> Floats:
    """Down the first axis, a standard deviation that outliers move less than the usual one."""
    size: Floats = np.sqrt(np.pi / 2) * np.abs(errors).mean(axis=0)
    return size
