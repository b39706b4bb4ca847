"""Sum the flows and products of a balance: to any series, and to all-sector totals."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from targets.dataset import ENERGY_UNIT
from targets.importers.iea import flows
from targets.importers.iea.balance import Balance
from targets.importers.iea.flows import FLOWS, GROUP, PRODUCTS
from targets.importers.steps.labels import grouped_sets
from targets.importers.steps.ledger import INAPPLICABLE, Key
from targets.importers.steps.log import ImportLog, is_unknown, listing
from targets.importers.steps.places import absent_countries, place_names, place_with_code
from targets.importers.steps.regional import no_sums, region_of, sum_to_regions, without_negatives

# A balance without any of these is an extract of industry, and has no total of all sectors.
_FINAL_BEYOND_INDUSTRY = {flows.FINAL, "TOTTRANS", "ROAD", "TOTOTHER", "RESIDENT", "COMMPUB"}
_BEYOND_INDUSTRY = {*_FINAL_BEYOND_INDUSTRY, "MAINELEC", "POWERHEAT"}
_FOSSIL_USES = {*flows.USES, *flows.BUNKERS}
_GROUPS_TOTALLED = (*flows.FOSSIL_GROUPS, "electricity")


def signed_parts(parts: pd.DataFrame, labels: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """The parts as consumption. `labels` gives each one's place, flow, product and series."""
    parts = parts.set_axis(pd.MultiIndex.from_frame(labels))
    if parts.empty:
        return parts
    # Inapplicable and "if no detail" values count as zero where the series has other figures.
    values = parts.to_numpy(copy=True)
    inapplicable = values == INAPPLICABLE
    values[inapplicable] = np.nan
    lacks_detail = parts.index.isin(flows.WITHOUT_DETAIL, level="product")[:, np.newaxis]
    if (is_no_gap := np.isnan(values) & (inapplicable | lacks_detail)).any():
        known = pd.DataFrame(~np.isnan(values), parts.index)
        values[is_no_gap & known.groupby(level=["place", *series]).transform("any").to_numpy()] = 0
    signs = np.array([flows.sign(flow) for flow in labels["flow"]])
    return pd.DataFrame(values * signs[:, np.newaxis], parts.index, parts.columns)


def net_use(
    parts: pd.DataFrame, series: Sequence[str], log: ImportLog, *, keep_countries: bool
) -> pd.DataFrame:
    """The sums of `signed_parts` by region, none of them below zero."""
    if parts.empty:
        return no_sums(series)
    table = sum_to_regions(parts, series, log, keep_countries=keep_countries)
    return without_negatives(table, series, log, name_lowest=True)


def rows_in_totals(balance: Balance) -> set[Key]:
    """The rows that make each fuel group's consumption in all sectors, as EIA defines it."""
    by_product = grouped_sets(((place, product), flow) for place, flow, product in balance.listed)
    by_group = grouped_sets(((place, GROUP[code]), flow) for place, flow, code in balance.listed)
    supplied = {place for (place, _), held in by_group.items() if flows.SUPPLY in held}
    whole = {place for (place, _), held in by_group.items() if held & _BEYOND_INDUSTRY}

    @cache
    def uses_of(place: str, product: str) -> set[str]:
        """Those of the product, of its subtotals and of its parts."""
        parts = (code for code in PRODUCTS.rows if product in PRODUCTS.above(code))
        related = (product, *PRODUCTS.above(product), *parts)
        held = {flow for code in related for flow in by_product.get((place, code), ())}
        return held & (flows.ELECTRICITY_USES if product == flows.ELECTRICITY else _FOSSIL_USES)

    def counts(place: str, flow: str, product: str) -> bool:
        group = GROUP[product]
        if group in flows.FOSSIL_GROUPS and place in supplied:
            has_supply = flows.SUPPLY in by_group[place, group]
            return has_supply and (flow == flows.SUPPLY or flow in flows.BUNKERS)
        if group not in _GROUPS_TOTALLED or place not in whole:
            return False
        if group == "electricity" and not by_group[place, group] & _FINAL_BEYOND_INDUSTRY:
            return False
        uses = uses_of(place, product)
        return flow in uses and not FLOWS.is_within(flow, uses)

    return {key for key in balance.listed if counts(*key)}


