"""The UN Energy Statistics Database, to consumption, breaks, totals and refinery throughput."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from targets import units
from targets.dataset import ENERGY_UNIT, TONNES_UNIT
from targets.importers.steps.breaks import reporting_breaks
from targets.importers.steps.ledger import Key
from targets.importers.steps.log import (
    LEFT_EMPTY,
    NEGLIGIBLE_SHARE,
    Imported,
    ImportLog,
    Progress,
    rows_with_unknown,
)
from targets.importers.steps.places import SUCCESSORS, place_names
from targets.importers.steps.regional import (
    complete_sums,
    no_sums,
    region_of,
    sum_to_regions,
    without_negatives,
)
from targets.importers.un import codes
from targets.importers.un.checks import (
    log_labels,
    measure_unknown_labels,
    note_incomplete_sums,
    places_and_years,
)
from targets.importers.un.codes import COMMODITIES
from targets.importers.un.energy import EnergyTable
from targets.importers.un.reader import THROUGHPUT, ObservationReader
from targets.importers.un.sectors import sector_parts, supply_parts
from targets.importers.un.sums import INDUSTRIAL, SERIES, country_totals, industrial_parts
from targets.sectors import beyond_industry, members_to_import
from targets.selection import NameList

_WANTED = "energy use of an industry"
TBTU_PER_TJ = units.energy("TJ").factor


def read_un(
    paths: Sequence[Path],
    log: ImportLog,
    *,
    keep_countries: bool,
    progress: Progress | None,
    sector: NameList | None = None,
) -> Imported:
    members = members_to_import(sector)
    all_sectors = beyond_industry(members)
    reader = ObservationReader(log, all_sectors=all_sectors)
    for done, path in enumerate(paths, start=1):
        reader.read(path)
        if progress:
            progress("Reading files", done, len(paths))
    read = reader.table()
    if (
        not read
        or (has_unknown := rows_with_unknown(read.values, "commodity", "transaction")).all()
    ):
        raise log.nothing_usable(paths, _WANTED)
    is_blend = read.values.index.isin(codes.BLENDED_IN, level="commodity") & ~has_unknown
    is_loss = read.values.index.isin([codes.LOSSES], level="transaction") & ~has_unknown
    energy = _without_repeated_coals(read.only(~(has_unknown | is_blend | is_loss)), log)
    parts = pd.concat(
        [industrial_parts(energy), *sector_parts(energy, read.only(is_blend), members)]
    )
    parts = parts[parts.index.isin(members, level="industry")]
    totals, sizes = country_totals(energy)
    measure_unknown_labels(read.only(has_unknown), parts, sizes, members, log)
    note_incomplete_sums(energy, parts, members, log)

    reported = energy.listed.groupby(level="place").any()

    ended = _ended_territories(reported, log, keep_countries)

    def summed(rows: pd.DataFrame, *series: str, sizes: pd.DataFrame | None = None) -> pd.DataFrame:
        has_ended = ended.loc[rows.index.get_level_values("place")].to_numpy()
        rows = rows.mask(has_ended & rows.notna().any(axis="columns").to_numpy()[:, None], 0.0)
        return sum_countries(
            rows, series, reported, log, keep_countries=keep_countries, sizes=sizes
        )

    parts *= TBTU_PER_TJ
    consumption = _years_with_use(summed(parts, *SERIES))
    throughput = _throughput(energy, keep_countries)
    throughput = throughput[throughput.index.isin(members, level="industry")]
    output = _years_with_use(summed(throughput, "industry"))
    if not energy.has(codes.SUPPLY, codes.FINAL_ENERGY).any(axis=None):
        totals = totals[:0]
        log.note(
            "There is no total energy supply (GA), and so no balance totals, which benchmarking "
            "needs."
        )
    totals = summed(totals * TBTU_PER_TJ, "fuel", sizes=sizes * TBTU_PER_TJ)
    totals = totals[totals.groupby(["region", "fuel"])["value"].transform("max") > 0]
    totals = totals.assign(source="balance")
    if all_sectors:
        supply = supply_parts(energy, read.only(is_loss)) * TBTU_PER_TJ
        totals = pd.concat([totals, summed(supply, "source", "fuel")], ignore_index=True)
    tables = {
        "consumption": consumption.assign(unit=ENERGY_UNIT),
        "output": output.assign(unit=TONNES_UNIT, basis="UN throughput"),
        "totals": totals.assign(unit=ENERGY_UNIT, heat_basis="net"),
        "breaks": reporting_breaks(parts, consumption, log, keep_countries=keep_countries),
    }
    log_labels(read, parts, members, has_totals=len(totals) > 0, log=log)
    if not any(map(len, tables.values())):
        raise log.nothing_usable(paths, _WANTED)
    unused = {"consumption": _unused(energy, consumption, keep_countries)}
    return Imported(tables, log, unused, ("un", "countries") if keep_countries else ("un",))


def _without_repeated_coals(energy: EnergyTable, log: ImportLog) -> EnergyTable:
    energy, from_kinds = energy.without_repeated_coals()
    counted = from_kinds.index.isin([*INDUSTRIAL, codes.SUPPLY], level="transaction")
    if cases := places_and_years(from_kinds[counted], log):
        log.note(
            f"Hard or brown coal has no total for {cases}, so its kinds were summed. Their heat "
            "values are standard ones, and the sum is too low if a kind is missing."
        )
    return energy


def _of_region(table: pd.DataFrame, keep_countries: bool) -> pd.DataFrame:
    """Each place's row replaced by the sum of its region's."""
    regions = [region_of(place, keep_countries=keep_countries) or "" for place in table.index]
    return table.groupby(np.array(regions)).transform("sum")


def _ended_territories(
    reported: pd.DataFrame, log: ImportLog, keep_countries: bool
) -> pd.DataFrame:
    """By place and year, where a territory has no rows as it is in France's, so is not missing."""
    is_later = reported.columns.to_numpy(dtype=int) > codes.LAST_YEAR_APART
    in_france = np.outer(reported.index.isin(codes.PART_OF_FRANCE), is_later)
    ended = ~reported & in_france & (_of_region(reported, keep_countries) > 0)
    if names := place_names(ended.index[ended.any(axis="columns")], log):
        log.note(
            f"The UN has no figures of their own for {names} after {codes.LAST_YEAR_APART}. Their "
            "regions' sums go on without them."
        )
    return ended


