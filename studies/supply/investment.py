"""Investment in plant and infrastructure (APERC's equations 10-19), in billions of dollars."""

from collections.abc import Iterator

import numpy as np

from model.arrays import Floats
from model.power import FLEET_OF, INFRASTRUCTURE, MMBTU_PER_MWH, TWH_PER_GW_YEAR
from studies.supply.electricity import Supply
from studies.supply.grid import Grid
from studies.supply.primary import Balance

_NETWORK = INFRASTRUCTURE[0]
_UPSTREAM = {"oil field": "petroleum", "gas field": "gas", "coal mine": "coal"}
_COSTS = ("capital_per_kW", "low", "high")


def left_out(grid: Grid) -> list[str]:
    return [asset for asset in INFRASTRUCTURE if asset not in grid.unit_costs]


def investments(supply: Supply, balance: Balance) -> Iterator[tuple[str, Floats]]:
    """Each asset, with its central, low and high figures by year; NaN where no range is given."""
    planner = supply.planner
    costs = planner.grid.unit_costs
    for name in FLEET_OF:
        built = supply.built[[plant.technology == name for plant in supply.plants]].sum(axis=0)
        if name in costs:
            yield name, costs[name][list(_COSTS)].to_numpy().T * built / 1e3
        elif built.any():
            yield name, np.array([[1], [np.nan], [np.nan]]) * planner.capital(name) * built / 1e3
    for asset, tbtu in _flows(supply, balance).items():
        if asset in costs:
            flow, row = tbtu / MMBTU_PER_MWH / TWH_PER_GW_YEAR, costs[asset]
            needed = np.diff(np.maximum.accumulate(flow), prepend=flow[0])
            if asset in _UPSTREAM:
                needed = flow
            elif asset == _NETWORK:
                needed = needed + flow / np.nan_to_num(row["life"].iloc[0], nan=np.inf)
            yield asset, row[list(_COSTS)].to_numpy().T * needed / 1e3


def _flows(supply: Supply, balance: Balance) -> dict[str, Floats]:
    """TBtu a year through each asset."""
    demand, production = balance.demand, balance.production
    imports = {fuel: demand[fuel] - production[fuel] for fuel in demand}
    return {
        _NETWORK: supply.planner.paths.demand * MMBTU_PER_MWH,
        **{asset: production[fuel] for asset, fuel in _UPSTREAM.items()},
        "oil refinery": demand["petroleum"],
        "oil pipeline": np.fmax(demand["petroleum"], production["petroleum"]),
        "biofuel refinery": balance.biofuel,
        "LNG export terminal": np.maximum(-imports["gas"], 0),
        "LNG import terminal": np.maximum(imports["gas"], 0),
        "gas pipeline of 1,000 km": np.fmax(demand["gas"], production["gas"]),
        "gas distribution": balance.final["gas"],
        "coal railway": demand["coal"],
        "coal port": np.abs(imports["coal"]),
    }