def with_whole_regions(
    balance: Balance, counted: set[Key], log: ImportLog
) -> tuple[Balance, set[Key]]:
    """Without the countries of a region that has only some of them, and totals of its own.

    The Highlights have Africa, but only a few African countries.
    """
    groups = grouped_sets((place, GROUP[product]) for place, _, product in counted)
    places = [place_with_code(code) for code in groups]
    incomplete = absent_countries(groups)
    wholes = {p.region: p.code for p in places if p.kind == "region" and p.region in incomplete}
    members = {p.code: p.region for p in places if p.kind != "region" and p.region in wholes}
    lacking = {region for code, region in members.items() if groups[code] - groups[wholes[region]]}
    gone = {code for code, region in members.items() if region not in lacking}
    for code in sorted(gone):
        log.leave_out("place", code, "in its region's row, as other countries are absent")
    listed = {row for row in balance.listed if row[0] not in gone}
    return replace(balance, listed=listed), counted & listed


def balance_totals(
    balance: Balance, counted: set[Key], log: ImportLog, *, keep_countries: bool
) -> pd.DataFrame:
    """The sums of the `counted` rows, but for a region in which some country has none."""
    parts = balance.parts[balance.parts.index.isin(counted)]
    labels = parts.index.to_frame(index=False)
    labels["fuel"] = [GROUP[product] for product in labels["product"]]
    for flow in labels["flow"].unique():
        log.map("flow", flow, "balance")
    for product in labels["product"].unique():
        log.map("product", product, PRODUCTS[product]["fuel"])
    parts = signed_parts(parts, labels, ["fuel"])
    table = net_use(parts, ["fuel"], log, keep_countries=keep_countries)

    lacking = _lacking_totals(balance, counted, log)
    partial = {(region_of(place, keep_countries=keep_countries), fuel) for place, fuel in lacking}
    is_partial = np.array(
        [key in partial for key in zip(table["region"], table["fuel"], strict=True)], bool
    )
    if dropped := sorted(set(table["region"][is_partial] + " " + table["fuel"][is_partial])):
        log.note_partial_sum(
            f"No balance total is written for {listing(dropped)}, as it would lack a country."
        )
    return table[~is_partial].assign(source="balance", unit=ENERGY_UNIT, heat_basis="net")


def _lacking_totals(balance: Balance, counted: set[Key], log: ImportLog) -> set[tuple[str, str]]:
    """Each place and fuel group that is used there, or may be, and has no total."""
    totalled = {(place, GROUP[product]) for place, _, product in counted}
    places = {place for place, *_ in balance.listed if not is_unknown(place)}
    supplied = {place for place, flow, _ in counted if flow == flows.SUPPLY}
    summed = places & {place for place, group in totalled if group != "electricity"} - supplied
    without = places - {place for place, _ in totalled}
    used = {
        (place, GROUP[product])
        for place, flow, product in balance.parts.index
        if flow in balance.uses and GROUP[product] in _GROUPS_TOTALLED
    }
    lacking = {key for key in used - totalled if key[0] in places - without}
    if summed:
        log.note_partial_sum(
            f"There is no total energy supply for {place_names(summed, log)}, so the balance "
            "totals are the sum of the uses in the file. They are too low if it lacks a sector, "
            "such as power."
        )
    if without:
        log.note(
            f"There is no total energy supply for {place_names(without, log)}, and so no "
            "balance totals, which benchmarking needs."
        )
    if cases := sorted(f"{log.label('place', place)} {group}" for place, group in lacking):
        log.note(
            f"There is no balance total for {listing(cases)}, which needs total energy supply or, "
            "for electricity, total final consumption."
        )
    return lacking | {(place, group) for place in without for group in _GROUPS_TOTALLED}
