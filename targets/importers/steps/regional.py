"""Sum countries to regions, counting nothing twice and never reading a gap as zero."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from model.arrays import Flags, Floats
from model.vocabulary import region_code
from targets.history import year_ranges
from targets.importers.steps.log import (
    ESTIMATED,
    LARGEST_ESTIMATED_SHARE,
    LEFT_EMPTY,
    ImportLog,
    listing,
    rows_with_unknown,
)
from targets.importers.steps.places import (
    SUCCESSORS,
    Place,
    check_region_rows,
    measure_unknown_places,
    note_absent_countries,
    place_with_code,
)
from targets.jumps import UNIT_SLIP_RATIO

_ROUNDING = 1e-9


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
    parts: pd.DataFrame, series: Sequence[str], log: ImportLog, *, keep_countries: bool
) -> pd.DataFrame:
    """A long table of `region`, the `series` labels, `year` and `value`.

    `parts` has years across, and an index of `place`, the `series` labels and any others. A sum
    that lacks a part is left empty, unless so little is missing that an estimate can do no harm.
    That is judged against all the region's series that share their first label.
    Places that `is_unknown` are compared with the regions that they may belong to.
    """
    parts = parts.dropna(how="all")
    has_unknown = rows_with_unknown(parts, "place")
    unknown, given = parts[has_unknown], parts[~has_unknown]
    parts = _with_regions(given, log, keep_countries)
    if not keep_countries:
        parts = _count_successors_once(parts, series)
        note_absent_countries(parts, log)
        check_region_rows(given, parts, series[0], log)
        measure_unknown_places(unknown, parts, series[0], log)
    keys = ["region", *series]
    if parts.empty:
        return no_sums(series)
    _note_unit_slips(parts, series[0], log)

    filled, is_estimate = _with_small_gaps_filled(parts, keys)
    _log_gaps(parts, np.isnan(filled), series[0], LEFT_EMPTY, log)
    _log_gaps(parts, is_estimate, series[0], ESTIMATED, log)
    return _long_sums(pd.DataFrame(filled, parts.index, parts.columns), keys)


def no_sums(series: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(columns=["region", *series, "year", "value"])
    return table.astype({"year": "int64", "value": "float64"})


def without_negatives(
    sums: pd.DataFrame, series: Sequence[str], log: ImportLog, *, name_lowest: bool = False
) -> pd.DataFrame:
    """The table of `sum_to_regions`, with zero where the net use is below it."""
    if cases := [
        f"{' '.join(str(label) for label in key if label != 'fuel')} in "
        + year_ranges(rows["year"].to_numpy())
        + (f" (down to {rows['value'].min():.3g} TBtu)" if name_lowest else "")
        for key, rows in sums[sums["value"] < -_ROUNDING].groupby(["region", *series])
    ]:
        log.note(f"Net use is negative, so was set to zero: {listing(cases)}.")
    return sums.assign(value=sums["value"].mask(sums["value"] < _ROUNDING, 0.0))


def complete_sums(table: pd.DataFrame, levels: list[str]) -> pd.DataFrame:
    """The sum of the rows that share these labels, or NaN in a year in which one is missing."""
    return table.groupby(level=levels).sum().mask(table.isna().groupby(level=levels).any())


def _group_total(table: pd.DataFrame, levels: Sequence[str]) -> Floats:
    """For each row, the sum of the known values of the rows that share these labels."""
    return table.groupby(level=list(levels)).transform("sum").to_numpy(dtype=float)


def _with_small_gaps_filled(parts: pd.DataFrame, keys: Sequence[str]) -> tuple[Floats, Flags]:
    """The values, and which of them are estimates other than zero."""
    values = parts.to_numpy(dtype=float)
    missing = np.isnan(values)
    estimates = np.where(missing, _interpolated(parts), 0.0)
    total = _group_total(parts, keys[:2])
    estimated_total = _group_total(pd.DataFrame(np.abs(estimates), parts.index), keys[:2])
    is_small = (estimated_total <= LARGEST_ESTIMATED_SHARE * total) & (total > 0)
    has_known_parts = _group_total(parts.notna(), keys) > 0
    # Where a sum has one country only, never fill a year in which the whole series is missing.
    places = parts.index.to_frame(index=False).groupby(list(keys[:2]))["place"].transform("nunique")
    estimated = missing & is_small & (has_known_parts | (places.to_numpy() > 1)[:, None])
    # A part that is zero on both sides of its gap takes nothing from the sum.
    estimated |= missing & (estimates == 0) & has_known_parts
    return np.where(estimated, estimates, values), estimated & (estimates != 0)


def _with_regions(parts: pd.DataFrame, log: ImportLog, keep_countries: bool) -> pd.DataFrame:
    """The parts that are summed, with `region` added to their index."""
    regions = regions_of_places(parts.index.unique("place"), keep_countries=keep_countries)
    for code in parts.index.unique("place"):
        if code in regions:
            log.map("place", code, regions[code])
        elif keep_countries:
            log.leave_out("place", code, "not a country of today")
        else:
            log.leave_out("place", code, "a region whose countries are in the file")
    parts = parts[parts.index.isin(regions, level="place")]
    labels = parts.index.to_frame(index=False)
    labels["region"] = labels["place"].map(regions)
    return parts.set_axis(pd.MultiIndex.from_frame(labels))


def _preference(place: Place) -> tuple[bool, bool, str]:
    """Countries first, and last of all the IEA's China that has Hong Kong in it."""
    return place.kind == "region", place.code == "CHINAREG", place.code


