"""The supply of energy as the tables that users get."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.notes import Note
from model.power import FLEET_OF, STORAGE_HOURS
from studies.projection.tables import by_region
from studies.supply.electricity import Supply
from studies.supply.investment import investments, left_out
from studies.supply.link import Linked
from studies.supply.primary import balance
from studies.supply.problem import levelised_cost
from studies.tables import stack

Part = dict[str, Any]


def supply_tables(linked: Linked, chosen: str) -> dict[str, pd.DataFrame]:
    """By their names in a result. Only `power` is of the chosen case alone."""
    parts: dict[str, list[Part]] = {}
    for case, supplies in linked.supplies.items():
        cells = by_region(linked.cases[case])
        for region, supply in supplies.items():
            years, energy = {"year": supply.planner.years}, balance(supply, cells[region])
            own = {
                "electricity": [years | _totals(supply, linked.price_changes[case][region])],
                "levelised_costs": [*_levelised_costs(supply)],
                "primary_energy": [
                    {"fuel": fuel, **years, "demand": used, "production": energy.production[fuel]}
                    for fuel, used in energy.demand.items()
                ],
                "indices": [years | energy.indices],
                "investment": [
                    {"asset": asset, "year": years["year"][1:]}
                    | dict(zip(("investment", "low", "high"), amounts[:, 1:], strict=True))
                    for asset, amounts in investments(supply, energy)
                ],
            }
            for name, rows in own.items():
                parts.setdefault(name, []).extend(
                    {"case": case, "region": region} | r for r in rows
                )
    power = [part for supply in linked.supplies[chosen].values() for part in _by_technology(supply)]
    return {name: stack(rows) for name, rows in {"power": power, **parts}.items()}


def notes_on_investment(linked: Linked) -> list[Note]:
    supplies = next(iter(linked.supplies.values())).values()
    assets = dict.fromkeys(asset for each in supplies for asset in left_out(each.planner.grid))
    text = f"Investment leaves out what has no row in `unit_costs`: {', '.join(assets)}."
    notes = [Note(text, "Investment")] if assets else []
    grids = (each.planner.grid for each in supplies)
    if regions := [grid.region for grid in grids if not grid.has_production]:
        text = (
            f"Without `production` in `totals` ({', '.join(regions)}), self-sufficiency is empty, "
            "and so is investment in fields, mines, ports and LNG terminals."
        )
        notes.append(Note(text, "Investment"))
    return notes


def _by_technology(supply: Supply) -> Iterator[Part]:
    columns = ("capacity", "generation", "fuel", "co2")
    region, years = supply.planner.grid.region, supply.planner.years
    for name in FLEET_OF:
        own = [plant.technology == name for plant in supply.plants]
        sums = {column: getattr(supply, column)[own].sum(axis=0) for column in columns}
        if sums["capacity"].any():
            yield {"region": region, "technology": name, "year": years, **sums}
    if supply.unmet.any():
        sums = dict.fromkeys(columns, 0.0) | {"generation": supply.unmet}
        yield {"region": region, "technology": "unmet", "year": years, **sums}


def _totals(supply: Supply, price_change: Floats) -> Part:
    return {
        "demand": supply.planner.paths.demand,
        "generation": supply.generation.sum(axis=0),
        "renewable_share": supply.renewable_share,
        "co2": supply.co2.sum(axis=0),
        "cost": supply.cost,
        "price_change": price_change,
    }


def _levelised_costs(supply: Supply) -> Iterator[Part]:
    steps = supply.planner.steps
    for name in (name for name in FLEET_OF if name not in STORAGE_HOURS):
        plant = supply.planner.new_plant(name)
        factor = np.full(len(steps), plant.availability)
        costs = np.asarray(plant.yearly_cost)[steps], np.asarray(plant.running_cost)[steps]
        yield {
            "technology": name,
            "year": supply.planner.years[steps],
            "capacity_factor": factor,
            "levelised_cost": levelised_cost(*costs, factor),
        }
