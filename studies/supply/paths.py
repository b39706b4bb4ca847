"""What a case assumes of a region's power, year by year, and the reference case's defaults."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.power import (
    FLEETS,
    GROUP_BURNT,
    NEW_PLANT,
    POWER_PARAMETERS,
    STORAGE_HOURS,
    TWH_PER_GW_YEAR,
)
from model.vocabulary import POWER
from studies.supply.grid import USUAL_FACTORS, Grid

VARIABLE = ("solar", "wind")
_PACE_YEARS, _VARIABLE_PACE_YEARS, _PACE_KEPT = 10, 5, 0.95
_SPARE, _AVAILABILITY = 0.05, (0.55, 0.9)
_RETIREMENT_SHAPE = 6  # of a Weibull curve: most plant retires within a quarter of its life


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths:
    """Arrays are by year, and mappings by fleet."""

    years: Integers
    demand: Floats
    """TWh to be generated, with losses."""
    values: Mapping[str, float]
    """The parameters that differ from their defaults."""
    capacity: Mapping[str, Floats]
    """GW that the programme does not choose."""
    prices: Mapping[str, Floats]
    carbon_price: Floats | float = 0.0
    build_limits: Mapping[str, Floats] = field(default_factory=dict)
    """GW a year."""
    ceilings: Mapping[str, Floats] = field(default_factory=dict)
    """GW of coal or gas, old and new."""
    renewable_share: Floats | None = None
    """NaN in a year without a target."""

    @property
    def parameters(self) -> Any:
        return as_record(self.values)


def as_record(values: Mapping[str, float]) -> Any:
    vector = POWER_PARAMETERS.vector(POWER, values)
    return POWER_PARAMETERS.records(vector[None]).view(np.recarray)[0]


def defaults_from_data(grid: Grid) -> dict[str, float]:
    """From the ten years to the base year: coal's part of the growth in capacity, and for
    availability a little over the highest capacity factor."""
    coal, gas = (max(grid.standing(f) - grid.standing(f, _PACE_YEARS), 0) for f in NEW_PLANT)
    values = {"NewCoalShare": round(coal / (coal + gas), 3) if coal else 0.0}
    years = grid.year - np.arange(_PACE_YEARS)
    for fleet in NEW_PLANT:
        made, most = grid.generation[fleet].at(years), grid.capacity[fleet].at(years)
        highest = ratio(made, most * TWH_PER_GW_YEAR, otherwise=0.0).max() + _SPARE
        values[f"Availability[{fleet}]"] = round(float(np.clip(highest, *_AVAILABILITY)), 2)
    return values


def reference_paths(
    grid: Grid, years: Integers, demand: Floats, values: Mapping[str, float]
) -> Paths:
    life = as_record(values).plant_life
    capacity = {fleet: surviving(grid, fleet, years, life) for fleet in GROUP_BURNT}
    capacity |= _extended(grid, years, demand)
    return Paths(
        years=years,
        demand=demand,
        values={**defaults_from_data(grid), **values},
        capacity=capacity,
        prices={fleet: grid.price(fleet, years) for fleet in GROUP_BURNT},
    )


def surviving(grid: Grid, fleet: str, years: Integers, life: float) -> Floats:
    """GW of the base year's plant."""
    ages, parts = grid.ages(fleet)
    hazard = np.log(2) * ((ages + (years - grid.year)[:, None]) / life) ** _RETIREMENT_SHAPE
    return grid.standing(fleet) * (np.exp(hazard[0] - hazard) @ parts)


def _extended(grid: Grid, years: Integers, demand: Floats) -> dict[str, Floats]:
    """Past its given years, capacity grows at its recent pace, slowed as the fossil share falls.

    Besides, the pace of solar and wind grows with demand, and that of the others fades.
    """
    given, added = {}, {}
    for fleet in (fleet for fleet in FLEETS if fleet not in GROUP_BURNT):
        series = grid.capacity[fleet]
        last, span = series.years[-1], _VARIABLE_PACE_YEARS if fleet in VARIABLE else _PACE_YEARS
        span = max(min(span, last - series.years[0]), 1)
        pace = max(series.values[-1] - series.at(last - span), 0) / span
        growth = demand / np.interp(last, years, demand)
        change = growth if fleet in VARIABLE else _PACE_KEPT ** (years - last)
        given[fleet], added[fleet] = series.at(years), pace * change * (years > last)
    generators = [fleet for fleet in given if fleet not in STORAGE_HOURS]
    load = demand / TWH_PER_GW_YEAR
    room = load - sum(given[f] * capacity_factor(grid, f, years, given[f]) for f in generators)
    first_share = max(room[0] / load[0], 1e-6)
    wanted = np.sum([added[f] * new_plant_factor(grid, f) for f in generators], axis=0)
    parts, used = np.zeros(len(years)), 0.0
    for at in np.flatnonzero(wanted):
        left = room[at] - used
        parts[at] = np.clip(min(left / load[at] / first_share, left / wanted[at]), 0, 1)
        used += parts[at] * wanted[at]
    return {fleet: given[fleet] + np.cumsum(added[fleet] * parts) for fleet in given}


def new_plant_factor(grid: Grid, fleet: str) -> float:
    """The last year's generation over its mean capacity. Idle reactors say nothing of new ones."""
    made = grid.generation[fleet]
    capacity = grid.capacity[fleet].at(made.years[-1] - np.arange(2)).mean()
    if fleet == "nuclear" or not made.values[-1]:
        return USUAL_FACTORS.get(fleet, 0.5)
    return float(min(made.values[-1] / TWH_PER_GW_YEAR / capacity, 0.9))


def capacity_factor(grid: Grid, fleet: str, years: Integers, capacity: Floats) -> Floats:
    """As it was last observed for the plant that stood then, and that of new plant for the rest."""
    made = grid.generation[fleet]
    known = np.minimum(years, grid.year if fleet in GROUP_BURNT else made.years[-1])
    then = grid.capacity[fleet].at(known)
    observed = ratio(made.at(known) / TWH_PER_GW_YEAR, then, otherwise=0.0)
    old = ratio(np.minimum(capacity, then), capacity, otherwise=0.0)
    return old * observed + (1 - old) * new_plant_factor(grid, fleet)