def _throughput(energy: EnergyTable, keep_countries: bool) -> pd.DataFrame:
    """Mt. A year without it is zero only if the country had next to no crude oil either."""
    runs = complete_sums(energy.amount(THROUGHPUT) / 1000, ["place"])
    has = energy.has(THROUGHPUT).groupby(level="place").any()
    reported = energy.reported.groupby(level="place").any()
    supply = energy.amount(codes.SUPPLY).where(energy.is_of([codes.CRUDE_OIL]), 0.0).clip(lower=0)
    crude = supply.groupby(level="place").sum() / float(COMMODITIES[codes.CRUDE_OIL]["heat_value"])
    has_refined = has.any(axis="columns")
    # The throughput that may be missing is at most the supply.
    most_missing = (crude / 1000).mask(has, 0.0).mul(has_refined, axis="index")
    largest_negligible = NEGLIGIBLE_SHARE * _of_region(runs, keep_countries)
    is_negligible = _of_region(most_missing, keep_countries) <= largest_negligible
    by_place = runs.where(reported & (is_negligible | (most_missing == 0)))
    by_place = by_place[has_refined | ((crude == 0).all(axis="columns") & bool(has_refined.any()))]
    index = pd.MultiIndex.from_product([by_place.index, ["refining"]], names=["place", "industry"])
    return by_place.set_axis(index)


def _years_with_use(table: pd.DataFrame) -> pd.DataFrame:
    """An industry that is zero in all fuels was not reported apart, so that year is missing."""
    keys = [name for name in ("region", *SERIES) if name in table]
    cell = [table["region"], table["industry"]]
    is_used = (table["value"] != 0).groupby([*cell, table["year"]]).transform("any")
    years = table["year"].where(is_used).groupby(cell)
    inside = table["year"].between(years.transform("min"), years.transform("max"))
    has_series = (table["value"] != 0).groupby([table[key] for key in keys]).transform("any")
    return table.assign(value=table["value"].where(is_used))[inside & has_series]


