"""Projections for other programs: the IAMC's tables, and WEPS+ restart variables."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from model.arrays import Floats, sum_by_result_group
from model.errors import InputError
from model.sectors import INDUSTRY, SECTOR_OF
from model.vocabulary import (
    FUELS,
    FUELS_OF_GROUP,
    GROUP_NAMES,
    H2,
    HYDROGEN,
    INDUSTRY_NAMES,
    RESULT_FUELS,
    RESULT_GROUPS,
)
from studies.projection.plan import Projection
from studies.projection.tables import Cases, Timeline, by_region, is_the_world
from studies.tables import stack
from targets.dataset import ENERGY_UNIT, WORLD
from targets.units import JOULES_PER_BTU

_ENERGY = "Final Energy"
_CO2 = "Emissions|CO2|Energy|Demand"
_IAMC_GROUPS = {group: GROUP_NAMES.full_name(group) for group in RESULT_GROUPS}
_IAMC_GROUPS |= {"petroleum": "Liquids", "gas": "Gases", HYDROGEN: "Hydrogen"}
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
            regions[WORLD] = list(projections)
        for region, cells in regions.items():
            timeline = Timeline.of(cells)
            for variable, unit, values in _iamc_variables(timeline):
                labels = {"Model": model, "Scenario": case, "Region": region}
                by_year = dict(zip(timeline.years.tolist(), values, strict=True))
                rows.append(labels | {"Variable": variable, "Unit": unit} | by_year)
    table = pd.DataFrame(rows)
    return table[[*table.columns[:5], *sorted(table.columns[5:])]]


def _iamc_variables(timeline: Timeline) -> Iterator[tuple[str, str, Floats]]:
    use, co2 = sum_by_result_group(timeline.use), timeline.co2
    cells_under: dict[str, list[int]] = {}
    for index, each in enumerate(timeline.projections):
        sector, member = each.history.sector.iamc_name, INDUSTRY_NAMES.full_name(each.cell.industry)
        for name in (sector, f"{sector}|{member}"):
            cells_under.setdefault(name, []).append(index)
    for name, cells in cells_under.items():
        by_group = use[cells].sum(axis=0)
        yield f"{_ENERGY}|{name}", f"{ENERGY_UNIT}/yr", by_group.sum(axis=1)
        for group, values in zip(RESULT_GROUPS, by_group.T, strict=True):
            if group != HYDROGEN or values.any():
                yield f"{_ENERGY}|{name}|{_IAMC_GROUPS[group]}", f"{ENERGY_UNIT}/yr", values
        yield f"{_CO2}|{name}", "Mt CO2/yr", co2[cells].sum(axis=0)


def restart_table(projections: Sequence[Projection]) -> pd.DataFrame:
    """Each fuel's quantity over a region's industries, and how many those are."""
    projections = [each for each in projections if each.history.sector is INDUSTRY]
    if not projections:
        raise InputError("--format restart holds industry's variables, and no industry is chosen.")
    parts = []
    for region, cells in by_region(projections).items():
        timeline = Timeline.of(cells)
        use = timeline.use.sum(axis=0)
        variables = {
            f"Q{fuel}IN": values
            for fuel, values in zip(RESULT_FUELS, use.T, strict=True)
            if fuel != H2 or values.any()
        }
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


# Each total has one kind of part directly under it, so that its parts add up to it: fuels for
# energy, and industries for CO2. An industry's energy therefore appears by fuel, without a total.


NOTE = (
    "iamc_common.csv leaves out refining and extraction (with any other mining in it), which are "
    "energy supply, and has agriculture and feedstocks apart from industry. "
    "Feedstocks that the dataset does not mark stay in industry."
)

_EJ_PER_TBTU = JOULES_PER_BTU * 1e12 / 1e18
_ENERGY_SUPPLY = ("refining", "extraction")
_OTHER_SECTOR = "Other Sector"
_CARRIERS = {
    "Electricity": ("EL",),
    "Gases": ("NG",),
    "Heat": ("HT",),
    "Hydrogen": (H2,),
    "Liquids": FUELS_OF_GROUP["petroleum"],
    "Solids": ("CL", "BM"),
    "Solids|Biomass": ("BM",),
    "Solids|Coal": ("CL",),
    "Other": (),  # every fuel that no other carrier names
}
# The definitions have these three for a whole sector only.
_CARRIERS_OF_SECTOR = _CARRIERS | {
    "Geothermal": ("GT",),
    "Solar": ("SL",),
    "Waste": ("WS",),
}
_WITH_LIQUID_BIOMASS = {
    "Liquids": (*FUELS_OF_GROUP["petroleum"], "BM"),
    "Liquids|Biomass": ("BM",),
    "Liquids|Oil": FUELS_OF_GROUP["petroleum"],
    "Solids": ("CL",),
    "Solids|Biomass": (),
}
_SEQUESTERED = np.equal(RESULT_FUELS, "SP")

Row = tuple[str, str, Floats]
Carriers = Mapping[str, Sequence[str]]


def iamc_common_table(cases: Cases, model: str, *, with_world: bool) -> pd.DataFrame:
    """A row for each case, region and variable that is not all zero, with the years across."""
    rows = []
    for case, projections in cases.items():
        timeline = Timeline.of(projections)
        regions = np.array([each.cell.region for each in projections])
        places = {str(region): regions == region for region in dict.fromkeys(regions)}
        places |= {WORLD: np.ones(len(regions), dtype=bool)} if with_world else {}
        by_cell = list(_variables(timeline))
        rows += [
            (model, case, place, variable, unit, *values[cells].sum(axis=0))
            for place, cells in places.items()
            for variable, unit, values in by_cell
            if values[cells].any()
        ]
    labels = ["Model", "Scenario", "Region", "Variable", "Unit"]
    return pd.DataFrame(rows, columns=[*labels, *timeline.years.tolist()])


def _variables(timeline: Timeline) -> Iterator[Row]:
    """Each with what every cell adds to it, by cell and year."""
    industries = np.array([each.cell.industry for each in timeline.projections])[:, None]
    farming, final = industries == "agriculture", ~np.isin(industries, _ENERGY_SUPPLY)
    sectors = {
        sector: np.isin(industries, sector.members) & final & ~farming
        for sector in dict.fromkeys(SECTOR_OF[name] for name in industries[:, 0])
    }
    subsectors = np.array(
        [[SECTOR_OF[name].iamc_subsectors.get(name, _OTHER_SECTOR)] for name in industries[:, 0]]
    )
    non_energy = np.where(_SEQUESTERED, timeline.use, timeline.part("feedstock"))
    energy = timeline.use - non_energy

    def with_total(name: str, use: Floats, carriers: Carriers) -> Iterator[Row]:
        yield f"{_ENERGY}|{name}", "EJ/yr", use.sum(axis=2) * _EJ_PER_TBTU
        yield from _by_carrier(name, use, carriers)

    for sector, cells in sectors.items():
        carriers = _CARRIERS_OF_SECTOR | (_WITH_LIQUID_BIOMASS if sector.is_biomass_liquid else {})
        yield from with_total(sector.iamc_name, energy * cells[..., None], carriers)
    yield from with_total("Agriculture", energy * farming[..., None], _CARRIERS)
    yield from with_total("Non-Energy Use", non_energy * final[..., None], _CARRIERS)
    divided = {sector: cells for sector, cells in sectors.items() if sector.iamc_subsectors}
    for (sector, cells), name in product(divided.items(), np.unique(subsectors)):
        use = energy * (cells & (subsectors == name))[..., None]
        yield from _by_carrier(f"{sector.iamc_name}|{name}", use, _CARRIERS)

    yield f"{_CO2}|AFOFI", "Mt CO2/yr", timeline.co2 * farming
    emitters = np.where(industries == "paper", _OTHER_SECTOR, subsectors)  # it has no variable
    for sector, cells in sectors.items():
        variable, co2 = f"{_CO2}|{sector.iamc_name}", timeline.co2 * cells
        yield variable, "Mt CO2/yr", co2
        for name in np.unique(emitters) if sector in divided else ():
            yield f"{variable}|{name}", "Mt CO2/yr", co2 * (emitters == name)


def _by_carrier(sector: str, use: Floats, carriers: Carriers) -> Iterator[Row]:
    named = {fuel for fuels in carriers.values() for fuel in fuels}
    other = [fuel for fuel in FUELS if fuel not in named]
    for carrier, fuels in {**carriers, "Other": other}.items():
        values = use[..., np.isin(RESULT_FUELS, fuels)].sum(axis=2) * _EJ_PER_TBTU
        yield f"{_ENERGY}|{sector}|{carrier}", "EJ/yr", values
