"""Rules on each fuel's use: the 2016 report's adjustments to petroleum, feedstocks, and CO2."""

import numpy as np

from model.arrays import GROUP_INDEX, Floats, Integers, ratio
from model.rules.trends import ramp
from model.vocabulary import FUELS, GROUPS

IS_PETROLEUM = np.equal(GROUP_INDEX, GROUPS.index("petroleum"))
DIESEL, GAS, COAL = FUELS.index("DS"), FUELS.index("NG"), FUELS.index("CL")
_SUBSTITUTES = np.isin(FUELS, ("NG", "CL", "EL"))
_MT_PER_TBTU_AT_ONE_KG_PER_MMBTU = 1e-3
_TONNES_PER_KG = 1e-3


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


def project_feedstocks(
    base: Floats, output_index: Floats, *, coal_path: Floats, shares: Floats | None
) -> Floats:
    """Feedstocks by year and fuel (FFmFeed): they follow output, whatever efficiency and prices do.

    `coal_path` fixes coal in the years after the first, for as long as it runs. From its end,
    `shares` by fuel divide any growth of the total; a fall is shared in proportion.
    """
    feedstocks = output_index[..., None] * base[..., None, :]
    end = min(len(coal_path), output_index.shape[-1] - 1)
    feedstocks[..., 1 : end + 1, COAL] = coal_path[:end]
    level = feedstocks[..., [end], :]
    growth = ratio(output_index[..., end:], output_index[..., [end]], otherwise=1.0)[..., None]
    if shares is None:
        feedstocks[..., end:, :] = growth * level
    else:
        increment = np.maximum(growth - 1, 0) * level.sum(axis=-1, keepdims=True)
        feedstocks[..., end:, :] = np.minimum(growth, 1) * level + increment * shares
    return feedstocks


def part_at_ratio(use: Floats, part_observed: Floats, use_observed: Floats) -> Floats:
    """A part of consumption, such as coking coal (Ccoal), at its observed ratio (CCRat)."""
    return use * ratio(part_observed, use_observed, otherwise=0.0)


def co2_emitted(burnt: Floats, coke: Floats, co2_factors: Floats, coke_factor: float) -> Floats:
    """Million tonnes by fuel, from TBtu and kg per MMBtu. `coke` is a part of what is burnt."""
    emitted = burnt * co2_factors
    emitted[..., COAL] += coke[..., COAL] * (coke_factor - co2_factors[COAL])
    return emitted * _MT_PER_TBTU_AT_ONE_KG_PER_MMBTU


def with_coke(co2_factors: Floats, coke_factor: float, coke: Floats, use: Floats) -> Floats:
    """The factors by fuel, with coal's weighted by the part of it that is coke."""
    blended = co2_factors.copy()
    blended[COAL] += ratio(coke, use, otherwise=0.0)[COAL] * (coke_factor - co2_factors[COAL])
    return blended


def carbon_increments(carbon_price: Floats, co2_factors: Floats) -> Floats:
    """Money per MMBtu by year and fuel (ACLIN, ANGIN, ...), from money per tonne of CO2."""
    return carbon_price[:, None] * co2_factors * _TONNES_PER_KG
