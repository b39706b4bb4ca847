"""The rows of one or more IEA files, gathered into one balance in TBtu."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from targets import units
from targets.importers.iea import flows
from targets.importers.iea.flows import GROUP, PRODUCTS
from targets.importers.iea.rows import LEVELS, BalanceReader
from targets.importers.steps.ledger import (
    INAPPLICABLE,
    Key,
    Ledger,
    add_aliases,
    first_known,
    overlay,
)
from targets.importers.steps.log import ImportLog, is_unknown, rows_with_unknown

_FIRST_YEAR_OF_DETAIL = 1978
_MOST_DECIMALS = 6


@dataclass(frozen=True)
class Balance:
    """A row is identified by its place, flow and product."""

    parts: pd.DataFrame
    """The rows of fuels that are not all zero, with years across and the balance's signs."""
    all_products: pd.DataFrame
    """Likewise the product Total."""
    unknown: pd.DataFrame
    """Likewise the rows of an unknown flow or product."""
    listed: set[Key]
    """The rows of fuels that have a figure, if only a zero."""
    inapplicable: set[Key]
    """Those with a mark that no figure can exist."""
    without_figures: set[Key]
    """Those with no figure, and a mark for missing."""
    confidential: set[Key]
    """Those with a confidential figure, and none but zeros beside it."""
    flows_seen: set[Key]
    """Each place and flow that has any row."""
    rounding: float
    """The most by which rounding can have moved a figure."""
    uses: Mapping[str, str]
    """The flows that are brought, each with its industry or other member."""

    def describe(self, row: Key, log: ImportLog) -> str:
        place, flow, product = row
        return f"{log.label('place', place)}, {flows.flow_name(flow)}, {PRODUCTS.name(product)}"


def combine_balances(readers: Sequence[BalanceReader], log: ImportLog) -> Balance:
    ledgers = [reader.ledger for reader in readers]
    listed = {key[:3] for ledger in ledgers for key in ledger.known}
    nonzero = {key[:3] for ledger in ledgers for key in ledger.nonzero}
    # A zero matters where it stands for other products.
    in_use, wholes = {key[:2] for key in nonzero}, {*PRODUCTS.subtotals, *flows.WITHOUT_DETAIL}
    wanted = nonzero | {key for key in listed if key[2] in wholes and key[:2] in in_use}
    frames, roundings = zip(
        *(_in_tbtu(each, wanted) for each in ledgers if each.known), strict=True
    )
    table = _fill_undetailed_years(overlay(frames, log.notes))
    has_unknown = rows_with_unknown(table, "flow", "product")
    is_total = table.index.isin([flows.ALL_PRODUCTS], level="product")

    def of_fuels(keys: set[Key]) -> set[Key]:
        return {key for key in keys if GROUP.get(key[2]) and not is_unknown(key[1])}

    return Balance(
        parts=table[~has_unknown & ~is_total],
        all_products=table[is_total & ~has_unknown],
        unknown=table[has_unknown],
        listed=of_fuels(listed),
        inapplicable={key[:3] for ledger in ledgers for key in ledger.inapplicable},
        without_figures=of_fuels(
            {key for each in readers for key in each.without_figures} - listed
        ),
        confidential=of_fuels({key for each in readers for key in each.confidential} - nonzero),
        flows_seen={key for each in readers for key in each.flows_seen if not is_unknown(key[1])},
        rounding=max(roundings),
        uses=readers[0].uses,
    )


def rows_of(table: pd.DataFrame) -> dict[Key, Floats]:
    """Each row's yearly values, with zero for what cannot exist."""
    return dict(zip(table.index, table.mask(table == INAPPLICABLE, 0.0).to_numpy(), strict=True))


def sum_rows(rows: dict[Key, Floats], sum_of: Callable[[Key], Key]) -> dict[Key, Floats]:
    """`sum_of` names the sum that a row belongs to."""
    sums: dict[Key, Floats] = {}
    for row, values in rows.items():
        sums[sum_of(row)] = sums.get(sum_of(row), 0.0) + values
    return sums


def _in_tbtu(ledger: Ledger, wanted: Collection[Key]) -> tuple[pd.DataFrame, float]:
    """A file's rows and their rounding. It may hold the same balance in two units."""
    frame = ledger.frame(LEVELS, [key for key in ledger.known if key[:3] in wanted])
    written = frame.index.get_level_values("unit")
    factors = {unit: units.energy(unit).factor for unit in written.unique()}
    rounding = max(
        (_rounding(frame[written == unit]) * factor for unit, factor in factors.items()),
        default=0.0,
    )
    frame = frame.mul([factors[unit] for unit in written], axis="index")
    levels = [*LEVELS[:3], "alias"]
    if len(factors) > 1:
        _check_units_agree(frame.mask(frame == INAPPLICABLE), levels, rounding, ledger.source)
    return add_aliases(first_known(frame, levels)), rounding


def _rounding(frame: pd.DataFrame) -> float:
    values = frame.to_numpy()
    values = values[np.isfinite(values) & (values != 0)]
    fits = (n for n in range(_MOST_DECIMALS) if np.allclose(values, values.round(n), 1e-12, 0))
    return 0.5 * 10.0 ** -next(fits, _MOST_DECIMALS) if len(values) else 0.0


def _check_units_agree(
    frame: pd.DataFrame, levels: list[str], rounding: float, source: str
) -> None:
    rows = frame.groupby(level=levels)
    low, high = rows.min(), rows.max()
    sizes = np.stack([low, high], axis=-1)
    for row, column in np.argwhere((high - low > 0.01 * high.abs() + 2 * rounding).to_numpy())[:1]:
        raise InputError(
            f"{source}: {' '.join(low.index[row][:3])} {low.columns[column]} is given in two "
            f"units, and they disagree ({' and '.join(f'{v:.4g}' for v in sizes[row, column])} "
            "TBtu). Correct the unit, or keep the rows of one."
        )


def _fill_undetailed_years(table: pd.DataFrame) -> pd.DataFrame:
    """A single product is not missing in a year in which its "if no detail" stands for it."""
    values, years = table.to_numpy(copy=True), table.columns.to_numpy()
    rows: dict[Key, dict[str, int]] = {}
    for at, (place, flow, product) in enumerate(table.index):
        rows.setdefault((place, flow), {})[product] = at
    is_early = years < _FIRST_YEAR_OF_DETAIL
    for products in rows.values():
        for whole in flows.WITHOUT_DETAIL.keys() & products.keys():
            undetailed = values[products[whole]]
            given = np.isfinite(undetailed)
            # Some files have a zero there in every year, which says nothing of the single products.
            stands = given & ((undetailed != 0) | is_early | (not given[-1]))
            for product, at in products.items():
                if product in flows.WITHOUT_DETAIL[whole]:
                    values[at, stands & np.isnan(values[at])] = 0.0
                elif GROUP.get(product) == GROUP[whole] == "coal":
                    values[at, stands & is_early & (undetailed != 0) & np.isnan(values[at])] = 0.0
    return pd.DataFrame(values, index=table.index, columns=table.columns)
