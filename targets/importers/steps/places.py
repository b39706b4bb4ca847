"""What a place's label stands for, its region, and whether a region has all its countries."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from model.countries import country_code
from model.vocabulary import REGIONS
from targets.importers.steps.labels import CodeTable, grouped, grouped_sets, read_mapping
from targets.importers.steps.log import MEMO_ITEM, ImportLog, is_unknown, listing

PLACES = CodeTable("places")
SUCCESSORS = {
    state: dict(successors)
    for state, successors in grouped(
        (row["part_of"], (row["place"], int(row["until"]))) for row in read_mapping("successions")
    ).items()
}
"""For each state that has split, its parts and the last year in which each belonged to it."""
_REASONS = {
    "memo": MEMO_ITEM,
    "group": "a group of countries, which would be counted twice",
    "former": "a former state that cannot be shared out among the regions",
}
_MAPPED_TO_REGION = "more of "
"""Starts the code of a label that the user has mapped to a region."""
_BORDERS_MAY_DIFFER = 0.1
"""By this share, a publisher's region may differ from the model's."""
_REMAINDERS = {row["remainder"]: row for row in read_mapping("remainders")}


@dataclass(frozen=True)
class Place:
    code: str
    kind: str
    """`country`; `remainder`, such as Other Africa; `former` state; whole `region`; `group`;
    `memo` item; or `unknown`."""
    region: str
    """Empty if it lies in several."""


@cache
def place_with_code(code: str) -> Place:
    if code in _country_regions():
        return Place(code, "country", _country_regions()[code])
    if is_unknown(code):
        return Place(code, "unknown", "")
    if code.startswith(_MAPPED_TO_REGION):
        return Place(code, "remainder", code.removeprefix(_MAPPED_TO_REGION))
    return Place(code, PLACES[code]["kind"], PLACES[code]["region"])


def find_place(label: str) -> Place | None:
    if label.strip() == "CONGO":  # the IEA's code, unlike the name, is the Democratic Republic
        return place_with_code("COD")
    code = label.strip().upper()  # tried first, as spellings ignore Andorra's AND
    if code not in _country_regions():
        code = PLACES.find(label) or country_code(label) or ""
    return place_with_code(code) if code in _country_regions() or code in PLACES.rows else None


def usable_place(log: ImportLog, *labels: str) -> str | None:
    """The code of the place with these labels (a code first, a name last), if it is usable.

    An unknown place has a code too, so that `sum_to_regions` can judge whether a sum lacks it.
    """
    name = next((label for label in reversed(labels) if label.strip()), "")
    if not log.choices.alias(labels) and any(map(_is_memo_item, labels)):
        log.identify("place", lambda _: "memo", *labels)
        log.leave_out("place", name, MEMO_ITEM)
        return None
    if not (code := log.identify("place", _code, *labels, find_meaning=_mapped_code)):
        return None
    place = place_with_code(code)
    if place.kind == "unknown":
        return code
    if place.region:
        log.keep_label("place", code, name)
        return code
    log.leave_out("place", name, _REASONS[place.kind])
    return None


def _code(label: str) -> str | None:
    place = find_place(label)
    return place.code if place else None


def _mapped_code(meaning: str) -> str | None:
    return _MAPPED_TO_REGION + meaning.upper() if meaning.upper() in REGIONS else _code(meaning)


def _is_memo_item(label: str) -> bool:
    """The IEA starts a memo item's name with `Memo`, and its code with M."""
    label = label.strip()
    if label.casefold().startswith("memo") or PLACES.find(label) == "MEMO":
        return True
    is_code = label.isupper() and label.startswith("M") and len(label) > 4
    return is_code and not find_place(label) and find_place(label[1:]) is not None


def place_names(codes: Iterable[str], log: ImportLog, most: int = 6) -> str:
    """A list of places as the files name them."""
    return listing(sorted({log.label("place", code) for code in codes}), most)


def listed_countries() -> dict[str, set[str]]:
    """Each region's countries in EIA's own table. The others were placed by geography."""
    rows = [row for row in read_mapping("regions") if row["source"] == "EIA"]
    return grouped_sets((row["region"], code) for row in rows for code in row["countries"].split())


@cache
def _country_regions() -> dict[str, str]:
    rows = read_mapping("regions")
    return {code: row["region"] for row in rows for code in row["countries"].split()}