def _unused(energy: EnergyTable, consumption: pd.DataFrame, keep_countries: bool) -> set[Key]:
    """In the cells that are brought, the fuels whose subtotals show that an absent row is zero."""
    has_subtotal = energy.has(codes.FINAL_ENERGY, codes.INDUSTRY).any(axis="columns")
    fuels = {
        (region_of(place, keep_countries=keep_countries), COMMODITIES[commodity]["fuel"])
        for place, commodity in energy.pairs[has_subtotal.to_numpy()]
    }
    cells = set(zip(consumption["region"], consumption["industry"], strict=True))
    return {(*cell, fuel, "fuel") for cell in cells for region, fuel in fuels if region == cell[0]}


def sum_countries(
    parts: pd.DataFrame,
    series: Sequence[str],
    reported: pd.DataFrame,
    log: ImportLog,
    *,
    keep_countries: bool,
    sizes: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """As `sum_to_regions`, for a source that leaves out what is zero.

    `reported` has each place's years. A part that is known in no year empties its sum, unless
    `sizes`, which has the rows of `parts`, shows that it is negligible.
    """
    if parts.empty:
        return no_sums(series)
    never_known = parts.isna().all(axis="columns").to_numpy()
    filled = pd.concat([parts[~never_known], _zeros_of_related_states(parts, series, reported)])
    table = sum_to_regions(filled, series, log, keep_countries=keep_countries)
    for at in np.flatnonzero(never_known).tolist():
        labels = dict(zip(parts.index.names, parts.index[at], strict=True))
        region = region_of(labels["place"], keep_countries=keep_countries)
        rows = (table[["region", *series]] == [region, *map(labels.get, series)]).all(axis=1)
        size = np.inf if sizes is None else sizes.iloc[at].max()
        table.loc[rows & (size > NEGLIGIBLE_SHARE * table["value"]), "value"] = np.nan
        if region:
            key = region, log.label("place", labels["place"]), labels[series[0]], LEFT_EMPTY
            years = reported.columns[reported.loc[labels["place"]].to_numpy()]
            log.gaps.setdefault(key, set()).update(years.tolist())
    _drop_gaps_outside_regions_years(reported, log, keep_countries)
    return without_negatives(table, series, log)


def _drop_gaps_outside_regions_years(
    reported: pd.DataFrame, log: ImportLog, keep_countries: bool
) -> None:
    """A year before or after all of a region's figures is no gap: another file brought it."""
    regions = [region_of(place, keep_countries=keep_countries) or "" for place in reported.index]
    by_region = reported.groupby(np.array(regions)).any()
    spans = by_region.cummax(axis="columns") & by_region.iloc[:, ::-1].cummax(axis="columns")
    for key, years in list(log.gaps.items()):
        years &= set(spans.columns[spans.loc[key[0]].to_numpy()])
        if not years:
            del log.gaps[key]


def _zeros_of_related_states(
    parts: pd.DataFrame, series: Sequence[str], reported: pd.DataFrame
) -> pd.DataFrame:
    """Where a state has a series and its successor has none, that is zero and not a gap."""
    labels = parts.index.to_frame(index=False)
    lacking = [labels[:0]]
    for state, successors in SUCCESSORS.items():
        if len(members := sorted({state, *successors}.intersection(reported.index))) > 1:
            shared = labels[labels["place"].isin(members)].drop_duplicates(list(series))
            lacking += [shared.assign(place=place) for place in members]
    keys = ["place", *series]
    new = pd.concat([labels, *lacking]).drop_duplicates(keys)[len(labels.drop_duplicates(keys)) :]
    zeros = np.where(reported.loc[new["place"]], 0.0, np.nan)
    return pd.DataFrame(zeros, pd.MultiIndex.from_frame(new), parts.columns)
