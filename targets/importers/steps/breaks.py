"""Find the years in which a country's change in reporting moves its region's sum.

A step that is obvious in one country's figures can pass for growth in the sum of twenty, so this
looks at the countries before they are summed.
"""

import numpy as np
import pandas as pd

from model.arrays import Floats
from targets.importers.steps.log import ImportLog, listing
from targets.importers.steps.regional import region_of
from targets.jumps import FEWEST_CHANGES, SMALLEST_JUMP, SMALLEST_JUMP_IN_DEVIATIONS

REASON = "reporting changes in"
SMALLEST_SHARE_MOVED = 0.12
CERTAIN_JUMP = 1.5
"""A jump of this factor counts even in a series that is short or erratic."""
WORLD_RECESSIONS = (2009, 2010, 2020, 2021)
"""With their recoveries. Output itself jumped in these years, so only a certain jump counts."""
REAL_JUMPS = {"other_transport": (2020, 2021, 2022)}
"""By member, the years in which no jump counts: flights were grounded, and recovered."""

_CELL = ["region", "industry"]
_MOST_COUNTRIES_NAMED = 3


def reporting_breaks(
    parts: pd.DataFrame, consumption: pd.DataFrame, log: ImportLog, *, keep_countries: bool
) -> pd.DataFrame:
    """The `breaks` table for `consumption`, which is the sum of `parts`.

    `parts` has years across and an index of `place`, `industry` and any others. Use is
    positive, and NaN is not known. The log gets a note of how many breaks there are.
    """
    known = consumption.dropna(subset="value").groupby(_CELL)["year"].agg(["min", "max"])
    spans = {cell: range(first + 1, last + 1) for cell, first, last in known.itertuples()}
    parts = parts.dropna(how="all").sort_index(axis="columns")
    regions = [
        region_of(place, keep_countries=keep_countries) or ""
        for place in parts.index.get_level_values("place")
    ]
    cells = parts.index.to_frame(index=False).assign(region=regions).groupby(_CELL).indices
    rows = [
        (*cell, year, f"{REASON} {listing(places, _MOST_COUNTRIES_NAMED)}")
        for cell in sorted(spans.keys() & cells.keys())
        for year, places in _breaks_in_cell(parts.iloc[cells[cell]], cell[1]).items()
        if year in spans[cell]
    ]
    breaks = pd.DataFrame(rows, columns=[*_CELL, "year", "reason"]).astype({"year": "int64"})
    if rows:
        log.note(
            f"Reporting seems to change in {len(breaks.drop_duplicates(_CELL))} of {len(spans)} "
            "cells, and fits will not read those steps as growth. The years are in breaks.csv: "
            "delete any that was a real change."
        )
    return breaks


def _breaks_in_cell(parts: pd.DataFrame, industry: str) -> dict[int, list[str]]:
    """The places that cause each break, the largest first."""
    years, values = parts.columns.to_numpy(), parts.to_numpy()
    # A gap takes the last known value, so that a step across it falls in the year that ends it.
    filled = parts.ffill(axis="columns").bfill(axis="columns").to_numpy()
    places = parts.index.get_level_values("place").to_numpy()
    names = np.unique(places)
    moves = np.zeros((len(names), len(years)))
    for move, place in zip(moves, names, strict=True):
        own = places == place
        seen = np.flatnonzero(~np.isnan(values[own]).all(axis=0))
        move[seen[1:]] = _steps(years[seen].astype(float), filled[own][:, seen], industry)

    total, net = filled.sum(axis=0), moves.sum(axis=0)
    size = np.maximum(total, np.roll(total, 1))
    breaks = {}
    # Steps that cancel, as where a state splits, do not move the sum.
    for at in np.flatnonzero((size > 0) & (np.abs(net) > SMALLEST_SHARE_MOVED * size)):
        shares = moves[:, at] / net[at]
        causes = [row for row in np.argsort(-shares, kind="stable") if shares[row] >= 0.1]
        breaks[int(years[at])] = [str(names[row]) for row in causes or [shares.argmax()]]
    return breaks


def _steps(years: Floats, rows: Floats, industry: str) -> Floats:
    """The part of each change in a country's total that looks like a change in reporting."""
    total = rows.sum(axis=0).clip(min=0)
    change = np.diff(total)
    starts_or_stops = np.diff(rows != 0)
    of_rows = (np.diff(rows) * starts_or_stops).sum(axis=0)
    # A fuel that takes the place of another leaves the total where it was.
    of_rows = of_rows.clip(np.minimum(change, 0), np.maximum(change, 0))

    runs_on = (total[:-1] > 0) & (total[1:] > 0)
    growth = np.diff(np.log(np.where(total > 0, total, 1.0)))
    spans = np.diff(years)
    limit = np.log(CERTAIN_JUMP)
    surprises = np.abs(growth) / np.sqrt(spans)
    if runs_on.sum() >= FEWEST_CHANGES:
        trend = np.median((growth / spans)[runs_on])
        beyond_trend = np.abs(growth - trend * spans) / np.sqrt(spans)
        deviation = 1.4826 * np.median(beyond_trend[runs_on])
        limit = np.clip(SMALLEST_JUMP_IN_DEVIATIONS * deviation, np.log(SMALLEST_JUMP), limit)
        surprises = np.minimum(surprises, beyond_trend)
    limits = np.where(np.isin(years[1:], WORLD_RECESSIONS), np.log(CERTAIN_JUMP), limit)
    surprises[np.isin(years[1:], REAL_JUMPS.get(industry, ()))] = 0.0
    return np.where(runs_on & (surprises > limits), change, of_rows)
