import math

from pytest import approx

from tests.support import ROOT

DOWNLOADS = ROOT / "tests" / "fixtures" / "downloads"
KTOE = 41.868 / 1055.05585262  # in TBtu
TJ = 1 / 1055.05585262
EMPTY = math.nan


def series(table, **labels):
    """The values of one series, by year."""
    for column, label in labels.items():
        table = table[table[column] == label]
    assert table["year"].is_unique
    return dict(zip(table["year"], table["value"], strict=True))


def yearly(first_year, *values, unit=1.0):
    return approx({first_year + at: value * unit for at, value in enumerate(values)}, nan_ok=True)


def reasons(result):
    return dict(zip(result.left_out["label"], result.left_out["reason"], strict=True))


def has_note(result, *words):
    return any(all(word in note for word in words) for note in result.notes)
