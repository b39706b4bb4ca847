"""The price response of `--elasticity published`, for users who have no values of their own."""

from typing import Final

from model.vocabulary import SWITCHING_GROUPS

PUBLISHED: Final = "published"
TOTAL_ELASTICITY_SOURCE = "OECD industry, Sustainability 11:1786, 2019"

_ENERGY_INTENSIVE = ("paper", "basic_chemicals", "refining", "steel", "nonferrous", "minerals")
_FUELS_FOLLOW_ROUTE = ("steel", "nonferrous")
_TOTAL, _TOTAL_IF_INTENSIVE = -0.30, -0.53
_OWN_PRICE, _OWN_PRICE_IF_ROUTE = -0.3, -0.1

DESCRIPTION = (
    f"The published elasticity of total energy is {_TOTAL_IF_INTENSIVE} in "
    f"{', '.join(_ENERGY_INTENSIVE)}, and {_TOTAL:.2f} elsewhere ({TOTAL_ELASTICITY_SOURCE}). "
    f"Assumed: an own-price FuelElas of {_OWN_PRICE} ({_OWN_PRICE_IF_ROUTE} in "
    f"{' and '.join(_FUELS_FOLLOW_ROUTE)}), and the price lag."
)


def total_elasticity(industry: str) -> float:
    """Of total energy to all prices, after 25 years."""
    return _TOTAL_IF_INTENSIVE if industry in _ENERGY_INTENSIVE else _TOTAL


def fuel_elasticities(industry: str) -> dict[str, float]:
    """Own-price `FuelElas`, by parameter name. These are cautious assumptions, not estimates."""
    value = _OWN_PRICE_IF_ROUTE if industry in _FUELS_FOLLOW_ROUTE else _OWN_PRICE
    return {f"FuelElas[{group},{group}]": value for group in SWITCHING_GROUPS}
