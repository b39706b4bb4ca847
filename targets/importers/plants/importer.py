"""Lists of plants, to `retirements`: the capacity that stood and that closed in each year."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from model.errors import InputError
from model.vocabulary import INDUSTRY_NAMES, spelling_key
from targets.files import Sheet, read_sheets
from targets.files.layout import find_header
from targets.files.limits import TABLE
from targets.importers.plants.lists import (
    CLOSED,
    HEADER_ROWS,
    LAYOUT,
    NOT_BUILT,
    ColumnDefaults,
    Tracker,
    last_event,
    read_plant_table,
)
from targets.importers.plants.years import years_covered
from targets.importers.steps.downloads import wrong_kind
from targets.importers.steps.log import Imported, ImportLog, is_unknown, listing
from targets.importers.steps.places import find_place, usable_place
from targets.importers.steps.regional import region_of
from targets.jumps import UNIT_SLIP_RATIO, UNIT_SLIPS

_CELL = ["region", "industry"]
_WANTED = "plant that stood in the years asked for"
_MOST_LOGGED = 9000
_TOTAL = re.compile(
    r"\b(?:grand |sub-? ?)?(?:totals?|sum|all(?: plants)?)\b(?: (?:for|of|in)\b)?", re.IGNORECASE
)
_REPEATS = "Plants that may count twice"


def read_plants(
    paths: Sequence[Path],
    log: ImportLog,
    *,
    industry: str | None,
    unit: str | None,
    from_year: int | None,
    to_year: int | None,
    keep_countries: bool,
) -> Imported:
    defaults = ColumnDefaults(industry and INDUSTRY_NAMES.parse(industry), unit)
    tracker = Tracker(log)
    plants = _read_files(paths, tracker, defaults, log)
    if (placed := _with_regions(plants, log, keep_countries)).empty and len(plants):
        raise log.nothing_usable(paths, "plant of a known country and industry")
    plants = _usable(placed, log)
    _note_possible_repeats(plants, log)
    _note_unit_slips(plants, log)

    tables = []
    # Each industry's list may have been kept over different years.
    for name, own in plants.groupby("industry"):
        years = years_covered(own, from_year, to_year, tracker.release_year, log)
        _leave_out(
            own[own["start"] >= years[-1]], f"not yet standing on 1 January {years[-1]}", log
        )
        _leave_out(own[own["end"] < years[0]], f"closed before {years[0]}", log)
        tables += [
            _by_year(cell, years).assign(region=region, industry=name)
            for region, cell in own.groupby("region")
        ]
    if not sum(map(len, tables)):
        raise log.nothing_usable(paths, _WANTED)
    retirements = pd.concat(tables).sort_values([*_CELL, "year"])
    return Imported({"retirements": retirements}, log)


def _read_files(
    paths: Sequence[Path], tracker: Tracker, defaults: ColumnDefaults, log: ImportLog
) -> pd.DataFrame:
    """All the plants, each with the number of its `file` and whether it is `from_tracker`."""
    lists: list[pd.DataFrame] = []
    for path in paths:
        for plants in _read(path, tracker, defaults, log):
            figures = plants.drop(columns="source")
            if any(figures.equals(earlier[figures.columns]) for earlier in lists):
                log.note(f"{path.name} repeats an earlier list, and was counted once.")
            else:
                lists.append(plants.assign(path=str(path), from_tracker=False))
    lists.sort(key=last_event)
    numbers = {plants["path"].iloc[0]: at for at, plants in enumerate(lists) if len(plants)}
    lists = [plants.assign(file=plants["path"].map(numbers)) for plants in lists]
    if (furnaces := tracker.plants()) is not None:
        lists.append(furnaces.assign(file=len(lists), from_tracker=True))
    return pd.concat(lists, ignore_index=True)


def _read(
    path: Path, tracker: Tracker, defaults: ColumnDefaults, log: ImportLog
) -> list[pd.DataFrame]:
    """The file's lists, other than the tracker's."""
    lists, skipped, problems, is_tracker = [], [], [], False
    for sheet in read_sheets(path, TABLE):
        if tracker.take(sheet):
            is_tracker = True
            continue
        try:
            header = find_header(sheet.head[:HEADER_ROWS], LAYOUT, sheet.source)
        except InputError as error:
            skipped.append(sheet.name)
            problem = error.problems[0].removeprefix(path.name).lstrip(",: ")
            problems.append((_columns_found(sheet), problem))
        else:
            lists.append(read_plant_table(sheet, header, defaults, log))
    if not lists and not is_tracker:
        _, nearest = max(problems, key=lambda each: each[0])
        raise wrong_kind(path, "plants", f"not a list of plants: {nearest}")
    for name in skipped:
        log.leave_out("sheet", name, "no list of plants")
    return lists


def _columns_found(sheet: Sheet) -> int:
    """How many of the columns that a list needs are in the sheet."""
    found = 0
    for name in LAYOUT.required:
        with suppress(InputError):
            find_header(sheet.head[:HEADER_ROWS], replace(LAYOUT, required=[name]), sheet.source)
            found += 1
    return found


def _with_regions(plants: pd.DataFrame, log: ImportLog, keep_countries: bool) -> pd.DataFrame:
    """The plants that belong to a cell. Those with an unknown label are compared with them."""
    places = {label: usable_place(log, label) or "" for label in plants["country"].unique()}
    regions = {}
    for code in filter(None, places.values()):
        regions[code] = region_of(code, keep_countries=keep_countries) or ""
        if regions[code]:
            log.map("place", code, regions[code])
        elif not is_unknown(code):
            log.leave_out("place", code, "not a country of today")
    plants = plants.assign(place=plants["country"].map(places))
    plants = plants.assign(region=plants["place"].map(regions).fillna(""))
    plants = plants[(plants["place"] != "") & (plants["industry"] != "")]
    in_cell = (plants["region"] != "") & ~plants["industry"].map(is_unknown).astype(bool)
    for kind in ("place", "industry"):
        for label in filter(is_unknown, plants[kind].unique()):
            own = plants[plants[kind] == label]
            log.measure_unknown(kind, label, len(own), in_cell.sum(), "the plants")
            for unit, capacity in own.groupby("unit")["capacity"].sum().items():
                if known := plants["capacity"][in_cell & (plants["unit"] == unit)].sum():
                    log.measure_unknown(kind, label, capacity, known, "the capacity")
    for name in plants["industry"][in_cell].unique():
        log.map("industry", name, name)
    return plants[in_cell]


def _usable(plants: pd.DataFrame, log: ImportLog) -> pd.DataFrame:
    """Those that were built and can be dated, with an `end` only if they have closed."""
    is_closed = plants["status"] == CLOSED
    reasons = {
        "totalling other rows": plants["name"].map(_names_a_total).astype(bool),
        "in a later file too": _is_superseded(plants, "file"),
        "reported again in a later year": _is_superseded(plants, "reported", "file"),
        "not built": plants["status"] == NOT_BUILT,
        "no capacity given": ~(plants["capacity"] > 0),
        "closed at an unknown date": is_closed & plants["end"].isna(),
        "closed before it had stood for a New Year": is_closed & (plants["end"] <= plants["start"]),
    }
    kept, counts = pd.Series(True, index=plants.index), []
    for reason, applies in reasons.items():
        if len(leaving := plants[applies & kept]):
            _leave_out(leaving, reason, log)
            counts.append(f"{len(leaving)} {reason}")
        kept &= ~applies
    if counts:
        bias = (
            " Undated closures make the rate too low." if "unknown date" in " ".join(counts) else ""
        )
        log.note(f"Left out, of {len(plants)} plants: {'; '.join(counts)}.{bias}")
    if planned := (kept & ~is_closed & plants["end"].notna()).sum():
        log.note(f"Working plants with a closing date, taken as a plan: {planned}.")
    if undated := (kept & plants["start"].isna()).sum():
        log.note(f"Plants with no start date, taken to stand from the first year: {undated}.")
    return plants.assign(end=plants["end"].where(is_closed))[kept]


def _leave_out(plants: pd.DataFrame, reason: str, log: ImportLog) -> None:
    room = max(0, _MOST_LOGGED - len(log.left_out))
    for source in plants["source"].iloc[:room]:
        log.leave_out("plant", source, reason)


def _names_a_total(name: str) -> bool:
    """As `Total Japan` does; `Total Antwerp` is a company's plant."""
    rest, count = _TOTAL.subn("", name)
    rest = rest.strip(" :,-()")
    return bool(count and (not rest or find_place(rest) or INDUSTRY_NAMES.find(rest)))


