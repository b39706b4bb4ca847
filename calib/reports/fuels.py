"""The order in which fuels are shown: the largest first, and the negligible folded away."""

from collections.abc import Mapping, Sequence

import numpy as np

from model.arrays import Floats, ratio
from model.vocabulary import GROUPS

NEGLIGIBLE = 0.01
"""A share of energy."""
MINOR = f"under {NEGLIGIBLE:.0%} of energy"


def group_shares(use: Floats) -> dict[str, float]:
    """From TBtu by year and group, the share of each group in use, the largest first.

    It is the share over all the years or, so that a rising fuel counts, in the last if larger.
    """
    amounts = np.array([np.nansum(use, axis=0), np.nan_to_num(use[-1])])
    shares = ratio(amounts, amounts.sum(axis=1, keepdims=True), otherwise=0.0).max(axis=0)
    return {GROUPS[g]: float(shares[g]) for g in np.argsort(-shares, kind="stable") if shares[g]}


def fuel_of(parameter: str) -> str:
    """The group that a parameter such as `FuelElas[coal,gas]` acts on, or nothing."""
    labels = parameter.partition("[")[2].partition("]")[0].split(",")
    return next((label for label in labels if label in GROUPS), "")


def largest_fuel_first(parameters: Sequence[str], shares: Mapping[str, float]) -> list[int]:
    """Their positions, with the families in their order and the largest fuel first in each."""
    families = [name.partition("[")[0] for name in parameters]
    size = [shares.get(fuel_of(name), 0.0) for name in parameters]
    return sorted(range(len(size)), key=lambda i: (families.index(families[i]), -size[i]))
