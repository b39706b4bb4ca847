"""Each country's use of each commodity by industry, from the UN's transactions."""

import numpy as np
import pandas as pd

from targets.importers import un_codes as codes
from targets.importers.un_codes import COMMODITIES, TRANSACTIONS
from targets.importers.un_figures import Figures, in_any_year, of_place

SERIES = ("industry", "fuel", "use")
INDUSTRIAL = {code: row["industry"] for code, row in TRANSACTIONS.rows.items() if row["industry"]}
UNASSIGNED = "unassigned"
"""A transaction of our own: what industry's subtotals hold beyond their parts."""

MAJOR_SHARE = 0.05
LONGEST_LAPSE = 2
_ROUNDING = 1e-4


def industrial_parts(figures: Figures) -> pd.DataFrame:
    """Net TJ by place, commodity, transaction and `SERIES`. NaN is not known."""
    held = {*figures.labels["transaction"], codes.NON_ENERGY}
    uses = {code: _use(figures, code) for code in INDUSTRIAL if code in held}
    uses[codes.NON_ENERGY] = uses[codes.NON_ENERGY].where(figures.is_of(codes.FEEDSTOCKS), 0.0)
    uses[UNASSIGNED] = sum(
        (excess(figures, code).clip(lower=0) for code in (codes.INDUSTRY, codes.OTHER_INDUSTRY)),
        figures.amount(),
    )
    is_missing = ~figures.place_reported | lapses(figures)
    uses[codes.PRODUCTION] = -_gas_from_furnaces(figures)
    used = {code: (use != 0).any(axis="columns") for code, use in uses.items()}
    parts = pd.concat(
        {code: use.mask(is_missing)[used[code]] for code, use in uses.items()},
        names=["transaction"],
    )
    labels = parts.index.to_frame(index=False)
    industries = INDUSTRIAL | {UNASSIGNED: "other_manufacturing", codes.PRODUCTION: "steel"}
    labels["industry"] = [industries[code] for code in labels["transaction"]]
    labels["fuel"] = [COMMODITIES[code]["fuel"] for code in labels["commodity"]]
    labels["use"] = np.where(labels["transaction"] == codes.NON_ENERGY, "feedstock", "fuel")
    return parts.set_axis(pd.MultiIndex.from_frame(labels))


def excess(figures: Figures, subtotal: str) -> pd.DataFrame:
    """How far a subtotal is above its parts. Zero within rounding, or if either is not known."""
    stated = figures.amount(subtotal).to_numpy()
    difference = stated - figures.sum_of_parts(subtotal).to_numpy()
    beyond_rounding = np.abs(difference) > _ROUNDING * np.abs(stated) + 1e-9
    counts = figures.has(subtotal).to_numpy() & beyond_rounding
    return figures.table(np.where(counts, difference, 0.0))


def is_checked(figures: Figures, transaction: str) -> pd.DataFrame:
    """Whether the files have a subtotal that would show this transaction's rows to be missing."""
    return in_any_year(figures.has(*TRANSACTIONS.above(transaction)))


def lapses(figures: Figures) -> pd.DataFrame:
    """Where a commodity has no row at all, and is more likely to be late or lost than unused.

    That is so for electricity in any year, and for a major fuel that is gone for a year or two.
    """
    years = figures.reported * figures.reported.columns.to_numpy(dtype=float)
    years = years.where(figures.reported)
    end = of_place(years, "max").max(axis="columns") + 1
    following = years.bfill(axis="columns").apply(lambda column: column.fillna(end))
    is_brief = following - years.ffill(axis="columns") <= LONGEST_LAPSE + 1
    use = figures.amount(*INDUSTRIAL).abs()
    shares = (use / of_place(use, "sum")).where(figures.reported).ffill(axis="columns")
    is_needed = (is_brief & (shares > MAJOR_SHARE)) | figures.is_of([codes.ELECTRICITY])
    return ~figures.reported & is_needed


def has_furnace_input(figures: Figures) -> pd.DataFrame:
    return of_place(figures.amount(codes.BLAST_FURNACES) != 0, "any")


def _use(figures: Figures, transaction: str) -> pd.DataFrame:
    """A year that a series lacks is zero only if a subtotal would have shown otherwise."""
    has = figures.has(transaction)
    is_gap = in_any_year(has) & ~has & ~is_checked(figures, transaction)
    return figures.amount(transaction).mask(is_gap)


def _gas_from_furnaces(figures: Figures) -> pd.DataFrame:
    """It is made from the coke that went in, and counted again wherever it is burnt."""
    burnt = sum(
        map(figures.total, (codes.FINAL, codes.OWN_USE, codes.TRANSFORMATION)), figures.amount()
    )
    made = figures.amount(codes.SUPPLY).where(figures.has(codes.SUPPLY), burnt)
    made = figures.amount(codes.PRODUCTION).where(figures.has(codes.PRODUCTION), made)
    return made.where(figures.is_of(codes.FURNACE_GASES) & has_furnace_input(figures), 0.0)
