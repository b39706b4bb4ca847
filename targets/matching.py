"""Matching a dataset's tables to each other: one label for each place, and rows of no cell."""

import difflib
from collections import Counter
from collections.abc import Collection, Mapping

import pandas as pd

from model.countries import place_key
from model.notes import Note, Severity
from model.vocabulary import GROUP_OF_FUEL, REGION_NAMES, REGIONS, spelling_key
from targets.dataset import POWER_NUMBERS, WORLD, regions_within
from targets.files import Table
from targets.schemas import ALL, SCHEMAS

ROWS_NOT_USED = "Rows not used"

_EVERYWHERE = (ALL, spelling_key(WORLD))
_MAY_BE_THE_WORLDS = ("outlooks", "intensities")
_MOST_NAMED = 20


def unify_regions(tables: Mapping[str, Table]) -> None:
    """Give each place one label in every table: the one that its consumption has most often."""
    _unify_spellings(tables.values())
    consumed = _count_regions([tables["consumption"]] if "consumption" in tables else [])
    counts = _count_regions(tables.values())
    labels: dict[str, str] = {}
    for region in sorted(counts, key=lambda region: (-consumed[region], -counts[region], region)):
        if (label := labels.setdefault(place_key(region), region)) != region:
            _join(tables, region, label)
    if consumed and "breaks" in tables:
        _spell_out_all_regions(tables["breaks"], sorted(_count_regions([tables["consumption"]])))


def _count_regions(tables: Collection[Table]) -> Counter[str]:
    counts: Counter[str] = Counter()
    for table in tables:
        counts.update(table.frame["region"].to_numpy(dtype=object))
    return counts


def _unify_spellings(tables: Collection[Table]) -> None:
    counts = _count_regions(tables)
    spellings: dict[str, str] = {}
    for region in sorted(counts, key=lambda region: (-counts[region], region)):
        spellings.setdefault(spelling_key(region), region)
    if len(spellings) < len(counts):
        for table in tables:
            table.convert("region", lambda region: spellings[spelling_key(region)])


def _join(tables: Mapping[str, Table], region: str, label: str) -> None:
    """Labels that give the same figure twice may be two places, as `CA` beside `CAN` is."""
    for name, table in tables.items():
        keys = [key for key in (*SCHEMAS[name].keys, "year") if key != "region"]
        keys = [key for key in keys if key in table.frame]
        own, other = (table.frame[table.frame["region"] == each] for each in (region, label))
        if name != "breaks" and len(both := own.merge(other[keys])):
            text = (
                f"{table.where(both['row'])}: '{region}' is kept apart from '{label}', since both "
                "give the same series and year. If they are one place, keep one of them."
            )
            table.notes.append(Note(text, "One place under two names", Severity.WARNING))
            return
    for table in tables.values():
        table.frame["region"] = table.frame["region"].replace(region, label)


def _spell_out_all_regions(table: Table, regions: Collection[str]) -> None:
    frame = table.frame
    meant = [
        regions if spelling_key(name) in _EVERYWHERE and name not in regions else [name]
        for name in frame["region"]
    ]
    frame = frame.loc[frame.index.repeat([len(each) for each in meant])].reset_index(drop=True)
    names = pd.Series([name for each in meant for name in each], dtype="str")
    table.frame = frame.assign(region=names)


def note_unmatched_rows(tables: Mapping[str, Table]) -> None:
    """Name the rows that belong to no cell with consumption."""
    misspelt = _note_misspelt_regions(tables)
    if "consumption" not in tables or tables["consumption"].frame.empty:
        return
    consumption = tables["consumption"].frame
    cells = consumption.groupby(["region", "industry"])["year"].agg(["min", "max"]).reset_index()
    if "prices" in tables:
        _note_prices_of_no_fuel(tables["prices"], consumption)
    for name, table in tables.items():
        if name == "consumption":
            continue
        frame = table.frame
        # One row may have been spelt out for many cells.
        is_used = _is_used(name, frame, cells).groupby(frame["row"]).transform("any")
        if (unused := frame[~is_used & ~frame["region"].isin(misspelt)]).empty:
            continue
        # Tables that come from one source for the whole world are often wider than consumption.
        expected = {*REGIONS, *(cells["region"] if name == "output" else ())}
        is_wider = is_used.any() and name != "breaks" and set(unused["region"]) <= expected
        text = (
            f"{table.where(unused['row'])}: not used, as there is no history of consumption for "
            f"{_name_rows(name, unused, set(cells['region']))}."
        )
        severity = Severity.CAUTION if is_wider else Severity.WARNING
        table.notes.append(Note(text, ROWS_NOT_USED, severity))


