"""The price response of `--elasticity published`, for users who have no values of their own."""

from typing import Final

from model.vocabulary import SWITCHING_GROUPS

PUBLISHED: Final = "published"
TOTAL_ELASTICITY_SOURCE = "OECD industry, Sustainability 11:1786, 2019"

_ENERGY_INTENSIVE = ("paper", "basic_chemicals", "refining", "steel", "nonferrous", "minerals")
_FUELS_FOLLOW_ROUTE = ("steel", "nonferrous")


def total_elasticity(industry: str) -> float:
    """Of total energy to all prices, after 25 years."""
    return -0.53 if industry in _ENERGY_INTENSIVE else -0.30


def fuel_elasticities(industry: str) -> dict[str, float]:
    """Own-price `FuelElas`, by parameter name. These are cautious assumptions, not estimates."""
    value = -0.1 if industry in _FUELS_FOLLOW_ROUTE else -0.3
    return {f"FuelElas[{group},{group}]": value for group in SWITCHING_GROUPS}
