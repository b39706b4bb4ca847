"""Each country's use of coal, gas, petroleum and electricity in all sectors."""

import pandas as pd

from targets.importers import un_codes as codes
from targets.importers.account import NEGLIGIBLE_SHARE
from targets.importers.un_codes import COMMODITIES
from targets.importers.un_consumption import lapses
from targets.importers.un_figures import PAIR, Figures, in_every_year

_GROUPS = ("petroleum", "gas", "coal", "electricity")
_ADDED = (codes.PRODUCTION, codes.RECEIPTS, codes.IMPORTS)
_TAKEN = (codes.EXPORTS, codes.STOCK_RISE)
TRANSACTIONS_USED = (*_ADDED, *_TAKEN, *codes.BUNKERS, codes.SUPPLY, codes.FINAL_ENERGY)


def country_totals(figures: Figures) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Net TJ by place and `fuel`, NaN unless whole; and the rough size of each, whole or not.

    The UN's supply of coke or diesel includes what was made from coal or crude oil, so of such
    derived fuels only net imports and stock draw count. Bunkers are in, as in EIA's totals.
    """
    commodities = figures.pairs.get_level_values("commodity")
    index = pd.MultiIndex.from_arrays(
        [figures.pairs.get_level_values("place"), commodities.map(codes.group_of)],
        names=["place", "fuel"],
    )

    def by_group(table: pd.DataFrame) -> pd.DataFrame:
        return table.set_axis(index).groupby(level=["place", "fuel"]).sum()

    is_primary, is_derived = (
        figures.is_of([code for code, row in COMMODITIES.rows.items() if row["role"] == role])
        for role in ("primary", "derived")
    )
    supply, bunkers = figures.amount(codes.SUPPLY), figures.amount(*codes.BUNKERS)
    traded = figures.amount(codes.IMPORTS) - figures.amount(*_TAKEN)
    electricity = figures.amount(codes.FINAL_ENERGY) + figures.total(codes.OWN_USE)
    counted = (supply + bunkers).where(is_primary, traded.where(is_derived, electricity))

    size = figures.values.abs().groupby(level=PAIR).max().fillna(0.0)
    has_total = figures.has(codes.SUPPLY).where(
        is_primary | is_derived, figures.has(codes.FINAL_ENERGY)
    )
    # A derived fuel's supply is not summed, but shows whether a row of its trade is missing.
    imbalance = figures.amount(*_ADDED) - figures.amount(*_TAKEN) - bunkers - supply
    has_sources = figures.has(codes.SUPPLY, *_ADDED, *_TAKEN)
    of_derived = imbalance.abs().where(has_sources, figures.total(codes.FINAL))
    doubt = of_derived.where(is_derived, size.mask(has_total, 0.0))
    is_marked = by_group(counted.isna() | lapses(figures)) > 0

    totals = by_group(counted)
    made = by_group(figures.amount(codes.PRODUCTION).where(is_derived, 0.0))
    primary = by_group(supply.where(is_primary, 0.0))
    is_oil = in_every_year(totals.index.isin(["petroleum"], level="fuel"), totals)
    # Refineries with no crude oil, or crude oil with no products: half the commodities are absent.
    lacks_primary = made.where((primary == 0) & is_oil, 0.0)
    no_products = by_group(figures.reported & is_derived) == 0
    lacks_derived = primary.where(no_products & is_oil, 0.0)
    doubts = by_group(doubt) + lacks_primary + lacks_derived
    is_whole = (doubts <= NEGLIGIBLE_SHARE * totals.abs()) & ~is_marked
    totals = totals.where(is_whole & (by_group(figures.place_reported) > 0))
    sizes = by_group(size)
    wanted = totals.index.isin(_GROUPS, level="fuel") & (sizes > 0).any(axis="columns")
    return totals[wanted], sizes[wanted]
