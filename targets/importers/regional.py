"""Sum countries to regions, so that nothing counts twice and a gap is never a fall."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from model.vocabulary import region_code
from targets.importers.account import Account, is_unknown, listing
from targets.importers.mapping import read_mapping
from targets.importers.membership import (
    check_region_rows,
    note_absent_countries,
    weigh_unknown_places,
)
from targets.importers.places import Place, place_with_code
from targets.slips import UNIT_SLIP_RATIO

LARGEST_ESTIMATED_SHARE = 0.01
LEFT_EMPTY = "left empty"
ESTIMATED = "estimated"


def region_of(code: str, *, keep_countries: bool) -> str | None:
    place = place_with_code(code)
    if not keep_countries:
        return place.region
    if place.kind != "country":
        return None
    return "Andorra" if code == "AND" else region_code(code)  # "and" names no region


def regions_of_places(codes: Iterable[str], *, keep_countries: bool) -> dict[str, str]:
    """The places to sum. A row for a whole region is used only if nothing else is."""
    regions: dict[str, str] = {}
    for place in sorted(map(place_with_code, codes), key=_preference):
        region = region_of(place.code, keep_countries=keep_countries)
        if region and not (place.kind == "region" and region in regions.values()):
            regions[place.code] = region
    return regions


def sum_to_regions(
    parts: pd.DataFrame, series: Sequence[str], account: Account, *, keep_countries: bool
) -> pd.DataFrame:
    """A long table of `region`, the `series` labels, `year` and `value`.

    `parts` has years across, and an index of `place`, the `series` labels and any others. A sum
    that lacks a part is left empty, unless so little is missing that an estimate can do no harm.
    That is judged against all the region's series that share their first label.
    Places that `is_unknown` are weighed against the regions that they may belong to.
    """
    parts = parts.dropna(how="all")
    is_stray = np.array(
        [is_unknown(place) for place in parts.index.get_level_values("place")], bool
    )
    strays, given = parts[is_stray], parts[~is_stray]
    parts = _with_regions(given, account, keep_countries)
    if not keep_countries:
        parts = _follow_successions(parts, series)
        note_absent_countries(parts, account)
        check_region_rows(given, parts, series[0], account)
        weigh_unknown_places(strays, parts, series[0], account)
    keys = ["region", *series]
    if parts.empty:
        return no_sums(series)
    _note_unit_slips(parts, series[0], account)

    estimates = _interpolated(parts).where(parts.isna(), 0.0)
    total = _total(parts, keys[:2])
    is_small = _total(estimates.abs(), keys[:2]) <= LARGEST_ESTIMATED_SHARE * total
    # A country that stands alone has nothing beside it to make its own gap small.
    places = parts.index.to_frame(index=False).groupby(keys[:2])["place"].transform("nunique")
    has_other_parts = (_total(parts.notna(), keys) > 0) | (places.to_numpy() > 1)[:, None]
    estimated = parts.isna() & is_small & has_other_parts & (total > 0)
    # A part that is zero on both sides of its gap takes nothing from the sum.
    estimated |= parts.isna() & (estimates == 0) & (_total(parts.notna(), keys) > 0)
    filled = parts.mask(estimated, estimates)
    _record_gaps(filled.isna(), series[0], LEFT_EMPTY, account)
    _record_gaps(estimated & (estimates != 0), series[0], ESTIMATED, account)

    sums = filled.groupby(level=keys).sum().mask(filled.isna().groupby(level=keys).any())
    return _long(sums, keys)


def no_sums(series: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(columns=["region", *series, "year", "value"])
    return table.astype({"year": "int64", "value": "float64"})


def _total(parts: pd.DataFrame, levels: Sequence[str]) -> pd.DataFrame:
    return parts.groupby(level=list(levels)).transform("sum")


def _with_regions(parts: pd.DataFrame, account: Account, keep_countries: bool) -> pd.DataFrame:
    """The parts that are summed, with `region` added to their index."""
    regions = regions_of_places(parts.index.unique("place"), keep_countries=keep_countries)
    for code in parts.index.unique("place"):
        if code in regions:
            account.map("place", code, regions[code])
        elif keep_countries:
            account.leave_out("place", code, "not a country of today")
        else:
            account.leave_out("place", code, "a region whose countries are in the file")
    parts = parts[parts.index.isin(regions, level="place")]
    labels = parts.index.to_frame(index=False)
    labels["region"] = labels["place"].map(regions)
    return parts.set_axis(pd.MultiIndex.from_frame(labels))


def _preference(place: Place) -> tuple[bool, bool, str]:
    """Countries first, and last of all the IEA's China that has Hong Kong in it."""
    return place.kind == "region", place.code == "CHINAREG", place.code


