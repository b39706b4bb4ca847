"""Find the years for which a plant list records closures.

Lists are mostly made of the plants that stand when the listing begins. Those that closed earlier
are absent, and their years would show a fleet that never retires.
"""

from datetime import date

import numpy as np
import pandas as pd

from model.errors import InputError
from targets.files.limits import FIRST_YEAR
from targets.importers.plants.lists import CLOSURES_RECORDED_FROM
from targets.importers.steps.log import ImportLog

LARGEST_RATE_BEFORE = 0.2
"""Of the rate at which plants close afterwards."""
SIGNIFICANCE = 0.001
_MOST_YEARS_WITHOUT_CLOSURE = 10


def years_covered(
    plants: pd.DataFrame,
    from_year: int | None,
    to_year: int | None,
    release_year: int | None,
    log: ImportLog,
) -> range:
    """The years to count for one industry. `release_year` is the tracker's, if it was given."""
    is_tracker = bool(plants["from_tracker"].any())
    last = _last_year(plants, to_year, release_year if is_tracker else None, log)
    return range(_first_year(plants, from_year, last, log, is_tracker=is_tracker), last + 1)


def _last_year(
    plants: pd.DataFrame, asked: int | None, release_year: int | None, log: ImportLog
) -> int:
    """The last whole year that the list can cover."""
    newest = (release_year or date.today().year) - 1
    dates = plants[["start", "end"]].to_numpy()
    last = newest if release_year else int(np.max(dates, where=dates <= newest, initial=0))
    industry = plants["industry"].iloc[0]
    if asked is not None and not FIRST_YEAR <= asked <= newest:
        raise InputError(
            f"--to {asked} must be from {FIRST_YEAR} to the last whole year, {newest}."
        )
    if (last := asked or last) < FIRST_YEAR:
        raise InputError(
            f"No plant in {industry} starts or closes from {FIRST_YEAR} to {newest}, so the list "
            "does not show which years it covers. Give --from and --to."
        )
    if later := (plants["end"] > last).sum():
        log.note(f"Closures in {industry} after {last} were not counted: {later}.")
    return last


def _first_year(
    plants: pd.DataFrame, asked: int | None, last: int, log: ImportLog, *, is_tracker: bool
) -> int:
    """By default, the first year for which the list seems to hold the closures."""
    industry, ends = plants["industry"].iloc[0], plants["end"][plants["end"] <= last]
    earliest = int(max(FIRST_YEAR, min([last, *(plants["start"].dropna() + 1), *ends])))
    if asked is not None and not FIRST_YEAR <= asked <= last:
        raise InputError(
            f"--from {asked} must be from {FIRST_YEAR} to the last year of {industry}, {last}. "
            "If the list covers later years, give --to."
        )
    whole = range(earliest, last + 1)
    recorded = CLOSURES_RECORDED_FROM if is_tracker else _recorded_from(plants, whole)
    first = asked or (recorded if recorded and recorded <= last else earliest)
    warning = ""
    if recorded and first <= recorded:
        warning = (
            f"Closures in {industry} seem to be recorded only from {recorded} on: the list has "
            f"{(ends < recorded).sum()} before then and {(ends >= recorded).sum()} since. "
        ) + (
            "Earlier years were left out; --from sets another first year."
            if first == recorded
            else f"The rate of retirement is too low in earlier years; try --from {recorded}."
        )
    elif ends.empty:
        warning = (
            f"The list has no closure in {industry}. If it holds only the plants that still run, "
            "it says nothing about retirement."
        )
    elif not recorded and ends.min() - first > _MOST_YEARS_WITHOUT_CLOSURE:
        warning = (
            f"Closures in {industry} are recorded only from {ends.min():.0f} on, and the years "
            f"start in {first}. If the list lacks earlier ones, the rate is too low: give --from."
        )
    if warning:
        log.warn(warning, "Closures that may be missing")
    if plants["end"].notna().all():
        log.warn(
            f"Every plant in {industry} has a closing date. If the list lacks those that still "
            "run, the rate of retirement is far too high."
        )
    return first


def _recorded_from(plants: pd.DataFrame, years: range) -> int | None:
    """The earliest year before which plants old enough to close hardly ever did, if there is one.

    `plants` has `start` and `end`, either of which may be NaN.
    """
    from scipy.stats import binom

    start, end = plants["start"].to_numpy(), plants["end"].to_numpy()
    ages = (end - start)[~np.isnan(end - start)]
    # A young fleet has no closures for a good reason, so only the old plants are looked at.
    old_from = start + (np.quantile(ages, 0.25) if len(ages) else 1)
    grid = np.array(years)[:, None]
    at_risk = ~(grid < old_from) & ~(grid > end)
    standing, closed = at_risk.sum(axis=1), (at_risk & (grid == end)).sum(axis=1)
    found, span = None, len(years)
    while span > 1:
        # Each split: the plant-years and closures before it, and then of the whole span.
        exposure, count = np.cumsum(standing[:span]), np.cumsum(closed[:span])
        share = exposure[:-1] / max(exposure[-1], 1)
        chance = binom.cdf(count[:-1], count[-1], share)
        is_step = count[:-1] * (1 - share) <= LARGEST_RATE_BEFORE * (count[-1] - count[:-1]) * share
        chance = np.where(is_step & (closed[1:span] > 0), chance, 1.0)
        if chance.min() >= SIGNIFICANCE:
            break
        span = int(chance.argmin()) + 1
        found = years[span]
    return found
