"""Drivers taken from the built-in datasets, and the notes that make every result say so."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.vocabulary import INDUSTRIES
from targets.builtin import DEFAULT, OFFERED, read_builtin
from targets.importers.steps.labels import grouped
from targets.importers.steps.log import listing
from targets.schemas import SCHEMAS

_CAVEAT = (
    "Those data were compiled from third parties' copies of public statistics, and may cover other "
    "countries and activities than the consumption does."
)


@dataclass(frozen=True)
class _Driver:
    subject: str
    table: str
    keys: tuple[str, ...]
    """It is borrowed for those of these labels for which the folder has none of it."""
    variable: str = ""

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["variable"] == self.variable] if self.variable else table

    def labels(self, table: pd.DataFrame) -> pd.MultiIndex:
        return pd.MultiIndex.from_frame(table[list(self.keys)].astype(object))

    def opening(self, lender: str) -> str:
        return f"{self.subject} borrowed from the {_name(lender)} data"


_DRIVERS = (
    _Driver("Output is", "output", ("region", "industry")),
    _Driver("Prices are", "prices", ("region",)),
    _Driver("GDP is", "macro", ("region",), "gdp"),
    _Driver("Population is", "macro", ("region",), "population"),
)
LENT_TABLES = tuple(dict.fromkeys(driver.table for driver in _DRIVERS))


def borrow(
    lenders: Sequence[str], cells: pd.DataFrame, held: Mapping[str, pd.DataFrame], notes: list[str]
) -> dict[str, pd.DataFrame]:
    """What the `held` tables lack for these cells, each from the first lender that has it."""
    datasets = [read_builtin(lender) for lender in lenders]
    borrowed: dict[str, list[pd.DataFrame]] = {name: [] for name in LENT_TABLES}
    for driver in _DRIVERS:
        needing = cells[cells["industry"].isin(INDUSTRIES)] if "industry" in driver.keys else cells
        lacking = driver.labels(needing).difference(driver.labels(driver.rows(held[driver.table])))
        for dataset in datasets:
            offered = driver.rows(getattr(dataset, driver.table))
            borrowed[driver.table].append(offered[driver.labels(offered).isin(lacking)])
            lacking = lacking.difference(driver.labels(offered))
        if len(lacking) and not driver.variable:
            where = listing([" ".join(labels) for labels in lacking])
            names = " and ".join(map(_name, lenders))
            notes.append(f"The {names} data have no {driver.table} for {where}.")
    return {name: pd.concat(tables) for name, tables in borrowed.items()}


def lenders_noted(name: str, lines: Sequence[str]) -> list[str]:
    """The datasets from which these lines of `notes.txt` say that a table has borrowed."""
    return [
        lender
        for lender in OFFERED
        if any(line.startswith(_openings(name, lender)) for line in lines)
    ]


def with_notes(
    lines: Sequence[str], name: str, table: pd.DataFrame, lender: str, borrowed: pd.DataFrame
) -> list[str]:
    """The lines of `notes.txt`, saying which series of a table still are the lender's.

    They are among those just `borrowed`, or in a region that the lines name already. Any other
    series that has the lender's figures came from the same public source.
    """
    keys = list(SCHEMAS[name].keys)
    lent = getattr(read_builtin(lender), name)
    kept = [line for line in lines if not line.startswith(_openings(name, lender))]
    for driver in _drivers_in(name):
        noted = " ".join(line for line in lines if line.startswith(driver.opening(lender)))
        named = [each for each in table["region"].unique() if _names(noted, each)]
        is_new = driver.labels(table).isin(driver.labels(driver.rows(borrowed)))
        candidates = table[is_new | table["region"].isin(named)]
        both = candidates.merge(driver.rows(lent), on=[*keys, "year"], suffixes=("", "_lent"))
        both["same"] = np.isclose(both["value"], both["value_lent"], rtol=1e-9, atol=0)
        same = both.groupby(keys)["same"].all()
        by_region = grouped(same.index[same])
        if places := [_place(region, labels, table) for region, labels in by_region.items()]:
            caveat = f" {_CAVEAT}" if name == "output" else ""
            kept.append(f"{driver.opening(lender)} for {', '.join(places)}.{caveat}")
    return kept


def _names(line: str, region: str) -> bool:
    return bool(re.search(rf" {re.escape(region)}\b", line))


def _drivers_in(name: str) -> list[_Driver]:
    return [driver for driver in _DRIVERS if driver.table == name]


def _openings(name: str, lender: str) -> tuple[str, ...]:
    return tuple(driver.opening(lender) for driver in _drivers_in(name))


def _name(lender: str) -> str:
    return lender if lender == DEFAULT else f"`{lender}`"


def _place(region: str, labels: list[str], table: pd.DataFrame) -> str:
    """The region, and its industries unless all of them are meant."""
    if labels[0] not in INDUSTRIES:
        return region
    if set(labels) == set(table.loc[table["region"] == region, "industry"]):
        return region
    return f"{region} ({', '.join(labels)})"
