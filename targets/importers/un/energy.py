"""The UN's figures as tables. The UN leaves out what is zero, so it matters what has a row."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats
from targets.importers.steps.regional import complete_sums
from targets.importers.un import codes
from targets.importers.un.codes import COMMODITIES, TRANSACTIONS

LEVELS = ("place", "commodity", "transaction")
PAIR = ["place", "commodity"]


@dataclass(frozen=True, eq=False)
class EnergyTable:
    """Every table has years across. Those that methods return have a row for each of `pairs`."""

    values: pd.DataFrame
    """Net TJ by `LEVELS`: zero where there is no figure, and NaN where it is marked missing."""
    listed: pd.DataFrame
    """Where there is a figure or a mark."""

    @cached_property
    def labels(self) -> pd.DataFrame:
        return self.values.index.to_frame(index=False)

    @cached_property
    def reported(self) -> pd.DataFrame:
        """Whether the place has any row of the commodity in the year."""
        return self.listed.groupby(level=PAIR).any()

    @cached_property
    def place_reported(self) -> pd.DataFrame:
        """Whether the place has any row at all in the year."""
        return of_place(self.reported, "any")

    @property
    def pairs(self) -> pd.Index:
        return self.reported.index

    def amount(self, *transactions: str) -> pd.DataFrame:
        """The sum of these transactions."""
        return self.table(self._sum(self.values, transactions))

    def has(self, *transactions: str) -> pd.DataFrame:
        """Whether any of these transactions has a row."""
        return self.table(self._sum(self.listed, transactions) > 0)

    def total(self, transaction: str) -> pd.DataFrame:
        """A transaction's own figure or, where it has none, the sum of its parts."""
        return self.table(self._total(transaction))

    def sum_of_parts(self, subtotal: str) -> pd.DataFrame:
        return self.table(self._sum_of_parts(subtotal))

    def is_of(self, commodities: Collection[str]) -> pd.DataFrame:
        return in_every_year(self.pairs.isin(commodities, level="commodity"), self.reported)

    def only(self, rows: Flags) -> "EnergyTable":
        return EnergyTable(self.values[rows], self.listed[rows])

    def without_repeated_coals(self) -> tuple["EnergyTable", pd.DataFrame]:
        """Use the totals of hard and brown coal where given, and else the sums of their kinds.

        The totals come first because only they have each country's own heat values. The second
        table is where the kinds were summed.
        """
        wholes = self.labels["commodity"].map(lambda code: COMMODITIES[code]["part_of"] or code)
        is_kind = (wholes != self.labels["commodity"]).to_numpy()
        index = pd.MultiIndex.from_frame(self.labels.assign(commodity=wholes))
        values, listed = self.values.set_axis(index), self.listed.set_axis(index)
        has_whole = listed[~is_kind].reindex(index, fill_value=False).to_numpy()
        counts = listed & ~(is_kind[:, None] & has_whole)
        values = values.where(counts, 0.0)
        levels = list(LEVELS)
        summed = complete_sums(values, levels)
        return EnergyTable(summed, counts.groupby(level=levels).any()), values[is_kind] != 0

    def table(self, values: Floats | Flags) -> pd.DataFrame:
        """These values, labelled with `pairs` and the years."""
        return pd.DataFrame(values, self.pairs, self.values.columns, copy=False)

    def _sum(self, table: pd.DataFrame, transactions: Collection[str]) -> Floats:
        sums = np.zeros(self.reported.shape)
        for transaction in filter(self._rows.__contains__, transactions):
            rows = self._rows[transaction]
            sums[self._pair_of_row[rows]] += table.to_numpy()[rows]
        return sums

    def _total(self, transaction: str) -> Floats:
        own = self._sum(self.values, [transaction])
        if transaction not in TRANSACTIONS.subtotals:
            return own
        is_given = (self._sum(self.listed, [transaction]) > 0) & ~np.isnan(own)
        return np.where(is_given, own, self._sum_of_parts(transaction))

    def _sum_of_parts(self, subtotal: str) -> Floats:
        total = np.sum([self._total(part) for part in codes.parts_of(subtotal)], axis=0)
        if subtotal == codes.OWN_USE:
            # For what they make themselves, the UN counts power stations outside this subtotal.
            made = self.pairs.isin([codes.ELECTRICITY, codes.HEAT], level="commodity")
            total[made] -= self._sum(self.values, codes.POWER_STATIONS)[made]
        return total

    @cached_property
    def _rows(self) -> dict[str, list[int]]:
        groups = self.labels.groupby("transaction").indices
        return {str(code): list(rows) for code, rows in groups.items()}

    @cached_property
    def _pair_of_row(self) -> np.typing.NDArray[np.intp]:
        return self.pairs.get_indexer(pd.MultiIndex.from_frame(self.labels[PAIR]))


def of_place(table: pd.DataFrame, how: Literal["any", "max", "sum"]) -> pd.DataFrame:
    """Each row replaced by the `sum`, or the like, of its place's rows."""
    return table.groupby(level="place").transform(how)


def in_every_year(flags: Flags, like: pd.DataFrame) -> pd.DataFrame:
    """A flag for each row, as a table with the rows and years of another."""
    return pd.DataFrame(np.broadcast_to(flags[:, None], like.shape), like.index, like.columns)


def in_any_year(flags: pd.DataFrame) -> pd.DataFrame:
    return in_every_year(np.asarray(flags.to_numpy().any(axis=1)), flags)
