"""Sum the UN's countries to regions."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from targets import units
from targets.history import year_ranges
from targets.importers.account import NEGLIGIBLE_SHARE, Account, listing
from targets.importers.mapping import read_mapping
from targets.importers.regional import LEFT_EMPTY, no_sums, region_of, sum_to_regions

TBTU_PER_TJ = units.energy("TJ").factor
_ROUNDING = 1e-9


def sum_countries(
    parts: pd.DataFrame,
    series: Sequence[str],
    reported: pd.DataFrame,
    account: Account,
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
    table = sum_to_regions(filled, series, account, keep_countries=keep_countries)
    for at in np.flatnonzero(never_known).tolist():
        labels = dict(zip(parts.index.names, parts.index[at], strict=True))
        region = region_of(labels["place"], keep_countries=keep_countries)
        rows = (table[["region", *series]] == [region, *map(labels.get, series)]).all(axis=1)
        size = np.inf if sizes is None else sizes.iloc[at].max()
        table.loc[rows & (size > NEGLIGIBLE_SHARE * table["value"]), "value"] = np.nan
        if region:
            key = region, account.label("place", labels["place"]), labels[series[0]], LEFT_EMPTY
            years = reported.columns[reported.loc[labels["place"]].to_numpy()]
            account.gaps.setdefault(key, set()).update(years.tolist())
    _forget_gaps_of_whole_regions(reported, account, keep_countries)
    if cases := [
        f"{' '.join(str(label) for label in key if label != 'fuel')} in "
        f"{year_ranges(rows['year'].to_numpy())}"
        for key, rows in table[table["value"] < -_ROUNDING].groupby(["region", *series])
    ]:
        account.notes.append(f"Net use is negative, so was set to zero: {listing(cases)}.")
    return table.assign(value=table["value"].mask(table["value"] < _ROUNDING, 0.0))


def _forget_gaps_of_whole_regions(
    reported: pd.DataFrame, account: Account, keep_countries: bool
) -> None:
    """A year before or after all of a region's figures is only a year that another file has."""
    regions = [region_of(place, keep_countries=keep_countries) or "" for place in reported.index]
    by_region = reported.groupby(np.array(regions)).any()
    spans = by_region.cummax(axis="columns") & by_region.iloc[:, ::-1].cummax(axis="columns")
    for key, years in list(account.gaps.items()):
        years &= set(spans.columns[spans.loc[key[0]].to_numpy()])
        if not years:
            del account.gaps[key]


def _zeros_of_related_states(
    parts: pd.DataFrame, series: Sequence[str], reported: pd.DataFrame
) -> pd.DataFrame:
    """Where a state has a series and its successor has none, that is zero and not a gap."""
    families: dict[str, set[str]] = {}
    for row in read_mapping("successions"):
        families.setdefault(row["part_of"], {row["part_of"]}).add(row["place"])
    labels = parts.index.to_frame(index=False)
    lacking = [labels[:0]]
    for family in families.values():
        if len(members := sorted(family.intersection(reported.index))) > 1:
            shared = labels[labels["place"].isin(members)].drop_duplicates(list(series))
            lacking += [shared.assign(place=place) for place in members]
    keys = ["place", *series]
    new = pd.concat([labels, *lacking]).drop_duplicates(keys)[len(labels.drop_duplicates(keys)) :]
    zeros = np.where(reported.loc[new["place"]], 0.0, np.nan)
    return pd.DataFrame(zeros, pd.MultiIndex.from_frame(new), parts.columns)
