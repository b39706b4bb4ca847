"""Each country's use by industry, and in all sectors, from the UN's transactions."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from model.vocabulary import INDUSTRIES
from targets.importers.steps.log import NEGLIGIBLE_SHARE
from targets.importers.un import codes
from targets.importers.un.codes import COMMODITIES, TRANSACTIONS
from targets.importers.un.energy import PAIR, EnergyTable, in_any_year, in_every_year, of_place

SERIES = ("industry", "fuel", "use")
INDUSTRIAL = {
    code: row["industry"]
    for code, row in TRANSACTIONS.rows.items()
    if row["industry"] in INDUSTRIES
}
UNASSIGNED = "unassigned"
"""A transaction of calib's own: what industry's subtotals hold beyond their parts."""

MAJOR_SHARE = 0.05
LONGEST_GAP = 2
_ROUNDING = 1e-4
_GROUPS = ("petroleum", "gas", "coal", "electricity")
_ADDED = (codes.PRODUCTION, codes.RECEIPTS, codes.IMPORTS)
_TAKEN = (codes.EXPORTS, codes.STOCK_RISE)
TRANSACTIONS_USED = (
    *_ADDED,
    *_TAKEN,
    *codes.BUNKERS,
    codes.TRANSFERS,
    codes.SUPPLY,
    codes.FINAL_ENERGY,
)


def industrial_parts(energy: EnergyTable) -> pd.DataFrame:
    """Net TJ by place, commodity, transaction and `SERIES`. NaN is not known."""
    held = {*energy.labels["transaction"], codes.NON_ENERGY}
    uses = {code: use_in(energy, code) for code in INDUSTRIAL if code in held}
    uses[codes.NON_ENERGY] = uses[codes.NON_ENERGY].where(energy.is_of(codes.FEEDSTOCKS), 0.0)
    uses[UNASSIGNED] = sum(
        (excess(energy, code).clip(lower=0) for code in (codes.INDUSTRY, codes.OTHER_INDUSTRY)),
        energy.amount(),
    )
    is_missing = ~energy.place_reported | missing_commodities(energy)
    uses[codes.PRODUCTION] = -_gas_from_furnaces(energy)
    industries = INDUSTRIAL | {UNASSIGNED: "other_manufacturing", codes.PRODUCTION: "steel"}
    return labelled(uses, is_missing, industries)


def labelled(
    uses: Mapping[str, pd.DataFrame], is_missing: pd.DataFrame, industries: Mapping[str, str]
) -> pd.DataFrame:
    """One table of the rows that are ever used. Both mappings are by transaction."""
    used = {code: (use != 0).any(axis="columns") for code, use in uses.items()}
    parts = pd.concat(
        {code: use.mask(is_missing)[used[code]] for code, use in uses.items()},
        names=["transaction"],
    )
    labels = parts.index.to_frame(index=False)
    labels["industry"] = [industries[code] for code in labels["transaction"]]
    labels["fuel"] = [COMMODITIES[code]["fuel"] for code in labels["commodity"]]
    labels["use"] = np.where(labels["transaction"] == codes.NON_ENERGY, "feedstock", "fuel")
    return parts.set_axis(pd.MultiIndex.from_frame(labels))


def excess(energy: EnergyTable, subtotal: str) -> pd.DataFrame:
    """How far a subtotal is above its parts. Zero within rounding, or if either is not known."""
    stated = energy.amount(subtotal).to_numpy()
    difference = stated - energy.sum_of_parts(subtotal).to_numpy()
    beyond_rounding = np.abs(difference) > _ROUNDING * np.abs(stated) + 1e-9
    counts = energy.has(subtotal).to_numpy() & beyond_rounding
    return energy.table(np.where(counts, difference, 0.0))


def is_checked(energy: EnergyTable, transaction: str) -> pd.DataFrame:
    """Whether the files have a subtotal that would show this transaction's rows to be missing."""
    return in_any_year(energy.has(*TRANSACTIONS.above(transaction)))


def missing_commodities(energy: EnergyTable, uses: Collection[str] = INDUSTRIAL) -> pd.DataFrame:
    """Where a commodity has no row at all, and is more likely to be late or lost than unused.

    That is so for electricity in any year, and for a major fuel that is gone for a year or two.
    """
    years = energy.reported * energy.reported.columns.to_numpy(dtype=float)
    years = years.where(energy.reported)
    end = of_place(years, "max").max(axis="columns") + 1
    following = years.bfill(axis="columns").apply(lambda column: column.fillna(end))
    is_brief = following - years.ffill(axis="columns") <= LONGEST_GAP + 1
    use = energy.amount(*uses).abs()
    shares = (use / of_place(use, "sum")).where(energy.reported).ffill(axis="columns")
    is_needed = (is_brief & (shares > MAJOR_SHARE)) | energy.is_of([codes.ELECTRICITY])
    return ~energy.reported & is_needed


