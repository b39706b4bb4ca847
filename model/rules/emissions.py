"""Carbon dioxide from burning fuels."""

from model.arrays import Floats, ratio
from model.rules.feedstocks import COAL

_MT_PER_TBTU_AT_ONE_KG_PER_MMBTU = 1e-3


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
