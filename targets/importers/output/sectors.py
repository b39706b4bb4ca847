"""The sectors in which gross output is given, and whether a file has all of an industry's."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from model.vocabulary import INDUSTRIES, INDUSTRY_NAMES
from targets.dataset import TONNES_UNIT
from targets.importers.steps.labels import CodeTable, grouped_sets, read_mapping
from targets.importers.steps.log import ImportLog, is_unknown, listing
from targets.importers.steps.places import place_names

SECTORS = CodeTable("sectors")
_PARTS = {
    row["whole"]: [parts.split() for parts in row["parts"].split("|")]
    for row in read_mapping("sector_parts")
}
"""The ways in which each industry or subtotal is made up, one for each classification."""
_REASONS = {"subtotal": "a subtotal of several industries", "outside": "outside industry"}
_WITHOUT_CASTINGS = {"DB", "DF", "DHA", "DHB", "DHC", "DHD", "DHE", "DHF", "DJA", "DS"}
"""Sectors of the one classification that counts castings in iron and steel."""
_TOLERANCE = 0.01
_WEPS_PREFIX = re.compile(r"^EIA_(MACGO[MP]_)?", re.IGNORECASE)
_WITH_CODE = re.compile(r"(.+)\((\w+)\)|(\w+)[ :-]+(.+)")


def find_sector(label: str) -> str | None:
    """By its name, its code, or both as in `Castings (xBMCST)` and `DKA Iron and Steel`."""
    if code := SECTORS.find(_WEPS_PREFIX.sub("", label)):
        return code
    if both := _WITH_CODE.fullmatch(label):
        one, other = (SECTORS.find(half) for half in both.groups() if half)
        if one and one == other:
            return one
    industry = INDUSTRY_NAMES.find(label)
    return next((code for code, row in SECTORS.rows.items() if row["to"] == industry), None)


def usable_sector(label: str, log: ImportLog) -> str:
    """A sector's code; or an industry, if the user has mapped the label to one; or nothing."""
    code = log.identify(
        "sector",
        find_sector,
        label,
        find_meaning=lambda meaning: meaning if meaning in INDUSTRIES else find_sector(meaning),
    )
    if not code or is_unknown(code):
        return code
    if reason := _REASONS.get(industry_of(code)):
        log.leave_out("sector", label, reason)
        return ""
    log.keep_label("sector", code, label)
    return code


def industry_of(sector: str) -> str:
    return sector if sector in INDUSTRIES else SECTORS[sector]["to"]


def is_in_subtotal(sector: str, held: Collection[str]) -> bool:
    return sector not in INDUSTRIES and SECTORS.is_within(sector, held)


def check_sectors(
    given: pd.DataFrame, parts: pd.DataFrame, unknown: pd.DataFrame, log: ImportLog
) -> None:
    """Name the sectors that an industry lacks, and compare the unknown ones with that industry.

    `given` and `unknown` are indexed by place, sector and unit; `parts` are the industries' own.
    """
    held = grouped_sets((place, sector) for place, sector, _ in given.index)
    in_file = {sector for _, sector, _ in given.index if industry_of(sector) in INDUSTRIES}
    named = {code for code in in_file if INDUSTRY_NAMES.find(log.label("sector", code))}
    if unknown.empty and named == in_file and len({*map(industry_of, named)}) == len(named):
        return  # the file has the model's own industries
    implied = _implied_sectors(in_file, log)

    lacking: dict[tuple[str, ...], list[str]] = {}
    sums = parts.groupby(level=["place", "industry", "unit"]).sum()
    for (place, industry, unit), values in zip(sums.index, sums.to_numpy(), strict=True):
        if industry not in INDUSTRIES or is_unknown(place):
            continue
        # Tonnes of one product, such as cement, stand for the whole of its industry.
        own = {code for code in held[place] if industry_of(code) == industry}
        if (unit == TONNES_UNIT and own <= named) or not (
            absent := _absent(industry, held[place] | implied)
        ):
            continue
        lacking.setdefault((industry, *absent), []).append(place)
        for key, amounts in zip(unknown.index, unknown.to_numpy(), strict=True):
            if (key[0], key[2]) == (place, unit):
                where = f"{log.label('place', place)} {industry}"
                log.measure_unknown("sector", key[1], amounts, values, where)
    for (industry, *absent), places in lacking.items():
        is_subtracted = industry == "basic_chemicals" and any("DH" in held[p] for p in places)
        log.note_partial_sum(
            f"The output of {industry} in {place_names(places, log, 3)} is too low"
            f"{', and that of other_chemicals too high' * is_subtracted}: there are no figures for "
            f"{listing([SECTORS.name(code) for code in absent])}."
        )


