"""Trends: estimating one despite outliers, and the paths by which shares and prices go on."""

import numpy as np

from model.arrays import Flags, Floats, Integers

FEWEST_FOR_A_SLOPE = 4
_FEWEST_TO_CALL_ODD = 5
_DEVIATIONS_TO_CALL_ODD = 4
_SD_PER_MEDIAN_DEVIATION = 1.4826


def median_slope(years: Integers, values: Floats) -> float:
    """The median of the slopes between all pairs of years (Theil-Sen); 0 if they are too few."""
    if len(years) < FEWEST_FOR_A_SLOPE:
        return 0.0
    early, late = np.triu_indices(len(years), 1)
    return float(np.median((values[late] - values[early]) / (years[late] - years[early])))


def odd_years(years: Integers, values: Floats, smallest: float) -> Flags:
    """The years that leap away from their neighbours: both of them, or the only one at an end.

    A leap is a step that differs from the series' usual one by more than `smallest` (in logs),
    and by far more than its other steps do.
    """
    odd = np.zeros(len(years), dtype=bool)
    if len(years) < _FEWEST_TO_CALL_ODD or not values.any():
        return odd
    steps = _yearly_steps(years, values)
    excess = np.where(np.diff(years) == 1, steps - np.median(steps), 0.0)
    usual = _SD_PER_MEDIAN_DEVIATION * np.median(np.abs(excess))
    leap = np.sign(excess) * (np.abs(excess) > max(smallest, _DEVIATIONS_TO_CALL_ODD * usual))
    odd[1:-1] = leap[:-1] * leap[1:] < 0
    odd[0], odd[-1] = leap[0] and not odd[1], leap[-1] and not odd[-2]
    return odd


def without_odd_years(years: Integers, values: Floats, smallest: float) -> Floats:
    """With each odd year put back in line with the others."""
    odd = odd_years(years, values, smallest)
    if not odd.any() or not (values[~odd] > 0).all():
        return values
    trend = np.exp(np.median(_yearly_steps(years, values)) * (years - years[0]))
    return np.where(odd, trend * np.interp(years, years[~odd], (values / trend)[~odd]), values)


def fading_sum(count: int, kept: float) -> Floats:
    """For 0 to `count` years, the sum of a yearly change of 1 that keeps this part each year."""
    return np.cumsum(kept ** np.arange(count + 1)) - 1


def _yearly_steps(years: Integers, values: Floats) -> Floats:
    return np.diff(np.log(np.maximum(values, 1e-9 * values.max()))) / np.diff(years)


def ramp(years: Integers, *, after: int, span: float) -> Floats:
    """Zero up to the year `after`, and one from `span` years later."""
    return np.clip((years - after) / span, 0.0, 1.0)


def linear_share(last: float, trend: float, years: Integers, *, after: int) -> Floats:
    """A route's share, changing by `trend` each year until it is none or all."""
    return np.clip(last + trend * np.maximum(years - after, 0), 0.0, 1.0)


def return_to_mean(last: float, mean: float, years: Integers, *, after: int, span: float) -> Floats:
    """A straight line from the last price to a mean, where it stays."""
    return last + (mean - last) * ramp(years, after=after, span=span)


def oil_price_case(level: float, years: Integers, *, first_year: int, span: float) -> Floats:
    """The world oil price over the reference case's, on its way to `level`."""
    return 1 + (level - 1) * ramp(years, after=first_year - 1, span=span)
