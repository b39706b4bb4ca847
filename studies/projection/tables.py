"""Projections as the tables that users get."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers, ratio, sum_by_result_group, with_hydrogen
from model.interface import VINTAGES
from model.sectors import INDUSTRY
from model.vocabulary import FUELS, GROUPS, PROCESSES, REGIONS, RESULT_FUELS, RESULT_GROUPS
from studies.projection.market import price_unit
from studies.projection.plan import Projection
from studies.tables import stack
from targets.history import Series

Cases = Mapping[str, Sequence[Projection]]
"""The same cells' projections, by the name of the case."""

ALL = "all"
"""The label of a sum."""


def chosen(cases: Cases) -> Sequence[Projection]:
    """The first case after the reference, if there is one."""
    return list(cases.values())[:2][-1]


def projection_table(projections: Sequence[Projection]) -> pd.DataFrame:
    return stack([_by_fuel(each) for each in projections])


def _by_fuel(projection: Projection) -> dict[str, Any]:
    """Every fuel that the cell has used or comes to use."""
    use = projection.outcome.by_fuel
    shown = (with_hydrogen(projection.history.use) != 0).any(axis=0) | use.any(axis=0)
    return _long(projection, "fuel", np.array(RESULT_FUELS)[shown], value=use[:, shown])


def _long(projection: Projection, label: str, names: Any, **columns: Floats) -> dict[str, Any]:
    """From arrays by year and name to the columns of a long table."""
    years = projection.cell.years
    return {
        "region": projection.cell.region,
        "industry": projection.cell.industry,
        label: np.repeat(names, len(years)),
        "year": np.tile(years, len(names)),
        **{name: values.T.ravel() for name, values in columns.items()},
    }


def summary_table(cases: Cases) -> pd.DataFrame:
    return stack([_summary(name, each) for name, case in cases.items() for each in case])


def _summary(case: str, projection: Projection) -> dict[str, Any]:
    cell, energy = projection.cell, projection.outcome.energy
    return {
        "case": case,
        "region": cell.region,
        "industry": cell.industry,
        "year": cell.years,
        "energy": energy,
        "output": cell.output,
        "output_unit": projection.history.output_unit,
        "intensity": ratio(energy, cell.output, otherwise=np.nan),
        "co2": projection.co2(projection.outcome),
    }


def case_table(cases: Cases) -> pd.DataFrame:
    """By fuel group, with sums. All rows have the same years, and each case the first's rows."""
    timelines = [Timeline.of(projections) for projections in cases.values()]
    cells, years = [each.history.key for each in timelines[0].projections], timelines[0].years
    members: dict[tuple[str, str], list[int]] = {}
    for position, (region, industry) in enumerate(cells):
        for label in product((region, ALL), (industry, ALL)):
            members.setdefault(label, []).append(position)
    labels = sorted(members, key=lambda label: (label[0] == ALL, label[1] == ALL))
    by_group = sum_by_result_group(np.array([[each.use, each.co2_by_fuel] for each in timelines]))
    with_total = np.concatenate([by_group, by_group.sum(axis=-1, keepdims=True)], axis=-1)
    sums = np.stack([with_total[:, :, members[label]].sum(axis=2) for label in labels])
    fuels, parts = np.array([*RESULT_GROUPS, ALL]), []
    for number, case in enumerate(cases):
        at, fuel = np.nonzero(sums[:, [0, number], 0].any(axis=(1, 2)) | (fuels == ALL))
        regions, industries = np.array(labels)[at].T
        parts.append(
            {
                "case": case,
                "region": np.repeat(regions, len(years)),
                "industry": np.repeat(industries, len(years)),
                "fuel": np.repeat(fuels[fuel], len(years)),
                "year": np.tile(years, len(at)),
                "energy": sums[at, number, 0, :, fuel].ravel(),
                "co2": sums[at, number, 1, :, fuel].ravel(),
            }
        )
    return stack(parts)


def energy_by_vintage(projection: Projection) -> Floats:
    """What the rules add or take away is shared among the vintages in proportion."""
    assert projection.vintages is not None
    before = projection.vintages.use.sum(axis=2)
    shares = ratio(before, before.sum(axis=1, keepdims=True), otherwise=0.0)
    return shares * projection.outcome.energy[:, None]


def vintage_table(projections: Sequence[Projection]) -> pd.DataFrame | None:
    parts = []
    for each in projections:
        if vintages := each.vintages:
            energy = energy_by_vintage(each)
            columns = {
                "value": np.column_stack([energy, np.zeros(len(energy))]),
                "capacity": np.column_stack([vintages.capacity, vintages.idle]),
            }
            parts.append(_long(each, "vintage", (*VINTAGES, "idle"), **columns))
    return stack(parts) if parts else None


def fleet_table(cases: Cases) -> pd.DataFrame | None:
    parts = []
    for case, projections in cases.items():
        for each in projections:
            if counts := each.model.fleet(each.values, cell := each.cell):
                labels = {"case": case, "region": cell.region, "industry": cell.industry}
                parts.append({**labels, "year": cell.years, **counts})
    return stack(parts) if parts else None


