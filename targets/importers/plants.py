"""Lists of plants, to `retirements`: the capacity that stood and that closed in each year."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from model.errors import InputError
from model.notes import Gravity, Note
from model.vocabulary import INDUSTRY_NAMES
from targets.importers.account import Account, Imported, is_unknown, listing
from targets.importers.closures import recorded_from
from targets.importers.file_kinds import head_text, wrong_kind
from targets.importers.labels import NO_CHOICES, LabelChoices
from targets.importers.places import usable_place
from targets.importers.plant_lists import (
    CLOSED,
    HEADER_ROWS,
    LAYOUT,
    NOT_BUILT,
    Defaults,
    read_plant_table,
)
from targets.importers.plants_gem import CLOSURES_RECORDED_FROM, Tracker
from targets.importers.regional import region_of
from targets.tables import read_sheets
from targets.tables.layout import find_header
from targets.tables.limits import FIRST_YEAR, TABLE

_CELL = ["region", "industry"]
_WANTED = "plant that stood in the years asked for"
_LONGEST_USUAL_LULL = 10
_MOST_LOGGED = 2000


def read_plants(
    paths: Sequence[Path],
    *,
    industry: str | None = None,
    unit: str | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    keep_countries: bool = False,
    choices: LabelChoices = NO_CHOICES,
) -> Imported:
    account = Account(choices)
    defaults = Defaults(industry and INDUSTRY_NAMES.parse(industry), unit)
    tracker = Tracker(account)
    lists: list[pd.DataFrame] = []
    for path in paths:
        for plants in _read(path, tracker, defaults, account):
            if any(plants.drop(columns="name").equals(each.drop(columns="name")) for each in lists):
                account.notes.append(f"{path.name} repeats an earlier list, and was counted once.")
            else:
                lists.append(plants)
    if (furnaces := tracker.plants()) is not None:
        lists.append(furnaces.assign(from_tracker=True))
    plants = pd.concat(lists, ignore_index=True)
    plants = _usable(_with_regions(plants, account, keep_countries), account)

    tables = []
    # Each industry's list may have been kept over different years.
    for name, own in plants.groupby("industry"):
        is_tracker = "from_tracker" in own and any(own["from_tracker"].notna())
        last = _last_year(own, to_year, tracker.release_year if is_tracker else None, account)
        first = _first_year(own, from_year, last, account, is_tracker=is_tracker)
        tables += [
            _by_year(cell, range(first, last + 1)).assign(region=region, industry=name)
            for region, cell in own.groupby("region")
        ]
    if not sum(map(len, tables)):
        raise account.nothing_usable(paths, _WANTED)
    retirements = pd.concat(tables).sort_values([*_CELL, "year"])
    return Imported({"retirements": retirements}, account)


def _read(path: Path, tracker: Tracker, defaults: Defaults, account: Account) -> list[pd.DataFrame]:
    """The file's lists, other than the tracker's."""
    lists, skipped, problems, seen, is_tracker = [], [], [], "", False
    for sheet in read_sheets(path, TABLE):
        if tracker.take(sheet):
            is_tracker = True
            continue
        try:
            header = find_header(sheet.head[:HEADER_ROWS], LAYOUT, sheet.source)
        except InputError as error:
            skipped.append(sheet.name)
            problems.append(error.problems[0].removeprefix(path.name).lstrip(",: "))
            seen += head_text(sheet)
        else:
            lists.append(read_plant_table(sheet, header, defaults, account))
    if not lists and not is_tracker:
        raise wrong_kind(path, "plants", f"not a list of plants: {problems[0]}", seen)
    for name in skipped:
        account.leave_out("sheet", name, "no list of plants")
    return lists


def _with_regions(plants: pd.DataFrame, account: Account, keep_countries: bool) -> pd.DataFrame:
    """The plants that belong to a cell. Those with an unknown label are weighed against them."""
    places = {label: usable_place(account, label) or "" for label in plants["country"].unique()}
    regions = {}
    for code in filter(None, places.values()):
        regions[code] = region_of(code, keep_countries=keep_countries) or ""
        if regions[code]:
            account.map("place", code, regions[code])
        elif not is_unknown(code):
            account.leave_out("place", code, "not a country of today")
    plants = plants.assign(place=plants["country"].map(places))
    plants = plants.assign(region=plants["place"].map(regions).fillna(""))
    plants = plants[(plants["place"] != "") & (plants["industry"] != "")]
    in_cell = (plants["region"] != "") & ~plants["industry"].map(is_unknown).astype(bool)
    for kind in ("place", "industry"):
        for label, count in plants[kind].value_counts().items():
            if is_unknown(str(label)):  # by number, as their units may differ
                account.weigh_unknown(kind, str(label), count, in_cell.sum(), "the plants")
    for name in plants["industry"][in_cell].unique():
        account.map("industry", name, name)
    return plants[in_cell]


def _usable(plants: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Those that were built and can be dated, with an `end` only if they have closed."""
    is_closed = plants["status"] == CLOSED
    reasons = {
        "not built": plants["status"] == NOT_BUILT,
        "no capacity given": ~(plants["capacity"] > 0),
        "closed at an unknown date": is_closed & plants["end"].isna(),
        "closed before it had stood for a New Year": is_closed & (plants["end"] <= plants["start"]),
    }
    kept, counts = pd.Series(True, index=plants.index), []
    for reason, applies in reasons.items():
        names = plants["name"][applies & kept]
        for name in names[:_MOST_LOGGED]:
            account.leave_out("plant", name, reason)
        counts += [f"{len(names)} {reason}"] if len(names) else []
        kept &= ~applies
    if counts:
        bias = (
            " Undated closures make the rate too low." if "unknown date" in " ".join(counts) else ""
        )
        account.notes.append(f"Left out, of {len(plants)} plants: {'; '.join(counts)}.{bias}")
    if planned := (kept & ~is_closed & plants["end"].notna()).sum():
        account.notes.append(f"{planned} working plants have a closing date, taken as a plan.")
    if undated := (kept & plants["start"].isna()).sum():
        account.notes.append(f"{undated} plants have no start date, and stand from the first year.")
    return plants.assign(end=plants["end"].where(is_closed))[kept]