def _identity(plants: pd.DataFrame) -> pd.DataFrame:
    """A plant is known by its name and start, as a later entry may have its closure."""
    return plants[["place", "industry", "start"]].assign(name=plants["name"].map(spelling_key))


def _is_superseded(plants: pd.DataFrame, by: str, *within: str) -> "pd.Series[bool]":
    keys = [column for _, column in _identity(plants).join(plants[list(within)]).items()]
    latest = plants[by].groupby(keys, dropna=False).transform("max")
    return (plants["name"] != "") & (plants[by] < latest)


def _note_possible_repeats(plants: pd.DataFrame, log: ImportLog) -> None:
    """Twin furnaces are common, so rows that are alike all count, and the user is told."""
    figures = ["name", "place", "industry", "capacity", "start", "end"]
    first_file = plants.groupby(figures, dropna=False)["file"].transform("min")
    is_named = plants["name"] != ""
    is_alike = (is_named & _identity(plants).duplicated()) | (plants["file"] > first_file)
    if alike := plants["source"][is_alike].tolist():
        text = f"Rows like an earlier one in name and start were counted too: {listing(alike)}."
        log.warn(f"{text} Delete any that is a repeat.", _REPEATS)
    sizes = plants.groupby(["place", "industry"])["capacity"]
    is_half = np.isclose(sizes.transform("sum"), 2 * plants["capacity"], rtol=1e-3, atol=0)
    is_sum = is_half & (sizes.transform("size") > 2) & plants["start"].isna() & plants["end"].isna()
    if sums := plants["source"][is_sum].tolist():
        text = f"Rows as large as all their country's others were counted too: {listing(sums)}."
        log.warn(f"{text} Delete any that is a total.", _REPEATS)
    is_mixed = plants.groupby(_CELL)["from_tracker"].nunique() > 1
    if cells := [" ".join(cell) for cell in is_mixed.index[is_mixed]]:
        log.warn(
            f"Your list adds to the tracker's in {listing(cells)}. A plant in both counts twice.",
            _REPEATS,
        )


def _note_unit_slips(plants: pd.DataFrame, log: ImportLog) -> None:
    usual = plants.groupby(["industry", "unit"])["capacity"].transform("median")
    if large := plants["source"][plants["capacity"] > UNIT_SLIP_RATIO * usual].tolist():
        text = f"Over {UNIT_SLIP_RATIO} times the size of the usual plant: {listing(large)}."
        log.warn(f"{text} Check the unit.", UNIT_SLIPS)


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