def has_furnace_input(energy: EnergyTable) -> pd.DataFrame:
    return of_place(energy.amount(codes.BLAST_FURNACES) != 0, "any")


def use_in(energy: EnergyTable, transaction: str) -> pd.DataFrame:
    """A year that a series lacks is zero only if a subtotal would have shown otherwise."""
    has = energy.has(transaction)
    is_gap = in_any_year(has) & ~has & ~is_checked(energy, transaction)
    return energy.amount(transaction).mask(is_gap)


def _gas_from_furnaces(energy: EnergyTable) -> pd.DataFrame:
    """It is made from the coke that went in, and counted again wherever it is burnt."""
    burnt = sum(
        map(energy.total, (codes.FINAL, codes.OWN_USE, codes.TRANSFORMATION)), energy.amount()
    )
    made = energy.amount(codes.SUPPLY).where(energy.has(codes.SUPPLY), burnt)
    made = energy.amount(codes.PRODUCTION).where(energy.has(codes.PRODUCTION), made)
    return made.where(energy.is_of(codes.FURNACE_GASES) & has_furnace_input(energy), 0.0)


def country_totals(energy: EnergyTable) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Net TJ by place and `fuel`, NaN if incomplete; and the rough size of each in any case.

    The UN's supply of coke or diesel includes what was made from coal or crude oil, so of such
    derived fuels only net imports, stock draw and receipts, such as blended biofuel, count.
    Bunkers are in, as in EIA's totals.
    """
    commodities = energy.pairs.get_level_values("commodity")
    index = pd.MultiIndex.from_arrays(
        [energy.pairs.get_level_values("place"), commodities.map(codes.group_of)],
        names=["place", "fuel"],
    )

    def by_group(table: pd.DataFrame) -> pd.DataFrame:
        return table.set_axis(index).groupby(level=["place", "fuel"]).sum()

    is_primary, is_derived = (
        energy.is_of([code for code, row in COMMODITIES.rows.items() if row["role"] == role])
        for role in ("primary", "derived")
    )
    supply, bunkers = energy.amount(codes.SUPPLY), energy.amount(*codes.BUNKERS)
    # The feedstocks that refineries receive are their own products, coming back.
    receipts = energy.amount(codes.RECEIPTS).mask(energy.is_of([codes.REFINERY_FEEDSTOCKS]), 0.0)
    traded = energy.amount(codes.IMPORTS) + receipts - energy.amount(*_TAKEN)
    electricity = energy.amount(codes.FINAL_ENERGY) + energy.total(codes.OWN_USE)
    counted = (supply + bunkers).where(is_primary, traded.where(is_derived, electricity))

    size = energy.values.abs().groupby(level=PAIR).max().fillna(0.0)
    has_total = energy.has(codes.SUPPLY).where(
        is_primary | is_derived, energy.has(codes.FINAL_ENERGY)
    )
    # A derived fuel's supply is not summed, but shows whether a row of its trade is missing.
    imbalance = energy.amount(*_ADDED) - energy.amount(*_TAKEN) - bunkers - supply
    has_sources = energy.has(codes.SUPPLY, *_ADDED, *_TAKEN)
    # What arrives by transfer, which is negative, was counted in the fuel that it came from.
    has_sources |= energy.amount(codes.TRANSFERS) < 0
    of_derived = imbalance.abs().where(has_sources, energy.total(codes.FINAL))
    unaccounted = of_derived.where(is_derived, size.mask(has_total, 0.0))
    nearest_size = size.where(energy.reported).ffill(axis="columns").bfill(axis="columns")
    unaccounted = unaccounted.mask(missing_commodities(energy), nearest_size)
    is_marked = by_group(counted.isna()) > 0

    totals = by_group(counted)
    made = by_group(energy.amount(codes.PRODUCTION).where(is_derived, 0.0))
    primary = by_group(supply.where(is_primary, 0.0))
    is_oil = in_every_year(totals.index.isin(["petroleum"], level="fuel"), totals)
    # Refineries with no crude oil, or crude oil with no products: half the commodities are absent.
    lacks_primary = made.where((primary == 0) & is_oil, 0.0)
    no_products = by_group(energy.reported & is_derived) == 0
    lacks_derived = primary.where(no_products & is_oil, 0.0)
    missing = by_group(unaccounted) + lacks_primary + lacks_derived
    is_whole = (missing <= NEGLIGIBLE_SHARE * totals.abs()) & ~is_marked
    totals = totals.where(is_whole & (by_group(energy.place_reported) > 0))
    sizes = by_group(size)
    wanted = totals.index.isin(_GROUPS, level="fuel") & (sizes > 0).any(axis="columns")
    return totals[wanted], sizes[wanted]
