"""Whether the files hold every country that a region's sum needs."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from targets.importers.account import Account, listing
from targets.importers.mapping import read_mapping
from targets.importers.places import listed_countries, place_with_code

_BORDERS_MAY_DIFFER = 0.1
"""By this share, a publisher's region may differ from the model's."""
_NAMED_APART = {row["remainder"]: row for row in read_mapping("remainders")}


def absent_countries(codes: Collection[str]) -> dict[str, list[str]]:
    """By region, the countries of EIA's list that none of these places is or holds."""
    held = {
        *codes,
        *(row["place"] for row in read_mapping("successions") if row["part_of"] in codes),
    }
    places = [place_with_code(code) for code in codes]
    needed = listed_countries()
    for code in _NAMED_APART.keys() & codes:
        needed[place_with_code(code).region] = set(_NAMED_APART[code]["apart"].split())
    summed = {
        place.region
        for place in places
        if place.kind in ("country", "former") or place.code in _NAMED_APART
    }
    absent = {region: sorted(needed[region] - held) for region in needed if region in summed}
    return {region: countries for region, countries in absent.items() if countries}


def note_absent_countries(parts: pd.DataFrame, account: Account) -> None:
    """Name the regions that lack countries, and the countries that may be counted twice."""
    codes = set(parts.index.unique("place"))
    few, most = [], []
    for region, absent in absent_countries(codes).items():
        held = sorted(code for code in codes if place_with_code(code).region == region)
        if len(absent) >= len(held) and not _NAMED_APART.keys() & held:
            few.append(f"{region} ({listing(held, 3)})")
        else:
            most.append(f"{region} lacks {listing(absent, 8)}")
    if few:
        account.note_partial_sum(f"Only some of their countries stand for {', '.join(few)}.")
    if most:
        account.note_partial_sum(
            f"Sums are too low by the countries without figures: {'; '.join(most)}."
        )
    if {"CHINAREG", "HKG"} <= codes:
        account.note_partial_sum("Hong Kong is counted in both CHI and OAS. Import China alone.")
    for code in sorted(_NAMED_APART.keys() & codes):
        if twice := sorted(codes.intersection(_NAMED_APART[code]["memo"].split())):
            account.note_partial_sum(
                f"In some editions {listing(twice)} are memo items, which "
                f"{account.label('place', code)} holds already. If so in yours, the sums are too "
                "high: leave them out with --ignore."
            )


def check_region_rows(
    given: pd.DataFrame, parts: pd.DataFrame, label: str, account: Account
) -> None:
    """Set each region's countries in `parts` against its own row, where `given` has one."""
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
        f"{share:.0%} of {account.label('place', place)}"
        for place, share in shares.items()
        if abs(share - 1) > _BORDERS_MAY_DIFFER
    ]:
        account.note_partial_sum(
            f"Countries were summed in place of their region's own row, but come to "
            f"{listing(cases)}. To use the region's row, leave out its countries with --ignore."
        )


def note_absent_series(parts: pd.DataFrame, label: str, account: Account) -> None:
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
        cases += [f"{account.label('place', code)} {name}" for code in sorted(lacking)]
    if cases:
        account.note_partial_sum(
            f"There are no figures for {listing(cases, 8)}, so their regions' sums are too low."
        )


def weigh_unknown_places(
    strays: pd.DataFrame, parts: pd.DataFrame, label: str, account: Account
) -> None:
    """An unknown place may be any country that is absent, so is weighed against their regions."""
    if strays.empty:
        return
    codes = set(parts.index.unique("place"))
    with_remainders = (place_with_code(code).region for code in _NAMED_APART.keys() & codes)
    regions = {*absent_countries(codes), *with_remainders}
    sums = parts.abs().groupby(level=["region", label]).sum()
    amounts = strays.abs().groupby(level=["place", label]).sum()
    for (place, name), figures in zip(amounts.index, amounts.to_numpy(), strict=True):
        for region in regions:
            if (region, name) in sums.index:
                beside = sums.loc[[(region, name)]].to_numpy()[0]
                written = np.where(beside > 0, figures, 0.0)
                account.weigh_unknown("place", place, written, beside, f"{region} {name}")
