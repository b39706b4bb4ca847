"""A region's electricity in one case: the programme's solution, spread over the years."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from model.arrays import Floats, ratio
from model.power import MMBTU_PER_MWH, NEW_PLANT, RENEWABLES, TWH_PER_GW_YEAR
from studies.supply.grid import HIGHEST_OUTPUT
from studies.supply.plants import Planner
from studies.supply.problem import Plant, Solution

_NEGLIGIBLE = 1e-6
_SHARE_MISSED = 0.02


@dataclass(frozen=True, eq=False)
class Supply:
    """Arrays are by plant and year, unless they are of the whole region."""

    planner: Planner
    solution: Solution
    stranded_cost: Floats | float = 0.0
    """Million dollars a year that are still paid for plant that a scenario closes."""

    @property
    def plants(self) -> Sequence[Plant]:
        return self.planner.plants

    def yearly(self, by_step: Floats) -> Floats:
        years = self.planner.years
        return np.apply_along_axis(
            lambda row: np.interp(years, years[self.planner.steps], row), -1, by_step
        )

    def of(self, values: Floats, fleets: Collection[str]) -> Floats:
        return values[[plant.fleet in fleets for plant in self.plants]].sum(axis=0)

    def _stacked(self, name: str) -> Floats:
        years = self.planner.years
        return np.array(
            [np.broadcast_to(getattr(p, name), years.shape) for p in self.plants], float
        )

    @cached_property
    def capacity(self) -> Floats:
        standing = self._stacked("standing")
        chosen = np.maximum(self.solution.capacity - standing[:, self.planner.steps], 0)
        return standing + self.yearly(np.where(chosen > _NEGLIGIBLE, chosen, 0.0))

    @cached_property
    def chosen(self) -> Floats:
        """GW a year that the programme builds."""
        spans = np.diff(self.planner.steps, prepend=-1)
        return (self.solution.built / spans).repeat(spans, axis=1)

    @cached_property
    def built(self) -> Floats:
        """GW a year. Plant on a given path is also replaced at the end of its life."""
        standing = self._stacked("standing")
        change = np.diff(standing, prepend=standing[:, :1])
        is_kept = np.array([[plant.fleet not in (*NEW_PLANT, "oil")] for plant in self.plants])
        ending = np.minimum(standing, standing[:, :1]) / self._stacked("life") * is_kept
        return self.chosen + np.maximum(change + ending, 0)

    @cached_property
    def _most(self) -> Floats:
        """TWh that plant could generate."""
        factors = self._stacked("availability")
        factors[[p.fleet in NEW_PLANT for p in self.plants]] = HIGHEST_OUTPUT
        factors[[p.round_trip > 0 for p in self.plants]] = 0
        return factors * self.capacity * TWH_PER_GW_YEAR

    @cached_property
    def unmet(self) -> Floats:
        """Between steps, what the year's plant could not generate even at its most."""
        unmet = np.maximum(self.planner.paths.demand - self._most.sum(axis=0), 0)
        unmet[self.planner.steps] = self.solution.unmet
        return unmet

    @cached_property
    def generation(self) -> Floats:
        """Between steps, capacity factors are interpolated, and coal and gas close the balance."""
        found = self.solution
        exists = found.capacity > _NEGLIGIBLE
        factors = ratio(found.generation, found.capacity, otherwise=0.0)
        weights = self.yearly(exists.astype(float))
        made = ratio(self.yearly(factors * exists), weights, otherwise=0.0) * self.capacity
        losses, made = np.maximum(-made, 0).sum(axis=0), np.clip(made, 0, self._most)
        needed = self.planner.paths.demand + losses - self.unmet
        fossil = self.of(made, NEW_PLANT)
        left = np.maximum(needed - made.sum(axis=0) + fossil, 0)
        made[[p.fleet in NEW_PLANT for p in self.plants]] *= np.minimum(
            ratio(left, fossil, otherwise=1.0), 1.25
        )
        spare = self._most - (made := np.minimum(made, self._most))
        made += spare * ratio(needed - made.sum(axis=0), spare.sum(axis=0), otherwise=0).clip(0, 1)
        return made * np.minimum(ratio(needed, made.sum(axis=0), otherwise=1.0), 1)

    @cached_property
    def fuel(self) -> Floats:
        """TBtu. The tranches that run in the base year have the fleet's observed efficiency."""
        fuel = self.generation * self._stacked("heat_rate")
        for fleet in NEW_PLANT:
            old = np.array([p.fleet == fleet and bool(np.any(p.standing)) for p in self.plants])
            if burnt := fuel[old, 0].sum():
                heat_rate = MMBTU_PER_MWH / self.planner.grid.efficiency(fleet)
                fuel[old] *= self.generation[old, 0].sum() * heat_rate / burnt
        return fuel

    @cached_property
    def co2(self) -> Floats:
        return self.fuel * np.array([[self.planner.co2_factor(p.technology)] for p in self.plants])

    @property
    def renewable_share(self) -> Floats:
        return self.of(self.generation, RENEWABLES) / self.generation.sum(axis=0)

    @cached_property
    def cost(self) -> Floats:
        """Dollars a MWh delivered: equation 5, with all plant at the year's capital cost."""
        costs = self.capacity * self._stacked("yearly_cost")
        costs += self.generation * self._stacked("running_cost")
        return (costs.sum(axis=0) + self.stranded_cost) / self._delivered

    @property
    def intensity(self) -> Floats:
        """Mt of CO2 for a TBtu delivered."""
        return self.co2.sum(axis=0) / self._delivered / MMBTU_PER_MWH

    @property
    def _delivered(self) -> Floats:
        return self.planner.paths.demand * self.planner.grid.delivered

    def shortfalls(self) -> Iterator[tuple[bool, str]]:
        """What could not be met, and why; each with whether the case is impossible."""
        found, paths, steps = self.solution, self.planner.paths, self.planner.steps
        years, demand = paths.years[steps], paths.demand[steps]
        limits = [f"build_limit[{fleet}]" for fleet in paths.build_limits]
        limits += [f"capacity[{fleet}]" for fleet in paths.ceilings]
        limits += [name for name in paths.values if name.startswith("LastBuildYear")]
        cause = f"under {', '.join(limits)}, NewCoalShare and Availability"
        if (unmet := found.unmet[0]) > _NEGLIGIBLE * demand[0]:
            yield (
                False,
                (
                    f"{unmet:.3g} TWh ({unmet / demand[0]:.1%}) of demand is unmet in {years[0]}, "
                    "and stands as `unmet` in power.csv. Check capacities, load blocks and "
                    "Availability"
                ),
            )
        for is_impossible, missing, what in (
            (True, found.unmet, "TWh of demand is unmet"),
            (True, found.renewables_missing, "TWh is lacking for the renewable_share"),
            (False, found.reserve_missing, "GW is lacking for the reserve margin"),
        ):
            if len(late := np.flatnonzero(missing[1:] > _NEGLIGIBLE * demand[1:]) + 1):
                why = f"too little may be built {cause}" if limits else "the paths do not allow it"
                yield is_impossible, f"{missing[late[0]]:.3g} {what} in {years[late[0]]}, as {why}"
        yield from (
            (False, f"{miss}, which is between the programme's steps") for miss in self._misses()
        )

    def _misses(self) -> Iterator[str]:
        """The worst of each kind, in the years that the programme does not see."""
        paths = self.planner.paths
        between = ~np.isin(np.arange(len(paths.years)), self.planner.steps)
        if (unmet := self.unmet * between).max() > _NEGLIGIBLE * paths.demand[0]:
            yield f"{unmet.max():.3g} TWh of demand is `unmet` in {paths.years[unmet.argmax()]}"
        if (target := paths.renewable_share) is not None:
            at = (short := np.nan_to_num(target - self.renewable_share) * between).argmax()
            if short[at] > _SHARE_MISSED:
                share = self.renewable_share[at]
                yield f"renewables make {share:.0%} and not {target[at]:.0%} in {paths.years[at]}"
