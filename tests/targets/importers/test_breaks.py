"""Breaks, from made-up figures of countries before they are summed."""

import pandas as pd
import pytest

from targets.importers.steps.breaks import reporting_breaks
from targets.importers.steps.log import ImportLog
from targets.importers.steps.regional import sum_to_regions
from tests.targets.importers.support import EMPTY


def breaks(keep_countries=False, **rows):
    """Each row is named for its country, and perhaps its fuel, and starts in 1990."""
    keys = [(name[:3], "food", name[4:] or "NG") for name in rows]
    index = pd.MultiIndex.from_tuples(keys, names=["place", "industry", "fuel"])
    parts = pd.DataFrame(list(rows.values()), index=index, dtype=float).rename(
        columns=lambda at: 1990 + at
    )
    log, options = ImportLog(), {"keep_countries": keep_countries}
    sums = sum_to_regions(parts, ["industry", "fuel"], log, **options)
    found = reporting_breaks(parts, sums, log, **options)
    assert any("breaks.csv" in note for note in log.notes) == bool(len(found))
    return {(row.region, row.year): row.reason for row in found.itertuples()}


def test_a_country_that_starts_is_found_though_the_sum_rises_by_only_a_fifth():
    found = breaks(DEU=[100] * 6, FRA=[0, 0, 0, 20, 20, 20])
    assert found == {("EUR", 1993): "reporting changes in FRA"}


def test_a_small_country_breaks_its_own_series_only():
    rows = {"DEU": [100] * 6, "FRA": [5, 5, 5, 15, 15, 15]}
    assert breaks(**rows) == {}
    assert list(breaks(keep_countries=True, **rows)) == [("FRA", 1993)]


def test_small_steps_of_one_year_add_up():
    found = breaks(DEU=[100] * 4, FRA=[7, 7, 0, 0], ITA=[9, 9, 0, 0])
    assert found == {("EUR", 1992): "reporting changes in ITA, FRA"}


@pytest.mark.parametrize(
    ("values", "years"),
    [
        ([100, 101, 102, 140, 141, 142], [1993]),
        ([100, 125, 95, 133, 105, 130], []),  # 40% is within this series' usual change
        ([10, 16, 26, 41, 66, 105], []),
        ([100, 140], []),
        ([100, 160], [1991]),
        ([100, 101, EMPTY, 300, 301, 302], [1993]),
        ([100, 108, EMPTY, EMPTY, EMPTY, 147, 159], []),
        ([EMPTY, EMPTY, 100, 101, EMPTY], []),
    ],
)
def test_a_jump_is_judged_against_the_countrys_usual_change(values, years):
    assert [year for _, year in breaks(CHN=values)] == years


def test_a_fuel_that_stops_is_a_break_unless_another_takes_its_place():
    assert list(breaks(CHN_CL=[80] * 4, CHN_EL=[20, 20, 0, 0])) == [("CHI", 1992)]
    assert breaks(CHN_CL=[80, 80, 99, 99], CHN_EL=[20, 20, 0, 0]) == {}


def test_a_state_that_gives_way_to_its_successors_is_no_break():
    assert breaks(CSK=[90, 90, 90, 0, 0], CZE=[0, 0, 0, 60, 60], SVK=[0, 0, 0, 31, 31]) == {}


def test_the_slump_of_2009_is_not_a_break():
    assert breaks(USA=[100] * 19 + [72, 99, 100]) == {}
    assert list(breaks(USA=[100] * 19 + [50, 50, 50])) == [("USA", 2009)]
