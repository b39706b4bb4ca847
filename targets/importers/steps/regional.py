"""Sum countries to regions, so that nothing counts twice and a gap is never a fall."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from model.arrays import Floats
from model.vocabulary import region_code
from targets.importers.steps.labels import read_mapping
from targets.importers.steps.log import (
    ESTIMATED,
    LARGEST_ESTIMATED_SHARE,
    LEFT_EMPTY,
    ImportLog,
    is_unknown,
    listing,
)
from targets.importers.steps.places import (
    Place,
    check_region_rows,
    note_absent_countries,
    place_with_code,
    weigh_unknown_places,
)
from targets.jumps import UNIT_SLIP_RATIO

Flags = NDArray[np.bool_]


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
    Places that `is_unknown` are weighed against the regions that they may belong to.
    """
    parts = parts.dropna(how="all")
    is_stray = np.array(
        [is_unknown(place) for place in parts.index.get_level_values("place")], bool
    )
    strays, given = parts[is_stray], parts[~is_stray]
    parts = _with_regions(given, log, keep_countries)
    if not keep_countries:
        parts = _follow_successions(parts, series)
        note_absent_countries(parts, log)
        check_region_rows(given, parts, series[0], log)
        weigh_unknown_places(strays, parts, series[0], log)
    keys = ["region", *series]
    if parts.empty:
        return no_sums(series)
    _note_unit_slips(parts, series[0], log)

    filled, is_estimate = _with_small_gaps_filled(parts, keys)
    _record_gaps(parts, np.isnan(filled), series[0], LEFT_EMPTY, log)
    _record_gaps(parts, is_estimate, series[0], ESTIMATED, log)
    return _long_sums(pd.DataFrame(filled, parts.index, parts.columns), keys)


def no_sums(series: Sequence[str]) -> pd.DataFrame:
    table = pd.DataFrame(columns=["region", *series, "year", "value"])
    return table.astype({"year": "int64", "value": "float64"})


def _groups(parts: pd.DataFrame, levels: Sequence[str]) -> NDArray[np.intp]:
    """A number for each row, the same for rows with the same labels and rising with the labels."""
    codes = [pd.factorize(parts.index.get_level_values(level), sort=True)[0] for level in levels]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def _sums(values: Floats | Flags, groups: NDArray[np.intp]) -> Floats:
    """A row for each group, with NaN where one of its rows has it."""
    sums = np.zeros((groups.max() + 1, values.shape[1]))
    np.add.at(sums, groups, values)
    return sums


def _first_rows(groups: NDArray[np.intp]) -> NDArray[np.intp]:
    return np.unique(groups, return_index=True)[1]


def _with_small_gaps_filled(parts: pd.DataFrame, keys: Sequence[str]) -> tuple[Floats, Flags]:
    """The values, and which of them are estimates other than zero."""
    values = parts.to_numpy(dtype=float)
    missing = np.isnan(values)
    estimates = np.where(missing, _interpolated(parts), 0.0)
    labels, series = _groups(parts, keys[:2]), _groups(parts, keys)
    total = _sums(np.where(missing, 0.0, values), labels)[labels]
    is_small = _sums(np.abs(estimates), labels)[labels] <= LARGEST_ESTIMATED_SHARE * total
    has_known_parts = _sums(~missing, series)[series] > 0
    # A country that stands alone has nothing beside it to make its own gap small.
    places = np.bincount(labels[_first_rows(_groups(parts, [*keys[:2], "place"]))])[labels]
    estimated = missing & is_small & (has_known_parts | (places > 1)[:, None]) & (total > 0)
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


def _record_gaps(
    parts: pd.DataFrame, is_gap: Flags, label: str, treatment: str, log: ImportLog
) -> None:
    rows, years = np.flatnonzero(is_gap.any(axis=1)), parts.columns.to_numpy()
    labels = (parts.index.get_level_values(level)[rows] for level in ("region", "place", label))
    for region, place, name, flags in zip(*labels, is_gap[rows], strict=True):
        key = (region, log.label("place", place), name, treatment)
        log.gaps.setdefault(key, set()).update(years[flags].tolist())


def _note_unit_slips(parts: pd.DataFrame, label: str, log: ImportLog) -> None:
    groups = _groups(parts, ["place", label])
    firsts, totals = _first_rows(groups), _sums(parts.to_numpy(dtype=float), groups)
    steps = np.abs(np.diff(np.log(np.where(totals > 0, totals, np.nan))))
    # A small country that starts on a fuel makes such jumps too.
    regions = _groups(parts, ["region", label])[firsts]
    matters = totals > LARGEST_ESTIMATED_SHARE * _sums(np.nan_to_num(totals), regions)[regions]
    is_slip = (matters[:, 1:] | matters[:, :-1]) & (steps >= np.log(UNIT_SLIP_RATIO))
    places, names = (parts.index.get_level_values(level)[firsts] for level in ("place", label))
    if slips := [
        f"{log.label('place', places[row])} {names[row]} in {parts.columns[step + 1]}"
        for row, step in np.argwhere(is_slip)
    ]:
        log.notes.append(
            f"A jump of {UNIT_SLIP_RATIO} times or more, a likely unit slip: {listing(slips)}."
        )


def _long_sums(parts: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Empty years are kept only between the first and last that a region has of that label."""
    parts = parts.sort_index(axis="columns")
    series = _groups(parts, keys)
    firsts, sums = _first_rows(series), _sums(parts.to_numpy(), series)
    labels = _groups(parts, keys[:2])[firsts]
    known = _sums(~np.isnan(sums), labels)[labels]
    rows, columns = np.nonzero(known.cumsum(axis=1) * known[:, ::-1].cumsum(axis=1)[:, ::-1])
    table = {key: parts.index.get_level_values(key)[firsts[rows]] for key in keys}
    years = parts.columns.to_numpy(dtype=np.int64)
    return pd.DataFrame({**table, "year": years[columns], "value": sums[rows, columns]})
