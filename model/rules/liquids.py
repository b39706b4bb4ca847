"""The 2016 report's adjustments to petroleum: substitution, LNG, unspecified use and the STEO."""

import numpy as np

from model.arrays import GROUP_INDEX, Floats, Integers, ratio
from model.rules.trends import ramp
from model.vocabulary import FUELS, GROUPS

IS_PETROLEUM = np.equal(GROUP_INDEX, GROUPS.index("petroleum"))
DIESEL, GAS = FUELS.index("DS"), FUELS.index("NG")
_SUBSTITUTES = np.isin(FUELS, ("NG", "CL", "EL"))


def petroleum(use: Floats) -> Floats:
    return use[..., IS_PETROLEUM].sum(axis=-1)


def substitute_lost_petroleum(use: Floats, reference: Floats, fraction: Floats) -> Floats:
    """Each year's fraction of the petroleum lost returns as gas, coal and electricity, pro rata.

    What other fuels have gained already counts towards it, so no more returns than was lost.
    """
    lost = petroleum(reference) - petroleum(use)
    gained = np.maximum((use - reference)[..., ~IS_PETROLEUM].sum(axis=-1), 0)
    returning = np.maximum(fraction * lost - gained, 0)
    substitutes = use * _SUBSTITUTES
    shares = ratio(substitutes, substitutes.sum(axis=-1, keepdims=True), otherwise=0.0)
    return use + returning[..., None] * shares


def switch_diesel_to_lng(use: Floats, price_gap: Floats, elasticity: float) -> Floats:
    """As diesel's price over gas's widens from the first year's, new diesel demand goes to gas.

    Equipment that has switched stays so, and is used less when demand falls below its peak.
    """
    widening = ratio(price_gap - price_gap[0], np.abs(price_gap[:1]), otherwise=0.0)
    portion = np.clip(elasticity * widening, 0, 1)
    peak = np.maximum.accumulate(use[..., DIESEL], axis=-1)
    switched_at_peak = np.cumsum(portion * np.diff(peak, prepend=peak[..., :1]), axis=-1)
    switched = switched_at_peak * ratio(use[..., DIESEL], peak, otherwise=0.0)
    result = use.copy()
    result[..., DIESEL] -= switched
    result[..., GAS] += switched
    return result


def unspecified_liquids(discrepancy: Floats, output_index: Floats) -> Floats:
    """The use that the statistics miss, by fuel, carried forward at a constant intensity."""
    return output_index[..., None] * discrepancy


def steo_factor(years: Integers, steo_years: Integers, ratios: Floats, *, span: float) -> Floats:
    """STEOFac: the ratios of target to model in their years, then a ramp back to 1."""
    factor = np.interp(years, steo_years, ratios, left=1.0)
    return factor + (1 - factor) * ramp(years, after=steo_years[-1], span=span)


def scale_petroleum(use: Floats, factor: Floats) -> Floats:
    return use * np.where(IS_PETROLEUM, factor[:, None], 1.0)
