"""Projections for other programs: the IAMC's table, and WEPS+ restart variables."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from model.arrays import Floats, sum_by_group
from model.vocabulary import FUELS, INDUSTRY_NAMES
from studies.outlook.projection import Projection
from studies.outlook.tables import Cases
from studies.outlook.totals import Timeline, by_region, is_the_world
from studies.tables import stack
from targets.dataset import ENERGY_UNIT

_ENERGY = "Final Energy|Industry"
_CO2 = "Emissions|CO2|Energy|Demand|Industry"
_IAMC_GROUPS = ("Liquids", "Gases", "Coal", "Electricity", "Heat", "Renewables")
_RESTART_PARTS = {
    "QCLCCIN": ("coking", "CL"),
    "QLGFDIN": ("feedstock", "LG"),
    "QNGFDIN": ("feedstock", "NG"),
    "QOPFDIN": ("feedstock", "OP"),
}


def iamc_table(cases: Cases, model: str) -> pd.DataFrame:
    """A row for each case, region and variable, with the years across."""
    rows = []
    for case, projections in cases.items():
        regions = by_region(projections)
        if is_the_world(projections):
            regions["World"] = list(projections)
        for region, cells in regions.items():
            timeline = Timeline.of(cells)
            for variable, unit, values in _iamc_variables(timeline):
                labels = {"Model": model, "Scenario": case, "Region": region}
                by_year = dict(zip(timeline.years.tolist(), values, strict=True))
                rows.append(labels | {"Variable": variable, "Unit": unit} | by_year)
    table = pd.DataFrame(rows)
    return table[[*table.columns[:5], *sorted(table.columns[5:])]]


def _iamc_variables(timeline: Timeline) -> Iterator[tuple[str, str, Floats]]:
    use, co2 = sum_by_group(timeline.use), timeline.co2
    industries = np.array([INDUSTRY_NAMES.full_name(p.cell.industry) for p in timeline.projections])
    chosen = {"": np.ones(len(industries), dtype=bool)}
    chosen |= {f"|{name}": industries == name for name in industries}
    for suffix, cells in chosen.items():
        by_group = use[cells].sum(axis=0)
        yield _ENERGY + suffix, f"{ENERGY_UNIT}/yr", by_group.sum(axis=1)
        for group, values in zip(_IAMC_GROUPS, by_group.T, strict=True):
            yield f"{_ENERGY}{suffix}|{group}", f"{ENERGY_UNIT}/yr", values
        yield _CO2 + suffix, "Mt CO2/yr", co2[cells].sum(axis=0)


def restart_table(projections: Sequence[Projection]) -> pd.DataFrame:
    """Each fuel's quantity over a region's industries, and how many those are."""
    parts = []
    for region, cells in by_region(projections).items():
        timeline = Timeline.of(cells)
        use = timeline.use.sum(axis=0)
        variables = {f"Q{fuel}IN": values for fuel, values in zip(FUELS, use.T, strict=True)}
        for variable, (name, fuel) in _RESTART_PARTS.items():
            if any(name in each.special.rows for each in cells):
                variables[variable] = timeline.part(name).sum(axis=0)[:, FUELS.index(fuel)]
        parts += [
            {
                "variable": variable,
                "region": f"EIA_{region}",
                "year": timeline.years,
                "value": values,
                "unit": ENERGY_UNIT,
                "industries": len(cells),
            }
            for variable, values in variables.items()
        ]
    return stack(parts)
