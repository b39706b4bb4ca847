"""A lasting step in prices, without which elasticities have nothing to act on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import GROUP_INDEX, Floats
from model.cell import Cell
from model.vocabulary import GROUPS, SWITCHING_GROUPS
from studies.projection.plan import Projection

# Every price moves, so each cross-price elasticity acts; they move unequally, so fuels switch.
# The sizes are round assumptions, in the order in which a carbon price would raise them.
DEFAULT_SHOCK = {"petroleum": 20.0, "gas": 30.0, "coal": 50.0, "electricity": 10.0}


@dataclass(frozen=True)
class PriceShock:
    """Prices leave their base-year level in the year after it, and stay at the new level."""

    percent: Mapping[str, float]
    """By fuel group."""

    def __str__(self) -> str:
        steps = ", ".join(f"{group} {step:+g}%" for group, step in self.percent.items())
        return f"Lasting price shock: {steps}."

    def apply(self, projection: Projection) -> Projection:
        """The same projection with these prices in place of its own."""
        return projection.with_cell(self.prices(projection.cell))

    def prices(self, cell: Cell) -> Cell:
        factor = np.ones((len(cell.years), len(GROUPS)))
        factor[1:] += np.array([self.percent.get(group, 0.0) for group in GROUPS]) / 100
        fuel_prices, group_prices = _base_prices(cell)
        return replace(
            cell,
            fuel_prices=fuel_prices * factor[:, GROUP_INDEX],
            group_prices=group_prices * factor,
        )

    def notes(self, cell: Cell) -> list[str]:
        if _has_no_prices(cell):
            return ["There are no prices, so the shock starts from equal prices per Btu."]
        priced = priced_groups(cell)
        missed = [group for group, step in self.percent.items() if step and group not in priced]
        return [f"The shock misses {' and '.join(missed)}, for want of a price."] if missed else []


def priced_groups(cell: Cell) -> list[str]:
    """The groups whose price a shock can move."""
    moved = PriceShock(dict.fromkeys(GROUPS, 100.0)).prices(cell).group_price_change[1] != 1
    return [group for group, moves in zip(GROUPS, moved, strict=True) if moves]


def _has_no_prices(cell: Cell) -> bool:
    return bool(np.isnan(cell.fuel_prices[0]).all())


def _base_prices(cell: Cell) -> tuple[Floats, Floats]:
    if _has_no_prices(cell):
        equal = np.where(np.isin(GROUPS, SWITCHING_GROUPS), 1.0, np.nan)
        return equal[GROUP_INDEX], equal
    return cell.fuel_prices[0], cell.group_prices[0]
