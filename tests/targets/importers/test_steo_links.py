"""Editions of the Short-Term Energy Outlook, joined."""

import pandas as pd
import pytest

import calib
from tests.support import run_calib
from tests.targets.importers.support import series, yearly
from tests.targets.importers.test_outlooks import MONTHS


@pytest.fixture
def edition(saved):
    def save(year, first, **lines):
        count = len(next(iter(lines.values())))
        return saved(
            f",Short-Term Energy Outlook - May {year}",
            "," + "".join(f"{first + at}{',' * 12}" for at in range(count)),
            "," + ",".join(MONTHS * count),
            *(name + "".join(f",{each}" * 12 for each in values) for name, values in lines.items()),
            name=f"{year}.csv",
        )

    return save


def test_each_edition_keeps_its_growth_and_meets_the_next(edition):
    paths = [
        edition(2018, 2016, patc_rs=[9, 10, 12]),
        edition(2014, 2012, patc_rs=[4, 5, 6]),
        edition(2016, 2013, patc_rs=[10, 11, 11, 12, 20]),
    ]
    result = calib.import_steo(paths)
    assert series(result.dataset.totals) == yearly(2012, 6, 7.5, 8.25, 8.25, 9, 10, 12)
    notes = " ".join(result.notes)
    assert "RUS +50.0%" in notes and "a change of unit or coverage" in result.notes[0]
    assert "2016.csv is linked in 2016, which it forecast" in notes and "2014.csv" not in notes


def test_the_published_figures_stay_within_reach(edition, tmp_path):
    paths = [edition(2020, 2017, patc_rs=[4, 4]), edition(2021, 2018, patc_rs=[3, 3])]
    assert run_calib("import", "steo", *paths, "--no-link", "--out", tmp_path / "d").code == 0
    assert series(pd.read_csv(tmp_path / "d" / "totals.csv")) == yearly(2017, 4, 3, 3)


def test_a_difference_is_linked_as_a_whole(edition):
    paths = [
        edition(2020, 2017, patc_r02=[6, 7], patc_br=[3, 3]),
        edition(2021, 2018, patc_r02=[7, 8], patc_br=[5, 5]),
    ]
    totals = calib.import_steo(paths).dataset.totals
    assert series(totals, region="CSA") == yearly(2017, 1.5, 2, 3)


def test_editions_that_do_not_overlap_stay_as_they_are_with_a_note(edition):
    result = calib.import_steo([edition(2018, 2017, patc_rs=[4]), edition(2019, 2018, patc_rs=[3])])
    assert series(result.dataset.totals) == yearly(2017, 4, 3)
    assert any("2018.csv shares no year" in note for note in result.notes)


def test_one_odd_year_does_not_rescale_the_earlier_ones(edition):
    paths = [
        edition(2020, 2016, patc_rs=[3, 3.6, 3, 3, 9]),
        edition(2021, 2017, patc_rs=[3, 3, 3, 3]),
    ]
    assert series(calib.import_steo(paths).dataset.totals) == yearly(2016, 3, 3, 3, 3, 3)
