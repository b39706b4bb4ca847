"""Sum the flows and products of a balance: to any series, and to all-sector totals."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from targets.dataset import ENERGY_UNIT
from targets.history import year_ranges
from targets.importers import iea_flows as flows
from targets.importers.account import Account, listing
from targets.importers.iea_flows import FLOWS, GROUP, PRODUCTS
from targets.importers.ledger import INAPPLICABLE, Key
from targets.importers.regional import no_sums, sum_to_regions

_ROUNDING = 1e-9
# A balance without any of these is an extract of industry, and has no total of all sectors.
_BEYOND_INDUSTRY = {flows.FINAL, "TOTTRANS", "ROAD", "TOTOTHER", "RESIDENT", "COMMPUB", "MAINELEC"}


def sum_flows(
    parts: pd.DataFrame,
    labels: pd.DataFrame,
    series: Sequence[str],
    account: Account,
    *,
    keep_countries: bool,
) -> pd.DataFrame:
    """Net consumption by region. `labels` gives each part's place, flow, product and series."""
    if parts.empty:
        return no_sums(series)
    parts = _zero_gaps_held_elsewhere(parts.set_axis(pd.MultiIndex.from_frame(labels)), series)
    parts = parts.mul([flows.sign(flow) for flow in labels["flow"]], axis="index")
    table = sum_to_regions(parts, series, account, keep_countries=keep_countries)
    below = table[table["value"] < -_ROUNDING].groupby(["region", *series])
    if cases := [
        f"{' '.join(str(label) for label in key if label != 'fuel')} in "
        f"{year_ranges(rows['year'].to_numpy())} (down to {rows['value'].min():.3g} TBtu)"
        for key, rows in below
    ]:
        account.notes.append(f"Net use is negative, so was set to zero: {listing(cases)}.")
    return table.assign(value=table["value"].mask(table["value"] < _ROUNDING, 0.0))


def _zero_gaps_held_elsewhere(parts: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """Find the marks that stand for no gap, because another product or flow holds the fuel."""
    inapplicable = parts == INAPPLICABLE
    parts = parts.mask(inapplicable)
    known = parts.notna()
    lacks_detail = parts.index.isin(flows.WITHOUT_DETAIL, level="product")[:, np.newaxis]
    in_series = known.groupby(level=["place", *series]).transform("any")
    lumped = (known & (parts != 0) & lacks_detail).groupby(level=["place", "flow", "fuel"])
    covered = ((inapplicable | lacks_detail) & in_series) | lumped.transform("any")
    return parts.mask(~known & covered, 0.0)


def balance_totals(
    parts: pd.DataFrame, listed: Collection[Key], account: Account, *, keep_countries: bool
) -> pd.DataFrame:
    """Each fuel group's consumption in all sectors, drawn as EIA's statistics draw it."""
    present: dict[tuple[str, str], set[str]] = {}
    by_group: dict[tuple[str, str], set[str]] = {}
    for place, flow, product in listed:
        present.setdefault((place, product), set()).add(flow)
        by_group.setdefault((place, GROUP[product]), set()).add(flow)
    supplied = {place for (place, _), held in by_group.items() if flows.SUPPLY in held}
    whole = {place for (place, _), held in by_group.items() if held & _BEYOND_INDUSTRY}

    def counts(place: str, flow: str, product: str) -> bool:
        group = GROUP[product]
        if group in flows.FOSSIL_GROUPS and place in supplied:
            has_supply = flows.SUPPLY in by_group[place, group]
            return has_supply and (flow == flows.SUPPLY or flow in flows.BUNKERS)
        if group not in (*flows.FOSSIL_GROUPS, "electricity") or place not in whole:
            return False
        if group == "electricity" and not by_group[place, group] & _BEYOND_INDUSTRY:
            return False
        uses = flows.ELECTRICITY_USES if group == "electricity" else {*flows.USES, *flows.BUNKERS}
        return flow in uses and not FLOWS.is_within(flow, present[place, product] & uses)

    parts = parts[np.array([counts(*key) for key in parts.index], dtype=bool)]
    labels = parts.index.to_frame(index=False)
    labels["fuel"] = [GROUP[product] for product in labels["product"]]
    for flow in labels["flow"].unique():
        account.map("flow", flow, "balance")
    for product in labels["product"].unique():
        account.map("product", product, PRODUCTS[product]["fuel"])
    _note_coverage({place for place, _ in by_group}, supplied, whole, account)
    table = sum_flows(parts, labels, ["fuel"], account, keep_countries=keep_countries)
    return table.assign(source="balance", unit=ENERGY_UNIT, heat_basis="net")


def _note_coverage(places: set[str], supplied: set[str], whole: set[str], account: Account) -> None:
    def names(codes: set[str]) -> str:
        return listing(sorted(account.label("place", code) for code in codes))

    if summed := whole - supplied:
        account.notes.append(
            f"There is no total energy supply for {names(summed)}, so the balance totals are the "
            "sum of the uses in the file. They are too low if it lacks a sector, such as power."
        )
    if lacking := places - whole - supplied:
        account.notes.append(
            f"There is no total energy supply for {names(lacking)}, and so no balance totals, "
            "which benchmarking needs."
        )