def _implied_sectors(in_file: set[str], log: ImportLog) -> set[str]:
    """Those that need no row, as this file counts them in another sector."""
    implied = set()
    is_by_code = log.label("sector", "DKA").upper().startswith("DKA")
    if "xBMCST" not in in_file and (is_by_code or in_file & _WITHOUT_CASTINGS):
        implied.add("xBMCST")
    if {code for code in in_file if industry_of(code) == "other_manufacturing"} == {"xOTHM"}:
        implied.add("other_manufacturing")
    return implied


def _absent(whole: str, held: Collection[str]) -> list[str]:
    """The fewest sectors that would complete `whole`."""
    if whole in held:
        return []
    if whole not in INDUSTRIES and not any(
        whole in SECTORS.above(code) or (whole, code) == ("CHEM", "DH")
        for code in held
        if code in SECTORS.rows
    ):
        return [whole]
    ways = ([code for part in parts for code in _absent(part, held)] for parts in _PARTS[whole])
    return min(ways, key=len)


def with_subtotals_completed(given: pd.DataFrame) -> pd.DataFrame:
    """In a year in which a subtotal is missing, it is the sum of its parts if all are there."""
    rows = dict(zip(given.index, given.to_numpy(copy=True), strict=True))
    subtotals = [key for key in rows if key[1] in SECTORS.subtotals]
    for place, whole, unit in sorted(subtotals, key=lambda key: -len([*SECTORS.above(key[1])])):
        inside, largest = _parts_held(rows, place, whole, unit)
        if largest and not _absent(whole, inside):
            values, parts = rows[place, whole, unit], [rows[place, code, unit] for code in largest]
            rows[place, whole, unit] = np.where(np.isnan(values), sum(parts), values)
    return pd.DataFrame(np.reshape([*rows.values()], given.shape), given.index, given.columns)


def _parts_held(
    rows: Collection[tuple[str, ...]], place: str, whole: str, unit: str
) -> tuple[set[str], list[str]]:
    """The sectors within `whole` that have a row, and those of them that are within no other."""
    inside = {code for code in SECTORS.rows if whole in SECTORS.above(code)}
    inside = {code for code in inside if (place, code, unit) in rows}
    return inside, sorted(code for code in inside if not SECTORS.is_within(code, inside))


def check_subtotals(given: pd.DataFrame, log: ImportLog) -> None:
    """Note a subtotal that its parts exceed or, if they are all there, fall short of."""
    rows = dict(zip(given.index, given.to_numpy(), strict=True))
    cases = []
    for (place, whole, unit), values in rows.items():
        if whole not in SECTORS.subtotals or is_unknown(place):
            continue
        inside, largest = _parts_held(rows, place, whole, unit)
        if largest:
            excess = sum(rows[place, code, unit] for code in largest) - values
            if ((excess if _absent(whole, inside) else np.abs(excess)) > _TOLERANCE * values).any():
                cases.append(f"{log.label('place', place)} {log.label('sector', whole)}")
    if cases:
        log.note_partial_sum(
            f"Sectors do not add up to their subtotal, which was used: {listing(cases)}."
        )