def _count_successors_once(parts: pd.DataFrame, series: Sequence[str]) -> pd.DataFrame:
    """In each year, count either a former state or its successors. Neither is then missing."""
    labels = parts.index.to_frame(index=False)
    places, years = labels["place"].to_numpy(dtype=object), parts.columns.to_numpy()
    values = parts.to_numpy(copy=True)
    known = ~np.isnan(values)
    for whole, until in SUCCESSORS.items():
        if whole not in places:
            continue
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


def _interpolated(parts: pd.DataFrame) -> Floats:
    values, years = parts.to_numpy(dtype=float, copy=True), parts.columns.to_numpy(dtype=float)
    for at in np.flatnonzero(np.isnan(values).any(axis=1)):
        known = ~np.isnan(values[at])
        values[at] = np.interp(years, years[known], values[at, known])
    return values


def _log_gaps(
    parts: pd.DataFrame, is_gap: Flags, label: str, treatment: str, log: ImportLog
) -> None:
    rows, years = np.flatnonzero(is_gap.any(axis=1)), parts.columns.to_numpy()
    labels = (parts.index.get_level_values(level)[rows] for level in ("region", "place", label))
    for region, place, name, flags in zip(*labels, is_gap[rows], strict=True):
        key = (region, log.label("place", place), name, treatment)
        log.gaps.setdefault(key, set()).update(years[flags].tolist())


def _note_unit_slips(parts: pd.DataFrame, label: str, log: ImportLog) -> None:
    sums = complete_sums(parts, ["place", label, "region"])
    totals = sums.to_numpy(dtype=float)
    steps = np.abs(np.diff(np.log(np.where(totals > 0, totals, np.nan))))
    # A small country that starts to use a fuel makes such jumps too.
    matters = totals > LARGEST_ESTIMATED_SHARE * _group_total(sums, ["region", label])
    is_slip = (matters[:, 1:] | matters[:, :-1]) & (steps >= np.log(UNIT_SLIP_RATIO))
    if slips := [
        f"{log.label('place', sums.index[row][0])} {sums.index[row][1]} in {sums.columns[step + 1]}"
        for row, step in np.argwhere(is_slip)
    ]:
        log.note(
            f"A jump of {UNIT_SLIP_RATIO} times or more, a likely unit slip: {listing(slips)}."
        )


def _long_sums(parts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Empty years are kept only between the first and last that a region has of that label."""
    parts = parts.sort_index(axis="columns")
    series = parts.groupby(level=list(keys))
    index = series.size().index
    # Added in row order: pandas' compensated sum would change the last digit of stored figures.
    sums = np.zeros((len(index), len(parts.columns)))
    np.add.at(sums, series.ngroup().to_numpy(), parts.to_numpy())
    known = _group_total(pd.DataFrame(~np.isnan(sums), index), keys[:2])
    rows, columns = np.nonzero(known.cumsum(axis=1) * known[:, ::-1].cumsum(axis=1)[:, ::-1])
    table = {key: index.get_level_values(key)[rows] for key in keys}
    years = parts.columns.to_numpy(dtype=np.int64)
    return pd.DataFrame({**table, "year": years[columns], "value": sums[rows, columns]})