def _follow_successions(parts: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """In each year, count either a former state or its successors. Neither is then missing."""
    successors: dict[str, dict[str, int]] = {}
    for row in read_mapping("successions"):
        successors.setdefault(row["part_of"], {})[row["place"]] = int(row["until"])
    labels = parts.index.to_frame(index=False)
    places, years = labels["place"].to_numpy(dtype=object), parts.columns.to_numpy()
    values = parts.to_numpy(copy=True)
    known = ~np.isnan(values)
    for whole, until in successors.items():
        family = labels[np.isin(places, [whole, *until])]
        for _, members in family.groupby(list(series)):
            old = members.index[members["place"] == whole].to_numpy()
            new = members.index[members["place"] != whole].to_numpy()
            if not len(old) or not len(new):
                continue
            within = years <= np.array([[until[place]] for place in places[new]])
            reported = known[old].any(axis=0)
            if place_with_code(whole).kind == "former":
                stood = reported & within.any(axis=0)
                ended = known[new].all(axis=0) | (known[new].any(axis=0) & ~stood)
                values[np.ix_(old, ended)] = 0.0
                inside = reported & ~ended
            else:
                inside = reported & within & ~known[new]
            values[new] = np.where(inside, 0.0, values[new])
    return pd.DataFrame(values, index=parts.index, columns=parts.columns)


def _interpolated(parts: pd.DataFrame) -> pd.DataFrame:
    values, years = parts.to_numpy(copy=True), parts.columns.to_numpy(dtype=float)
    for at in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = ~np.isnan(values[at])
        values[at] = np.interp(years, years[known], values[at, known])
    return pd.DataFrame(values, index=parts.index, columns=parts.columns)


def _record_gaps(missing: pd.DataFrame, label: str, treatment: str, account: Account) -> None:
    by_place = missing.groupby(level=["region", "place", label]).any()
    years = missing.columns.to_numpy()
    for (region, place, name), flags in zip(by_place.index, by_place.to_numpy(), strict=True):
        if flags.any():
            key = (region, account.label("place", place), name, treatment)
            account.gaps.setdefault(key, set()).update(years[flags].tolist())


def _note_unit_slips(parts: pd.DataFrame, label: str, account: Account) -> None:
    levels = ["place", label, "region"]
    totals = parts.groupby(level=levels).sum().mask(parts.isna().groupby(level=levels).any())
    steps = totals.where(totals > 0).apply(np.log).diff(axis="columns").abs()
    # A small country that starts on a fuel makes such jumps too.
    matters = totals > LARGEST_ESTIMATED_SHARE * _total(totals, ["region", label])
    steps = steps.where(matters | matters.shift(axis="columns", fill_value=False))
    slips = [
        f"{account.label('place', totals.index[row][0])} {totals.index[row][1]} "
        f"in {totals.columns[column]}"
        for row, column in np.argwhere(steps.to_numpy() >= np.log(UNIT_SLIP_RATIO))
    ]
    if slips:
        account.notes.append(
            f"A jump of {UNIT_SLIP_RATIO} times or more, a likely unit slip: {listing(slips)}."
        )


def _long(sums: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Empty years are kept only between the first and last that a region has of that label."""
    table = sums.reset_index().melt(list(keys), var_name="year").astype({"year": "int64"})
    known = table["year"].where(table["value"].notna()).groupby([table[key] for key in keys[:2]])
    inside = table["year"].between(known.transform("min"), known.transform("max"))
    return table[inside].sort_values([*keys, "year"], ignore_index=True)
