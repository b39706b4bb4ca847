"""Account for the labels of the UN's files: where each went, and what unknown ones weigh."""

import numpy as np
import pandas as pd

from targets.importers import un_codes as codes
from targets.importers.account import Account, is_unknown
from targets.importers.un_codes import COMMODITIES, TRANSACTIONS
from targets.importers.un_consumption import INDUSTRIAL
from targets.importers.un_figures import Figures
from targets.importers.un_totals import TRANSACTIONS_USED


def has_unknown_label(figures: Figures) -> "pd.Series[bool]":
    return figures.labels[["commodity", "transaction"]].map(is_unknown).any(axis="columns")


def weigh_strays(
    strays: Figures, parts: pd.DataFrame, sizes: pd.DataFrame, account: Account
) -> None:
    """Set each row with an unknown label against the smallest sum that it may belong to."""
    nothing = np.zeros((1, len(parts.columns)))
    industries = parts.groupby(level=["place", "industry"]).sum()
    for (place, commodity, transaction), amounts in zip(
        strays.values.index, strays.values.to_numpy(), strict=True
    ):
        if transaction in INDUSTRIAL:
            sums, name = industries, INDUSTRIAL[transaction]
            sums = sums[sums.index.isin([name], level="industry")]
        elif transaction in (codes.SUPPLY, codes.IMPORTS):
            sums, name = sizes, "totals"
        elif is_unknown(transaction) or transaction in (codes.INDUSTRY, codes.OTHER_INDUSTRY):
            sums, name = industries, "industries"
        else:
            continue
        own = sums[sums.index.isin([place], level="place")].to_numpy()
        own = np.vstack([own, nothing])
        smallest = np.where(own > 0, own, own.max(axis=0)).min(axis=0)
        for kind, code in (("product", commodity), ("flow", transaction)):
            if is_unknown(code):
                where = f"{account.label('place', place)} {name}"
                account.weigh_unknown(kind, code, amounts, smallest, where)


def account_for_labels(
    read: Figures, parts: pd.DataFrame, *, has_totals: bool, account: Account
) -> None:
    held = set(read.labels["commodity"])
    for code in sorted(held & COMMODITIES.rows.keys()):
        row = COMMODITIES[code]
        if row["part_of"] in held:
            account.leave_out("product", code, "counted in its total, wherever that is given")
        else:
            account.map("product", code, row["fuel"])
    for code in sorted(set(read.labels["transaction"]) & TRANSACTIONS.rows.keys()):
        if code == codes.NON_ENERGY:
            account.map("flow", code, "basic_chemicals feedstock")
        elif code in INDUSTRIAL:
            account.map("flow", code, INDUSTRIAL[code])
        elif code == codes.REFINERIES:
            account.map("flow", code, "refining output")
        elif code in TRANSACTIONS_USED and has_totals:
            account.map("flow", code, "balance")
        else:
            is_subtotal = code in TRANSACTIONS.subtotals
            account.leave_out("flow", code, "a subtotal" if is_subtotal else "outside industry")
    if "basic_chemicals" in parts.index.unique("industry"):
        account.notes.append(
            "The UN has one chemical industry. All of it is in basic_chemicals, with all "
            "non-energy use of gas, gas liquids, ethane, LPG and naphtha as its feedstock. "
            "Any other_chemicals from another source would count twice."
        )