def _note_prices_of_no_fuel(table: Table, consumption: pd.DataFrame) -> None:
    """Background, since a table of prices is seldom cut to the fuels in use."""
    used = set(zip(consumption["region"], consumption["fuel"], strict=True))
    used |= {(region, GROUP_OF_FUEL[fuel]) for region, fuel in used}
    frame = table.frame[table.frame["region"].isin(consumption["region"])]
    unused = frame[~pd.MultiIndex.from_frame(frame[["region", "fuel"]]).isin(used)]
    if len(unused):
        names = ", ".join((unused["region"] + " " + unused["fuel"]).unique())
        text = f"{table.where(unused['row'])}: there is a price, but no consumption, of {names}."
        table.notes.append(Note(text, ROWS_NOT_USED, Severity.INFO))


def _is_used(name: str, frame: pd.DataFrame, cells: pd.DataFrame) -> "pd.Series[bool]":
    """`cells` has the first and last year of each, as `min` and `max`."""
    has_region = frame["region"].isin(cells["region"])
    is_worlds = frame["region"].map(spelling_key).isin(_EVERYWHERE)
    if name == "outlooks":
        present = set(cells["region"])
        parts = [part for part in frame["region"].unique() if regions_within(part) & present]
        is_worlds |= frame["region"].isin(parts)
    if name in POWER_NUMBERS:
        return has_region | is_worlds | (name == "load_blocks")  # regions borrow these
    if "industry" not in frame:
        return has_region | (is_worlds & (frame.get("variable", "") == "oil_price"))
    found = frame[["region", "industry"]].merge(cells, how="left").set_axis(frame.index)
    if name == "breaks":
        return (found["min"] < frame["year"]) & (frame["year"] <= found["max"])
    is_used = found["min"].notna() | (has_region & (frame["industry"] == ALL))
    if name in _MAY_BE_THE_WORLDS:
        is_used |= is_worlds & frame["industry"].isin([ALL, *cells["industry"]])
    return is_used


def _name_rows(name: str, rows: pd.DataFrame, regions: Collection[str]) -> str:
    labels = rows["region"]
    if "industry" in rows:
        labels = labels + " " + rows["industry"]
    if name == "breaks":
        labels = labels + " across " + rows["year"].astype(str)
    names = labels.where(rows["region"].isin(regions), rows["region"])
    names = names[~rows["row"].duplicated()] if name == "breaks" else names
    first, rest = names.unique()[:_MOST_NAMED], names.nunique() - _MOST_NAMED
    return ", ".join(first) + (f" and {rest} more" if rest > 0 else "")


def _note_misspelt_regions(tables: Mapping[str, Table]) -> set[str]:
    """Any region is allowed, so a misspelt one shows only in being absent from other tables."""
    regions = {name: set(table.frame["region"].unique()) for name, table in tables.items()}
    core = [regions[name] for name in ("consumption", "output") if name in regions]
    if not core:
        return set()
    complete, misspelt = set.intersection(*core), set()
    spellings = {spelling_key(REGION_NAMES.full_name(region)): region for region in complete}
    spellings |= {spelling_key(region): region for region in complete}
    for name, table in tables.items():
        for region in sorted(regions[name] - complete - set(REGIONS))[:500]:
            if near := difflib.get_close_matches(spelling_key(region), spellings, n=1, cutoff=0.8):
                where = table.where(table.frame["row"][table.frame["region"] == region])
                text = (
                    f"{where}: '{region}' was read as a region of its own. "
                    f"Did you mean '{spellings[near[0]]}'?"
                )
                table.notes.append(Note(text, "Regions that may be misspelt", Severity.WARNING))
                misspelt.add(region)
    return misspelt