def _last_year(
    plants: pd.DataFrame, asked: int | None, release_year: int | None, account: Account
) -> int:
    """The last whole year of which the list can know."""
    newest = (release_year or date.today().year) - 1
    dates = plants[["start", "end"]].to_numpy()
    last = newest if release_year else int(np.max(dates, where=dates <= newest, initial=0))
    if asked and asked > newest:
        raise InputError(f"--to {asked}: the list can have no whole year after {newest}.")
    if later := (plants["end"] > (asked or last)).sum():
        account.notes.append(f"{later} closures after {asked or last} were not counted.")
    return asked or last


def _first_year(
    plants: pd.DataFrame, asked: int | None, last: int, account: Account, *, is_tracker: bool
) -> int:
    """By default, the first year for which the list seems to hold the closures."""
    industry, ends = plants["industry"].iloc[0], plants["end"][plants["end"] <= last]
    earliest = int(max(FIRST_YEAR, min([last, *(plants["start"].dropna() + 1), *ends])))
    if asked is not None and not FIRST_YEAR <= asked <= last:
        raise InputError(f"--from {asked} must be from {FIRST_YEAR} to the last year, {last}.")
    whole = range(earliest, last + 1)
    recorded = CLOSURES_RECORDED_FROM if is_tracker else recorded_from(plants, whole)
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
    elif not recorded and ends.min() - first > _LONGEST_USUAL_LULL:
        warning = (
            f"Closures in {industry} are recorded only from {ends.min():.0f} on, and the years "
            f"start in {first}. If the list lacks earlier ones, the rate is too low: give --from."
        )
    if warning:
        account.notes.append(Note(warning, "Closures that may be missing", Gravity.WARNING))
    return first


def _by_year(plants: pd.DataFrame, years: range) -> pd.DataFrame:
    """A plant stands on 1 January from the year after its start to the year of its end."""
    if len(units := sorted(plants["unit"].unique())) > 1:
        region, industry = plants[_CELL].iloc[0]
        raise InputError(
            f"The capacities of {region} {industry} are in {listing(units)}. Give them in one unit."
        )
    grid = np.array(years)[:, None]
    start, end, capacity = (plants[name].to_numpy() for name in ("start", "end", "capacity"))
    stands = ~(grid <= start) & ~(grid > end)
    table = pd.DataFrame(
        {
            "year": np.array(years, dtype=np.int64),
            "capacity": np.round(stands @ capacity, 9),
            "retired": np.round((stands & (grid == end)) @ capacity, 9),
            "unit": units[0],
            "plants": stands.sum(axis=1).astype(float),
        }
    )
    return table[table["plants"] > 0]
