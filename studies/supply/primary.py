"""Primary energy, and APERC's indices of its diversity and of self-sufficiency (equations 7-9)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, ratio, sum_by_result_group
from model.power import GROUP_BURNT, MMBTU_PER_MWH
from model.sectors import TRANSPORT
from model.vocabulary import RESULT_GROUPS
from studies.projection.plan import Projection
from studies.supply.electricity import Supply
from studies.supply.link import use_in

FOSSIL = tuple(GROUP_BURNT.values())
_NUCLEAR_EFFICIENCY, _GEOTHERMAL_EFFICIENCY = 0.33, 0.1  # as in the IEA's balances


@dataclass(frozen=True, eq=False)
class Balance:
    """TBtu by fuel and year."""

    final: Mapping[str, Floats]
    biofuel: Floats
    """Of transport."""
    demand: Mapping[str, Floats]
    production: Mapping[str, Floats]
    """NaN where the dataset gives none."""

    @property
    def indices(self) -> dict[str, Floats]:
        demand = np.array([*self.demand.values()])
        total = demand.sum(axis=0)
        return {
            "concentration": ((demand / total) ** 2).sum(axis=0),
            "self_sufficiency": sum(self.production.values()) / total,
            **{
                f"{fuel}_self_sufficiency": ratio(
                    self.production[fuel], self.demand[fuel], otherwise=np.nan
                )
                for fuel in FOSSIL
            },
        }


def balance(supply: Supply, cells: Sequence[Projection]) -> Balance:
    """A fossil fuel's uses outside the run keep their part of the base year's `balance` total."""
    grid, years = supply.planner.grid, supply.planner.years
    use = sum_by_result_group(use_in(cells, years))
    final = dict(zip(RESULT_GROUPS, use.sum(axis=0).T, strict=True))
    in_transport = use[[each.history.sector is TRANSPORT for each in cells]].sum(axis=0)
    biofuel = in_transport[:, RESULT_GROUPS.index("renewables")]
    demand, production = {}, {}
    for fleet, fuel in GROUP_BURNT.items():
        used, whole = (
            final[fuel] + supply.of(supply.fuel, [fleet]),
            grid.in_base_year("balance", fuel),
        )
        demand[fuel] = used * whole / used[0] if whole > 0 and used[0] else used
        given = grid.totals.get(("production", fuel))
        production[fuel] = (
            given.at(years)
            if given
            else np.full(len(years), 0.0 if grid.has_production else np.nan)
        )

    def generated(*fleets: str) -> Floats:
        return supply.of(supply.generation, fleets) * MMBTU_PER_MWH

    others = generated("solar", "wind") + generated("geothermal") / _GEOTHERMAL_EFFICIENCY
    domestic = {
        "nuclear": generated("nuclear") / _NUCLEAR_EFFICIENCY,
        "hydro": generated("hydro"),
        "renewables": final["renewables"] + others + supply.of(supply.fuel, ["bioenergy"]),
    }
    return Balance(final, biofuel, demand | domestic, production | domestic)