def absent_countries(codes: Collection[str]) -> dict[str, list[str]]:
    """By region, the countries of EIA's list that none of these places is or holds."""
    held = {*codes, *(place for code in codes for place in SUCCESSORS.get(code, ()))}
    places = [place_with_code(code) for code in codes]
    needed = listed_countries()
    for code in _REMAINDERS.keys() & codes:
        needed[place_with_code(code).region] = set(_REMAINDERS[code]["apart"].split())
    summed = {
        place.region
        for place in places
        if place.kind in ("country", "former") or place.code in _REMAINDERS
    }
    absent = {region: sorted(needed[region] - held) for region in needed if region in summed}
    return {region: countries for region, countries in absent.items() if countries}


def note_absent_countries(parts: pd.DataFrame, log: ImportLog) -> None:
    """Name the regions that lack countries, and the countries that may be counted twice."""
    codes = set(parts.index.unique("place"))
    few, most = [], []
    for region, absent in absent_countries(codes).items():
        held = sorted(code for code in codes if place_with_code(code).region == region)
        if len(absent) >= len(held) and not _REMAINDERS.keys() & held:
            few.append(f"{region} ({listing(held, 3)})")
        else:
            most.append(f"{region} lacks {listing(absent, 8)}")
    if few:
        log.note_partial_sum(f"Only some of their countries stand for {', '.join(few)}.")
    if most:
        log.note_partial_sum(
            f"Sums are too low by the countries without figures: {'; '.join(most)}."
        )
    if {"CHINAREG", "HKG"} <= codes:
        log.note_partial_sum("Hong Kong is counted in both CHI and OAS. Import China alone.")
    for code in sorted(_REMAINDERS.keys() & codes):
        if twice := sorted(codes.intersection(_REMAINDERS[code]["memo"].split())):
            log.note_partial_sum(
                f"In some editions {listing(twice)} are memo items, which "
                f"{log.label('place', code)} holds already. If so in yours, the sums are too "
                "high: leave them out with --ignore."
            )


def check_region_rows(given: pd.DataFrame, parts: pd.DataFrame, label: str, log: ImportLog) -> None:
    """Compare each region's countries in `parts` with its own row, where `given` has one."""
    unused = set(given.index.unique("place")) - set(parts.index.unique("place"))
    if not unused:
        return
    wholes = given[given.index.isin(unused, level="place")].groupby(level=["place", label]).sum()
    sums = parts.groupby(level=["region", label]).sum()
    shares: dict[str, float] = {}
    for (place, name), whole in zip(wholes.index, wholes.to_numpy(), strict=True):
        if (key := (place_with_code(place).region, name)) in sums.index:
            own = sums.loc[[key]].to_numpy()[0]
            if (both := (own > 0) & (whole > 0)).any():
                share = np.median(own[both] / whole[both])
                shares[place] = max(shares.get(place, 1.0), share, key=lambda each: abs(each - 1))
    if cases := [
        f"{share:.0%} of {log.label('place', place)}"
        for place, share in shares.items()
        if abs(share - 1) > _BORDERS_MAY_DIFFER
    ]:
        log.note_partial_sum(
            f"Countries were summed in place of their region's own row, but come to "
            f"{listing(cases)}. To use the region's row, leave out its countries with --ignore."
        )


def note_absent_series(parts: pd.DataFrame, label: str, log: ImportLog) -> None:
    """Name the countries without figures for a `label` that others in their region have."""
    places = {
        code for code in parts.index.unique("place") if place_with_code(code).kind == "country"
    }
    filled = parts.dropna(how="all").index.to_frame(index=False)
    with_figures = places & set(filled["place"])
    cases = []
    for name, held in filled.groupby(label)["place"]:
        regions = {place_with_code(code).region for code in places & set(held)}
        lacking = [
            code for code in with_figures - set(held) if place_with_code(code).region in regions
        ]
        cases += [f"{log.label('place', code)} {name}" for code in sorted(lacking)]
    if cases:
        log.note_partial_sum(
            f"There are no figures for {listing(cases, 8)}, so their regions' sums are too low."
        )


def measure_unknown_places(
    unknown: pd.DataFrame, parts: pd.DataFrame, label: str, log: ImportLog
) -> None:
    """An unknown place may be any country that is absent, so is compared with their regions."""
    if unknown.empty:
        return
    codes = set(parts.index.unique("place"))
    with_remainders = (place_with_code(code).region for code in _REMAINDERS.keys() & codes)
    regions = {*absent_countries(codes), *with_remainders}
    sums = parts.abs().groupby(level=["region", label]).sum()
    amounts = unknown.abs().groupby(level=["place", label]).sum()
    for (place, name), figures in zip(amounts.index, amounts.to_numpy(), strict=True):
        for region in regions:
            if (region, name) in sums.index:
                beside = sums.loc[[(region, name)]].to_numpy()[0]
                written = np.where(beside > 0, figures, 0.0)
                log.measure_unknown("place", place, written, beside, f"{region} {name}")
