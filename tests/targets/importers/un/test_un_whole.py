"""Patterns of the UN's whole database, in made-up figures."""

import pytest

import calib
from targets.importers.un import files
from targets.importers.un.codes import NOT_NEEDED, find_commodity, find_transaction
from tests.support import SAMPLES, needs_samples
from tests.targets.importers.support import TJ, has_note, series, yearly
from tests.targets.importers.un.un_database import sdmx_table, series_rows, with_subtotals


@pytest.fixture
def un(saved):
    def load(*lines):
        """Each line has an area, a commodity, a transaction and its values from 2009."""
        rows = [row for line in lines for row in series_rows(*line, first=2009)]
        return calib.import_un(saved(sdmx_table(with_subtotals(rows))))

    return load


def oil(area, years=1):
    """1,000 kt of crude oil, made into diesel."""
    flows = [("4100", "GA"), ("4100", "086"), ("4670", "01"), ("4670", "GA"), ("4670", "1214F")]
    return [(area, *flow, *[1000] * years) for flow in flows]


def petroleum(result):
    return series(result.dataset.totals, fuel="petroleum")


def test_a_fuel_that_comes_only_by_transfer_is_counted_in_its_source(un):
    ethane = [("124", "4620", "07", -3000), ("124", "4620", "11", 4400)]
    result = un(*oil("124"), ("124", "4200", "GA", 4420), *ethane)
    assert petroleum(result) == yearly(2009, 42_300 + 4420, unit=TJ)
    assert petroleum(un(*oil("124"), ethane[1])) == {}


def test_blended_biofuel_is_in_the_total_and_returned_feedstocks_are_not(un):
    received = [("076", fuel, flow, 5000) for fuel in ("4652", "4300") for flow in ("022", "GA")]
    assert petroleum(un(*oil("076"), *received)) == yearly(2009, 42_300 + 5000, unit=TJ)


def test_a_small_fuel_that_is_late_does_not_empty_the_total(un):
    coke = [("422", "4694", flow, 300, None) for flow in ("03", "GA", "1214B")]
    lines = [line if line[2] != "1214F" else (*line[:3], 10, 10) for line in oil("422", 2)]
    assert petroleum(un(*lines, *coke)) == yearly(2009, 42_600, 42_300, unit=TJ)


@pytest.mark.parametrize(("left_over", "output"), [(5, [1.3, 1]), (50, [1.3])])
def test_a_closed_refinery_is_no_gap_if_next_to_no_crude_oil_is_left(un, left_over, output):
    closed = [("780", "4100", "GA", 300, left_over), ("780", "4100", "086", 300, None)]
    assert series(un(*oil("032", 2), *closed).dataset.output) == yearly(2009, *output)


@pytest.mark.parametrize(("area", "use"), [("638", [103, 103, 100]), ("480", [103, 103])])
def test_sums_go_on_after_a_territory_joins_france_but_not_after_a_country_stops(un, area, use):
    result = un(("710", "7000", "1214F", 100, 100, 100), (area, "7000", "1214F", 3, 3))
    assert series(result.dataset.consumption) == yearly(2009, *use, unit=3.6 * TJ)
    assert has_note(result, "Réunion after 2010") == (area == "638")


def test_a_download_that_was_cut_short_is_noticed(un, monkeypatch):
    monkeypatch.setattr(files, "_LONGEST_EXPORT", 12)
    result = un(("392", "7000", "1232", 1), ("842", "7000", "1232", 1), ("392", "4670", "1232", 1))
    assert has_note(result, "no gas oil / diesel oil for United States, so")
    assert has_note(result, "exactly 12 rows")


def test_the_wordings_of_the_undata_site():
    wordings = {
        "Consumption by other manuf., const. and non-fuel min. ind.": "1214",
        "consumption by other manufacturing, construction and non-fuel mining industry": "1214",
        "consumption for non-energy uses": "11",
        "Own use by other energy producers": "0928",
        "Consumption by energy sector": "09",
        "consumption by other consumers": "1234",
        "consumption by other transport": "1225",
        "Consumption by other transportation": "1225",
        "Transformation in other energy-producing plants": "089",
        "transformation in gas-to-liquid plants": "085GL",
        "Gross demand": NOT_NEEDED,
    }
    assert {wording: find_transaction(wording) for wording in wordings} == wordings
    assert find_commodity("Liquified Petroleum Gas (LPG)") == "4630"


@pytest.mark.slow
@needs_samples
def test_a_real_extract_with_names_alone_has_no_unknown_label():
    left_out = calib.import_un(SAMPLES / "un_kaggle_extract.csv").left_out
    assert len(left_out) and "not recognised" not in set(left_out["reason"])
