"""From a region's data and a case's paths to the plants of its programme."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from model.arrays import Floats, Integers
from model.power import (
    FLEET_OF,
    GROUP_BURNT,
    MMBTU_PER_MWH,
    NEW_PLANT,
    RENEWABLES,
    STORAGE_HOURS,
    TWH_PER_GW_YEAR,
)
from studies.supply.grid import HIGHEST_OUTPUT, POSSIBLE_EFFICIENCY, Grid
from studies.supply.paths import VARIABLE, Paths, capacity_factor, new_plant_factor
from studies.supply.problem import Plant, Problem, annuity

STEP = 5
_TRANCHES = np.linspace(-1, 1, 5)
_LEAST_SPREAD, _MOST_SPREAD = 0.05, 0.2  # of a fleet's heat rates about their mean
_REPLACED_EARLY = 0.01  # of fossil plant, a year
_HYDRO_OUTPUT, _BATTERY_CREDIT = 0.8, 0.5
_LAST_CURTAILED_FIRST = ("nuclear", "geothermal", "bioenergy", "hydro", "wind", "solar", "oil")
_YEARLY = ("standing", "most_built", "yearly_cost", "running_cost", "availability", "firm")


def step_positions(years: Integers) -> Integers:
    return np.flatnonzero((years % STEP == 0) | np.isin(years, years[[0, -1]]))


class Planner:
    """`plants` have their arrays by year, and the `problem` by step."""

    def __init__(self, grid: Grid, paths: Paths) -> None:
        self.grid, self.paths, self.years = grid, paths, paths.years
        self.p: Any = paths.parameters
        hours = grid.blocks["share_of_year"].to_numpy()
        self.hours = hours / hours.sum()
        self.steps = step_positions(self.years)
        self.plants = [*self._fossil(), *self._given(), *self._storage()]

    @property
    def problem(self) -> Problem:
        paths, steps, blocks = self.paths, self.steps, self.grid.blocks
        plants = [self._by_step(plant) for plant in self.plants]
        mean, shape = paths.demand[steps] / TWH_PER_GW_YEAR, blocks["load"].to_numpy()
        peak = mean * blocks["annual_peak"].max()
        firm = sum(np.ravel(p.firm)[0] * np.ravel(p.standing)[0] for p in plants)
        targets = paths.renewable_share
        return Problem(
            years=self.years[steps],
            hours=self.hours,
            load=mean[:, None] * shape / (shape @ self.hours),
            firm_needed=peak * min(1 + self.p.reserve_margin, firm / peak[0]),
            plants=plants,
            discount_rate=self.p.discount_rate,
            spells=(blocks["wind"] > blocks["wind"].median()).tolist(),
            new_coal_share=self.p.new_coal_share,
            most_built={f: self._most_built(f) for f in NEW_PLANT},
            usual_pace=self._usual_pace(mean),
            most_standing={
                fleet: (ceiling - paths.capacity[fleet])[steps]
                for fleet, ceiling in paths.ceilings.items()
            },
            renewable_share=np.nan if targets is None else targets[steps],
        )

    def _usual_pace(self, load: Floats) -> Floats:
        """What closes, what growth may need, and a little that is replaced early."""
        standing = np.array([self.paths.capacity[f][self.steps] for f in (*GROUP_BURNT, "nuclear")])
        closed = np.maximum(-np.diff(standing), 0).sum(axis=0)
        growth = np.maximum(np.diff(load), 0) / self.p.availability.min()
        fossil = sum(self.grid.standing(fleet) for fleet in NEW_PLANT) * load[1:] / load[0]
        return np.append(0.0, closed + growth + _REPLACED_EARLY * fossil * np.diff(self.steps))

    def _most_built(self, fleet: str) -> Floats:
        """By step, under any limit."""
        yearly = self.paths.build_limits.get(fleet, np.full(len(self.years), np.inf))
        return np.append(0.0, np.add.reduceat(yearly, self.steps[:-1] + 1))

    def _by_step(self, plant: Plant) -> Plant:
        arrays = {n: a[self.steps] for n in (*_YEARLY, "output") if np.ndim(a := getattr(plant, n))}
        if np.ndim(plant.most_built):
            arrays["most_built"] = np.where(arrays["most_built"], self._most_built(plant.fleet), 0)
        return replace(plant, **arrays)

    def yearly_cost(self, technology: str) -> Floats:
        fixed = self.grid.cost(technology, "fixed_share", self.years)
        return self.repayment(technology) + self.capital(technology) * fixed

    def repayment(self, technology: str) -> Floats:
        life = float(self.grid.cost(technology, "life"))
        return self.capital(technology) * annuity(self.p.discount_rate, life)

    def new_plant(self, technology: str) -> Plant:
        """At its highest capacity factor."""
        burns = FLEET_OF[technology] in (*GROUP_BURNT, "bioenergy")
        efficiency = self._efficiency(technology) if burns else np.inf
        factor = new_plant_factor(self.grid, FLEET_OF[technology])
        return self._plant(technology, efficiency, availability=factor)

    def capital(self, technology: str) -> Floats:
        return self.p.capital_factor * self.grid.cost(technology, "capital_per_kW", self.years)

    def co2_factor(self, technology: str) -> float:
        """Tonnes an MMBtu."""
        captured = self.p.capture_rate if technology == "coal_ccs" else 0.0
        return float(self.grid.co2_factors.get(FLEET_OF[technology], 0.0) * (1 - captured))

    def _plant(self, technology: str, efficiency: float = np.inf, **own: Any) -> Plant:
        fleet, heat_rate, paths = FLEET_OF[technology], MMBTU_PER_MWH / efficiency, self.paths
        fuel = paths.prices.get(fleet, 0.0) + paths.carbon_price * self.co2_factor(technology)
        running = self.grid.cost(technology, "variable_per_MWh", self.years) + heat_rate * fuel
        if fleet in NEW_PLANT:
            at = list(NEW_PLANT).index(fleet)
            running = running + self.p.cost_adder[at] * ("standing" in own)
            own |= {"output": HIGHEST_OUTPUT, "firm": HIGHEST_OUTPUT}
            own["availability"] = self.p.availability[at]
        return Plant(
            technology=technology,
            fleet=fleet,
            life=float(self.grid.cost(technology, "life")),
            yearly_cost=self.yearly_cost(technology),
            running_cost=running,
            heat_rate=heat_rate,
            is_renewable=fleet in RENEWABLES,
            **own,
        )

    def _efficiency(self, technology: str) -> float:
        return float(self.grid.cost(technology, "efficiency"))

    def _fossil(self) -> Iterator[Plant]:
        for fleet, technologies in NEW_PLANT.items():
            mean = self.grid.efficiency(fleet)
            spread = np.clip(1 - mean / POSSIBLE_EFFICIENCY[fleet][1], _LEAST_SPREAD, _MOST_SPREAD)
            for efficiency in mean / (1 + spread * _TRANCHES):
                nearest = min(technologies, key=lambda t: abs(self._efficiency(t) - efficiency))
                standing = self.paths.capacity[fleet] / len(_TRANCHES)
                yield self._plant(
                    fleet if fleet == "coal" else nearest, efficiency, standing=standing
                )
            for name in technologies:
                allowed = self.years <= self.paths.values.get(f"LastBuildYear[{name}]", np.inf)
                yield self._plant(name, self._efficiency(name), most_built=allowed)

    def _given(self) -> Iterator[Plant]:
        for order, fleet in enumerate(_LAST_CURTAILED_FIRST):
            capacity = self.paths.capacity[fleet]
            factor = capacity_factor(self.grid, fleet, self.years, capacity)
            efficiency = self.grid.efficiency(fleet) if fleet == "oil" else np.inf
            if fleet == "bioenergy":
                efficiency = self._efficiency(fleet)
            own = self._running(fleet, factor) | {"dispatch_cost": 0.01 * order}
            yield self._plant(fleet, efficiency, standing=capacity, **own)
            if fleet in VARIABLE and (targets := self.paths.renewable_share) is not None:
                factor = np.full(len(self.years), new_plant_factor(self.grid, fleet))
                yield self._plant(fleet, most_built=targets > 0, **self._running(fleet, factor))

    def _running(self, fleet: str, factor: Floats) -> dict[str, Any]:
        """Hydro and oil plant choose their hours. Only the lowest block's output is firm."""
        output = factor[:, None] * np.ones(len(self.hours))
        if fleet in VARIABLE:
            shape = self.grid.blocks[fleet].to_numpy()
            output = output * (shape / (shape @ self.hours) if shape.any() else 1.0)
        elif fleet in ("hydro", "oil"):
            output = np.maximum(output, _HYDRO_OUTPUT if fleet == "hydro" else HIGHEST_OUTPUT)
        return {"output": output, "availability": factor, "firm": output.min(axis=1)}

    def _storage(self) -> Iterator[Plant]:
        for fleet, hours in STORAGE_HOURS.items():
            is_battery = fleet == "battery_4h"
            yield self._plant(
                fleet,
                standing=self.paths.capacity[fleet],
                most_built=np.ones(len(self.years), bool) if is_battery else 0.0,
                availability=hours / 24,
                firm=_BATTERY_CREDIT if is_battery else HIGHEST_OUTPUT,
                round_trip=self._efficiency(fleet),
            )