def use_table(projections: Sequence[Projection]) -> pd.DataFrame | None:
    parts = []
    for each in projections:
        for name, part in each.outcome.parts.items():
            if (used := part.any(axis=0)).any():
                fuels = np.array(FUELS)[used]
                columns = _long(each, "fuel", fuels, value=part[:, used])
                parts.append(columns | {"use": name})
    return stack(parts) if parts else None


def driver_table(projections: Sequence[Projection], price_units: Mapping[str, str]) -> pd.DataFrame:
    return stack(
        [
            {
                "region": each.cell.region,
                "industry": each.cell.industry,
                "driver": driver,
                "year": each.cell.years,
                "value": values,
                "unit": unit,
                "source": _sources(each.cell.years, values, given),
            }
            for each in projections
            for driver, values, unit, given in _drivers(each, price_units)
        ]
    )


def _drivers(
    projection: Projection, price_units: Mapping[str, str]
) -> Iterator[tuple[str, Floats, str, Series | None]]:
    history, cell = projection.history, projection.cell
    yield "output", cell.output, history.output_unit, history.output
    prices = dict(zip((*FUELS, *GROUPS), (*cell.fuel_prices.T, *cell.group_prices.T), strict=True))
    for label, given in history.prices.items():
        yield f"price[{label}]", prices[label], price_units[cell.region], given
    for group in projection.drivers.extended.default_prices:
        yield f"price[{group}]", prices[group], price_unit(projection.drivers.extended), None
    shares = projection.drivers.extended.process_shares
    for process in (process for process in PROCESSES if process in shares):
        known = history.process_shares.get(process)
        yield f"share[{process}]", shares[process].at(cell.years), "fraction", known


def _sources(years: Integers, values: Floats, given: Series | None) -> Any:
    if given is None:
        return "extended"
    outside = (years < given.years[0]) | (years > given.years[-1])
    changed = ~np.isclose(values, given.at(years), rtol=1e-12, atol=0)
    conditions = [outside, changed, np.isin(years, given.years)]
    return np.select(conditions, ["extended", "adjusted", "given"], "interpolated")


_PARTS = ("feedstock", "coking")


@dataclass(frozen=True, eq=False)
class Timeline:
    """History up to each cell's base year, with its gaps interpolated, and then its projection."""

    projections: Sequence[Projection]
    years: Integers

    @classmethod
    def of(cls, projections: Sequence[Projection], *, with_history: bool = False) -> "Timeline":
        """From the earliest base year, or as early as can be; never before a cell's history."""
        first = max(int(each.history.observed_years[0]) for each in projections)
        if not with_history:
            first = max(first, min(int(each.cell.years[0]) for each in projections))
        return cls(projections, np.arange(first, projections[0].cell.years[-1] + 1))

    @cached_property
    def use(self) -> Floats:
        """TBtu by cell, year and fuel, with hydrogen last."""
        return self._joined(lambda p: p.history.use_in(p.history.observed_years), None)

    def part(self, name: str) -> Floats:
        """TBtu of `feedstock` or `coking`, by cell, year and fuel."""

        def observed(projection: Projection) -> Floats:
            years = projection.history.observed_years
            return projection.special.observed_rows(name, years)

        return self._joined(observed, name)

    @property
    def co2(self) -> Floats:
        """Million tonnes by cell and year."""
        return self.co2_by_fuel.sum(axis=2)

    @cached_property
    def co2_by_fuel(self) -> Floats:
        """Hydrogen emits none where it is burnt."""
        burnt = np.stack([self.use, *map(self.part, _PARTS)], axis=1)[..., : len(FUELS)]
        emitted = [
            each.special.co2(use, dict(zip(_PARTS, parts, strict=True)))
            for each, (use, *parts) in zip(self.projections, burnt, strict=True)
        ]
        return with_hydrogen(np.array(emitted))

    def _joined(self, observed: Callable[[Projection], Floats], part: str | None) -> Floats:
        joined = np.zeros((len(self.projections), len(self.years), len(RESULT_FUELS)))
        for row, each in zip(joined, self.projections, strict=True):
            if part and part not in each.special.rows:
                continue
            past = each.history.observed_years < each.cell.years[0]
            years = np.concatenate([each.history.observed_years[past], each.cell.years])
            ahead = with_hydrogen(each.outcome.parts[part]) if part else each.outcome.by_fuel
            values = np.concatenate([with_hydrogen(observed(each)[past]), ahead])
            for fuel in np.flatnonzero(values.any(axis=0)):
                row[:, fuel] = np.interp(self.years, years, values[:, fuel])
        return joined


def by_region(projections: Sequence[Projection]) -> dict[str, list[Projection]]:
    regions: dict[str, list[Projection]] = {}
    for each in projections:
        regions.setdefault(each.cell.region, []).append(each)
    return regions


def is_the_world(projections: Sequence[Projection]) -> bool:
    """Whether these are all regions, each with every member of the sectors that are there."""
    sectors = {each.history.sector for each in projections} or {INDUSTRY}
    everything = {(r, member) for r in REGIONS for sector in sectors for member in sector.members}
    return {each.history.key for each in projections} == everything
