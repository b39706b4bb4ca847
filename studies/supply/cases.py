"""A region's electricity in any case: prices, a scenario's paths, and the solution."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from model.arrays import Floats, Integers
from model.errors import InputError
from model.notes import Note, Severity, whole_regions
from model.power import GROUP_BURNT, NEW_PLANT, POWER_PARAMETERS
from model.rules.parameters import TYPICAL_PRICE_UNIT
from model.vocabulary import POWER
from studies.projection import REFERENCE, Case
from studies.projection.case import MMBTU_PER_BARREL
from studies.projection.market import Market
from studies.projection.plan import Projection, ProjectionPlan
from studies.scenarios import variables as kinds
from studies.scenarios.departures import NO_DEPARTURES, Departures, Reference, measure
from studies.scenarios.scenario import Change, Scenario
from studies.supply.electricity import Supply
from studies.supply.grid import Grid
from studies.supply.paths import VARIABLE, Paths, reference_paths, surviving
from studies.supply.plants import Planner
from studies.supply.problem import Solution
from studies.supply.programme import Solver
from studies.unknowns import fixed_values

_FLEET_BURNING = {group: fleet for fleet, group in GROUP_BURNT.items()}
_MONEY = TYPICAL_PRICE_UNIT.partition("/")[0]


@dataclass(frozen=True, eq=False)
class PowerSystem:
    grid: Grid
    plan: ProjectionPlan
    neighbour: Projection
    """Any cell of the region, for the timing of carbon and oil prices."""
    reference_demand: Floats
    solver: Solver = field(default_factory=Solver)

    @property
    def years(self) -> Integers:
        return np.arange(self.grid.year, self.plan.to_year + 1)

    @property
    def key(self) -> tuple[str, str]:
        return self.grid.region, POWER

    @cached_property
    def reference(self) -> Supply:
        values = {**self.grid.params.given(*self.key)}
        values |= fixed_values(self.plan.study, POWER_PARAMETERS, *self.key)
        paths = reference_paths(self.grid, self.years, self.reference_demand, values)
        return self._checked(self._solve(paths), REFERENCE)

    def supply(self, case: Case, demand: Floats) -> Supply:
        """Nuclear and renewables keep the reference case's paths, unless a scenario moves them."""
        usual, departures = self.reference.planner.paths, self._departures(case.scenario)
        paths = self._with_prices(replace(usual, demand=demand), case, departures)
        if case.scenario:
            paths = self._with_plant(paths, case.scenario)
        supply = self._solve(paths)
        if (change := departures.of(kinds.RENEWABLE_SHARE)) is not None:
            target = np.minimum(self.reference.renewable_share + change, 1.0)
            target[target <= supply.renewable_share + 1e-4] = np.nan
            target[0] = np.nan
            if np.isfinite(target[supply.planner.steps]).any():
                supply = self._solve(replace(paths, renewable_share=target))
        stranded = sum(
            np.maximum(np.minimum(gw, gw[0]) - paths.capacity[fleet], 0)
            * supply.planner.repayment(NEW_PLANT.get(fleet, (fleet,))[0])
            for fleet, gw in usual.capacity.items()
        )
        supply = replace(supply, solution=self._from_base_year(supply), stranded_cost=stranded)
        return self._checked(supply, case)

    def _from_base_year(self, supply: Supply) -> Solution:
        """A scenario's parameters do not change what was generated in the base year."""
        found, usual = supply.solution, self.reference.solution
        in_both = [not (p.fleet in VARIABLE and np.any(p.most_built)) for p in supply.plants]
        generation, unmet = found.generation.copy(), found.unmet.copy()
        generation[in_both, 0], unmet[0] = usual.generation[:, 0], usual.unmet[0]
        return replace(found, generation=generation, unmet=unmet)

    def _solve(self, paths: Paths) -> Supply:
        planner = Planner(self.grid, paths)
        return Supply(planner, self.solver.solve(planner.problem))

    def _checked(self, supply: Supply, case: Case) -> Supply:
        if causes := [why for is_impossible, why in supply.shortfalls() if is_impossible]:
            lead = f"{self.grid.region} power is infeasible in '{case.name}'"
            raise InputError([f"{lead}: {why}." for why in causes])
        return supply

    def notes(self, supply: Supply, case: str) -> list[Note]:
        region = self.grid.region
        return [
            Note(
                f"{region} power in '{case}': {why}.",
                "Demand or reserve not met",
                Severity.WARNING,
                cells=whole_regions([region]),
            )
            for _, why in supply.shortfalls()
        ]

    @cached_property
    def _market(self) -> Market:
        market = self.plan.extrapolator.market(self.neighbour.history)
        return market if "USD" in market.money else replace(market, money=TYPICAL_PRICE_UNIT)

    @property
    def _last_observed(self) -> int:
        return int(self.neighbour.history.observed_years[-1])

    def _departures(self, scenario: Scenario | None) -> Departures:
        """Of prices and the renewable share. Past the last year, the reference case is held."""
        if scenario is None or not (paths := scenario.paths(self.key)):
            return NO_DEPARTURES
        last = max(self.plan.to_year, *(path[-1].year for path in paths.values()))
        years, references = np.arange(self.grid.year, last + 1), {}
        for variable in (each for each in paths if each.acts_on_power):
            if variable.kind == kinds.PRICE:
                price = self.grid.price(_FLEET_BURNING[variable.labels[0]], years)
                references[variable] = Reference(price, self._market.money)
            elif variable.kind == kinds.OIL_PRICE:
                oil = self._market.oil_price(years, self._last_observed)
                levels = (
                    oil.series.values if oil else self.grid.price("oil", years) * MMBTU_PER_BARREL
                )
                references[variable] = Reference(levels)
            elif variable.kind == kinds.CARBON_PRICE:
                references[variable] = Reference(np.zeros(len(years)), f"{_MONEY}/t")
            elif variable.kind == kinds.RENEWABLE_SHARE:
                shares = np.interp(years, self.years, self.reference.renewable_share)
                references[variable] = Reference(shares)
        cell = replace(self.neighbour.cell, industry=POWER, years=years)
        return measure(scenario, cell, references, self.plan.to_year)

    def _with_prices(self, paths: Paths, case: Case, departures: Departures) -> Paths:
        market, years, prices = self._market, self.years, dict(paths.prices)
        oil, carbon = departures.of(kinds.OIL_PRICE), departures.of(kinds.CARBON_PRICE)
        if oil is None and case.oil_price is not None:
            oil = market.relative_oil_price(case, years, self._last_observed).values
        if carbon is None and case.carbon_price is not None:
            carbon = market.carbon_price(case, years, self._last_observed).values
        if oil is not None:
            prices["oil"] = prices["oil"] * oil
        for variable, factor in departures.by_variable.items():
            if variable.kind == kinds.PRICE:
                fleet = _FLEET_BURNING[variable.labels[0]]
                prices[fleet] = paths.prices[fleet] * factor
        return replace(paths, prices=prices, carbon_price=0.0 if carbon is None else carbon)

    def _with_plant(self, paths: Paths, scenario: Scenario) -> Paths:
        changed = scenario.parameters(self.key, POWER_PARAMETERS, paths.values)
        capacity, ceilings, limits = dict(paths.capacity), {}, {}
        if life := changed.get("PlantLife"):
            capacity |= {f: surviving(self.grid, f, self.years, life) for f in GROUP_BURNT}
        for fleet, rows in self._rows(scenario, kinds.CAPACITY).items():
            path = self._capacity_path(fleet, rows)
            if fleet in NEW_PLANT:
                ceilings[fleet], path = path, np.minimum(path, capacity[fleet])
            capacity[fleet] = path
        for fleet, rows in self._rows(scenario, kinds.BUILD_LIMIT).items():
            limit = np.interp(self.years, [r.year for r in rows], [r.amount for r in rows])
            before, path = self.years < rows[0].year, capacity[fleet]
            added = np.maximum(np.diff(path, prepend=path[0]), 0)
            allowed = np.where(before, added, np.minimum(added, limit))
            capacity[fleet] = np.maximum(path - np.cumsum(added - allowed), 0)
            # Until the limit begins, plant is built no faster than in the reference case.
            pace = self.reference.of(self.reference.chosen, [fleet])
            is_free = before & (fleet not in NEW_PLANT)
            limits[fleet] = np.where(is_free, np.inf, np.where(before, pace, limit - allowed))
        values = {**paths.values, **changed}
        return replace(
            paths, values=values, capacity=capacity, ceilings=ceilings, build_limits=limits
        )

    def _rows(self, scenario: Scenario, kind: kinds.Kind) -> Mapping[str, Sequence[Change]]:
        return {
            variable.labels[0]: later
            for variable, path in scenario.paths(self.key).items()
            if variable.kind == kind and (later := [c for c in path if c.year > self.grid.year])
        }

    def _capacity_path(self, fleet: str, rows: Sequence[Change]) -> Floats:
        """By its ratio to the reference case; by its difference where that has none."""
        usual = self.reference.of(self.reference.capacity, [fleet])
        years = [self.grid.year, *(row.year for row in rows)]
        levels = np.interp(years[1:], self.years, usual)
        amounts = np.array([row.amount for row in rows])
        is_multiple = np.array([row.is_multiple for row in rows])
        wanted = np.where(is_multiple, amounts * levels, amounts)
        if levels.all() and usual.all():
            return usual * np.interp(self.years, years, [1.0, *(wanted / levels)])
        return np.maximum(usual + np.interp(self.years, years, [0.0, *(wanted - levels)]), 0)
