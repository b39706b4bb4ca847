"""Gross output and GDP, after the 2010 report on the macroeconomic model."""

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.rules.trends import fading_sum


def gdp_at_oil_price(gdp: Floats, relative_oil_price: Floats, elasticity: Floats) -> Floats:
    """GDP when the world oil price is a multiple of the one that it assumed (WOPElas)."""
    return gdp * relative_oil_price**elasticity


def gdp_adjustment(model_gdp: Floats, input_gdp: Floats) -> Floats:
    """What makes output that assumed one GDP consistent with another (AdjFactor)."""
    return ratio(model_gdp, input_gdp, otherwise=1.0)


def recent_growth(first: float, last: float, span: float) -> float:
    """The yearly factor between two values (GrowthRate); 1 if they show no rate."""
    return (last / first) ** (1 / span) if min(first, last, span) > 0 else 1.0


def follow_trend(last: float, growth: float, count: int, *, kept: float) -> Floats:
    """`last`, and `count` more years (TempGO). At `kept` = 1 growth is constant, else it fades."""
    return last * growth ** fading_sum(count, kept)


def with_extra_growth(output: Floats, years: Integers, rate: float, *, after: int) -> Floats:
    return output * (1 + rate) ** np.maximum(years - after, 0)


def rescale_to_total(preliminary: Floats, total_growth: Floats) -> Floats:
    """Keep the shares, by year and sector, of a total that grows as given (FinalGO).

    `total_growth` holds a factor for each year but the first. Where it is NaN, the total grows as
    the sectors' sum does.
    """
    total = preliminary.sum(axis=1)
    own_growth = ratio(total[1:], total[:-1], otherwise=1.0)
    correction = np.cumprod(np.nan_to_num(total_growth / own_growth, nan=1.0))
    return preliminary * np.concatenate([[1.0], correction])[:, None]


def follow_liquids_demand(last: float, liquids_demand: Floats) -> Floats:
    """Refinery activity in step with all sectors' demand for liquids, from its first year."""
    return last * ratio(liquids_demand, liquids_demand[:1], otherwise=1.0)
