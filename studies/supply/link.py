"""Demand and power together: a case's change in the cost of electricity goes back into prices."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from model.arrays import Floats, Integers
from model.notes import Note, Severity, whole_regions
from model.power import MMBTU_PER_MWH
from model.vocabulary import FUELS, POWER
from studies.parallel.engine import Progress
from studies.projection import REFERENCE, Case
from studies.projection.case import PricePath
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.tables import Cases, Timeline, by_region
from studies.supply.cases import PowerSystem
from studies.supply.electricity import Supply
from studies.supply.grid import ASSUMED, Grid, notes_on_assumptions
from targets.history import History, Series

_ELECTRICITY = FUELS.index("EL")
_MOST_ROUNDS = 8
_TOLERANCE = 0.005
"""Of the reference case's cost, in any year."""
_LEAST_COVERED = 0.6


@dataclass(frozen=True, eq=False)
class Linked:
    cases: Cases
    """With the cost of electricity in their prices."""
    supplies: Mapping[str, Mapping[str, Supply]]
    """By case and region."""
    price_changes: Mapping[str, Mapping[str, Floats]]
    """Dollars a MWh, by case, region and year."""
    notes: Sequence[Note]

    @property
    def intensities(self) -> dict[tuple[str, str], Series]:
        return {
            (case, region): Series(supply.planner.years, supply.intensity)
            for case, supplies in self.supplies.items()
            for region, supply in supplies.items()
        }


def link(
    grids: Mapping[str, Grid],
    plan: ProjectionPlan,
    projected: Cases,
    cases: Sequence[Case],
    project: Callable[[History, Case], Projection],
    progress: Progress | None,
) -> Linked:
    cells = {name: by_region(projections) for name, projections in projected.items()}
    supplies: dict[str, dict[str, Supply]] = {name: {} for name in projected}
    changes: dict[str, dict[str, Floats]] = {name: {} for name in projected}
    systems, notes = [], [*notes_on_assumptions(grids.values()), *_on_parameters(grids)]
    for region, grid in grids.items():
        years, usual = np.arange(grid.year, plan.to_year + 1), cells[REFERENCE.name][region]
        systems.append(PowerSystem(grid, plan, usual[0], _demand(grid, usual, years)))
        notes += _on_coverage(grid, usual)
    for number, system in enumerate(systems, start=1):
        region = system.grid.region
        for case in {REFERENCE.name: REFERENCE, **{case.name: case for case in cases}}.values():
            name, found = case.name, (system.reference, np.zeros(len(system.years)))
            if name != REFERENCE.name:
                cells[name][region], found = _agree(
                    system, case, cells[name][region], project, notes
                )
            supplies[name][region], changes[name][region] = found
            notes += system.notes(found[0], name)
        if progress:
            progress("Supplying electricity", number, len(systems))
    notes += _on_idle_scenarios(cases, supplies)
    linked = {name: [p for own in regions.values() for p in own] for name, regions in cells.items()}
    return Linked(linked, supplies, changes, notes)


def _agree(
    system: PowerSystem,
    case: Case,
    cells: list[Projection],
    project: Callable[[History, Case], Projection],
    notes: list[Note],
) -> tuple[list[Projection], tuple[Supply, Floats]]:
    """The cells, the supply of their demand, and the change in price that they saw."""
    grid, years, usual = system.grid, system.years, system.reference.cost
    supply, change = system.supply(case, _demand(grid, cells, years)), np.zeros(len(years))
    # A factor for electricity has put carbon in its price, which the cost is to replace.
    must_rerun = bool(cells[0].special.regional.co2_factor[_ELECTRICITY])
    for _ in range(_MOST_ROUNDS):
        if (
            not must_rerun
            and np.abs((supply.cost - usual - change) / usual)[1:].max(initial=0) < _TOLERANCE
        ):
            break
        change, must_rerun = (supply.cost - usual) * (years > years[0]), False
        path = PricePath({grid.region: Series(years, change / MMBTU_PER_MWH)}, "2015 USD")
        priced = replace(case, electricity_cost=path)
        cells = [project(each.history, priced) for each in cells]
        if not np.allclose(demand := _demand(grid, cells, years), supply.planner.paths.demand):
            supply = system.supply(case, demand)
    else:
        gap = np.abs(supply.cost - usual - change).max()
        text = (
            f"In '{case.name}', the price and the cost of {grid.region}'s electricity still differ "
            f"by {gap:.2g} dollars a MWh after {_MOST_ROUNDS} rounds."
        )
        notes.append(Note(text, "Power and demand disagree", Severity.WARNING))
    if change.any() and any(np.isnan(p.cell.fuel_prices[0, _ELECTRICITY]) for p in cells):
        text = f"The cost of power misses the cells of {grid.region} with no price of electricity."
        notes.append(Note(text, ASSUMED, cells=whole_regions([grid.region])))
    return cells, (supply, change)


def use_in(cells: Sequence[Projection], years: Integers) -> Floats:
    """TBtu by cell, year and fuel."""
    timeline = Timeline.of(cells, with_history=True)
    return timeline.use[:, np.searchsorted(timeline.years, years)]


def _demand(grid: Grid, cells: Sequence[Projection], years: Integers) -> Floats:
    """Losses, own use, net exports and users outside the run keep their base year's share."""
    used = use_in(cells, years)[..., _ELECTRICITY].sum(axis=0)
    growth = np.maximum(used / used[0], 1e-6) if used[0] > 0 else np.ones(len(years))
    return grid.total(years[:1]) * growth


def _on_coverage(grid: Grid, cells: Sequence[Projection]) -> list[Note]:
    year = np.array([grid.year])
    covered = use_in(cells, year)[..., _ELECTRICITY].sum() / MMBTU_PER_MWH / grid.total(year)[0]
    if _LEAST_COVERED <= covered <= 1 / _LEAST_COVERED:
        return []
    text = (
        f"The cells of {grid.region} use {covered:.0%} of its generation in {grid.year}, yet all "
        "of it is taken to grow as their use does."
    )
    return [Note(text, "Demand for power", Severity.WARNING, cells=whole_regions([grid.region]))]


def _on_idle_scenarios(
    cases: Sequence[Case], supplies: Mapping[str, Mapping[str, Supply]]
) -> list[Note]:
    def changes_power(name: str) -> bool:
        pairs = zip(supplies[name].values(), supplies[REFERENCE.name].values(), strict=True)
        return not all(np.allclose(own.cost, usual.cost) for own, usual in pairs)

    return [
        Note(
            f"'{case.name}' changes no region's power.",
            "Scenarios without effect",
            Severity.WARNING,
        )
        for case in cases
        if case.scenario and any(POWER in row.industries for row in case.scenario.changes)
        if not changes_power(case.name)
    ]


def _on_parameters(grids: Mapping[str, Grid]) -> list[Note]:
    if not (unfitted := [r for r, grid in grids.items() if not grid.params.given(r, POWER)]):
        return []
    text = (
        f"Power is not calibrated in {', '.join(unfitted)}, so even the base year's coal and gas "
        "may be far out. Fit with --sector all, and give the result as --params."
    )
    return [Note(text, ASSUMED, Severity.WARNING, cells=whole_regions(unfitted))]
