"""Prices past their history, and in the carbon and oil price cases."""

from model.arrays import Floats, Integers
from model.rules.trends import ramp

_TONNES_PER_KG = 1e-3


def return_to_mean(last: float, mean: float, years: Integers, *, after: int, span: float) -> Floats:
    """A straight line from the last price to a mean, where it stays."""
    return last + (mean - last) * ramp(years, after=after, span=span)


def carbon_increments(carbon_price: Floats, co2_factors: Floats) -> Floats:
    """Money per MMBtu by year and fuel (ACLIN, ANGIN, ...), from money per tonne of CO2."""
    return carbon_price[:, None] * co2_factors * _TONNES_PER_KG


def oil_price_case(level: float, years: Integers, *, first_year: int, span: float) -> Floats:
    """The world oil price over the reference case's, on its way to `level`."""
    return 1 + (level - 1) * ramp(years, after=first_year - 1, span=span)
