"""An import's account as tables and notes."""

import pandas as pd

from model.notes import Note
from targets.history import year_ranges
from targets.importers.account import UNKNOWN, Account, listing
from targets.importers.regional import ESTIMATED, LARGEST_ESTIMATED_SHARE, LEFT_EMPTY

_TREATMENTS = {
    LEFT_EMPTY: "Missing values leave their sums empty, not lower",
    ESTIMATED: (
        f"Missing values below {LARGEST_ESTIMATED_SHARE:.0%} of the total were estimated from "
        "the nearest years"
    ),
}


def mapped_table(account: Account) -> pd.DataFrame:
    return pd.DataFrame(sorted(account.mapped), columns=["kind", "label", "to"])


def left_out_table(account: Account) -> pd.DataFrame:
    rows = [
        (kind, label, reason)
        for (kind, reason), labels in account.left_out_by_reason().items()
        for label in labels
    ]
    return pd.DataFrame(rows, columns=["kind", "label", "reason"])


def gap_table(account: Account) -> pd.DataFrame:
    rows = [(*key[:3], year_ranges(sorted(years)), key[3]) for key, years in account.gaps.items()]
    return pd.DataFrame(sorted(rows), columns=["region", "country", "series", "years", "treatment"])


def warnings(account: Account) -> list[str]:
    """The notes on labels that are not recognised, and on countries that are missing."""
    notes: list[str] = [
        Note(f"Unknown {kind} left out: {listing([*map(repr, labels)], 12)}.", "Unknown labels")
        for (kind, reason), labels in account.left_out_by_reason().items()
        if reason == UNKNOWN
    ]
    for treatment, opening in _TREATMENTS.items():
        by_country: dict[str, set[int]] = {}
        for (_, country, _, treated), years in account.gaps.items():
            if treated == treatment:
                by_country.setdefault(country, set()).update(years)
        latest_first = sorted(by_country.items(), key=lambda item: (-max(item[1]), item[0]))
        if cases := [
            f"{country} ({year_ranges(sorted(years))})" for country, years in latest_first
        ]:
            notes.append(f"{opening}: {listing(cases)}.")
    return notes
