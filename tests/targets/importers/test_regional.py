"""Summing countries to regions, seen through the table export of the IES."""

import pytest

import calib
from model.vocabulary import REGIONS
from targets.importers.steps.labels import read_mapping
from targets.importers.steps.places import find_place
from tests.targets.importers.support import EMPTY, reasons, series, yearly


@pytest.fixture
def coal(saved):
    def load(first_year=1990, *, keep_countries=False, **places):
        years = range(first_year, first_year + 4)
        rows = [f"INTL.4411-2-{code}-TBTU.A,,{values}" for code, values in places.items()]
        path = saved(f"API,,{','.join(map(str, years))}", *rows)
        return calib.import_ies(path, keep_countries=keep_countries)

    return load


def test_a_missing_country_leaves_the_sum_empty_and_is_named(coal):
    result = coal(DEU="100,100,100,100", FRA="50,NA,50,--")
    assert series(result.dataset.totals, region="EUR") == yearly(1990, 150, EMPTY, 150)
    assert result.gaps.to_numpy().tolist() == [["EUR", "FRA", "coal", "1991, 1993", "left empty"]]


def test_a_year_that_the_whole_file_lacks_is_a_gap_too(coal):
    assert coal(IND="5,NA,5,5").gaps["years"].tolist() == ["1991"]


def test_a_very_small_gap_is_estimated_and_named(coal):
    result = coal(DEU="1000,1000,1000,1000", ISL="2,NA,4,NA")
    assert series(result.dataset.totals, region="EUR") == yearly(1990, 1002, 1003, 1004, 1004)
    assert result.gaps["treatment"].tolist() == ["estimated"]


def test_a_former_state_and_its_successors_count_once(coal):
    result = coal(1991, CSK="30,30,30,--", CZE="--,19,20,20", SVK="--,--,11,11")
    assert series(result.dataset.totals, region="EUR") == yearly(1991, 30, 30, 31, 31)
    assert result.gaps.empty


def test_both_germanies_stand_for_germany_until_it_has_figures(coal):
    result = coal(1989, DDR="30,20,--,--", DEUW="50,50,--,--", DEU="--,70,65,60")
    assert series(result.dataset.totals, region="EUR") == yearly(1989, 80, 70, 65, 60)


def test_a_country_is_not_missing_while_it_is_part_of_another(coal):
    result = coal(2010, SDN="10,10,8,8", SSD="--,--,2,2")
    assert series(result.dataset.totals, region="AFR") == yearly(2010, 10, 10, 10, 10)


def test_the_soviet_union_is_given_to_no_region(coal):
    result = coal(SUN="90,90,--,--", RUS="--,--,50,50", UKR="--,--,20,20")
    assert series(result.dataset.totals, region="RUS") == yearly(1992, 50, 50)
    assert series(result.dataset.totals, region="URA") == yearly(1992, 20, 20)
    assert "former state" in reasons(result)["SUN"]


def test_a_region_counts_only_where_its_countries_are_absent(coal):
    result = coal(WORL="99,99,99,99", OEEU="9,9,9,9", DEU="5,5,5,5", AFRC="7,7,7,7")
    assert result.dataset.totals.groupby("region")["value"].max().to_dict() == {"AFR": 7, "EUR": 5}
    assert set(reasons(result)) == {"WORL", "OEEU"}
    assert "Only some of their countries stand for EUR (DEU)." in result.notes
    assert any("come to 56% of OEEU" in note for note in result.notes)


def test_countries_are_kept_apart_on_request(coal):
    places = dict.fromkeys(["DEU", "FRA", "CHN", "AND", "DDR", "OEEU"], "1,1,1,1")
    result = coal(keep_countries=True, **places)
    assert set(result.dataset.totals["region"]) == {"DEU", "FRA", "CHI", "Andorra"}


def test_a_thousandfold_jump_is_flagged(coal):
    assert any("unit slip: IND coal in 1992" in note for note in coal(IND="5,5,5000,5000").notes)


def test_each_country_lies_in_one_region():
    rows = read_mapping("regions")
    codes = [code for row in rows for code in row["countries"].split()]
    assert len(codes) == len(set(codes))
    assert {row["region"] for row in rows} == set(REGIONS)


@pytest.mark.parametrize(
    ("label", "region"),
    [
        *[("Chile", "MXC"), ("Israel", "EUR"), ("Estonia", "EUR"), ("Latvia", "URA")],
        *[("Hong Kong (China)", "OAS"), ("TAIPEI", "OAS"), ("Other Africa", "AFR")],
        *[("Colombia", "CSA"), ("SWITLAND", "EUR"), ("Non-OECD Americas", "")],
    ],
)
def test_places_lie_where_the_global_activity_module_puts_them(label, region):
    assert find_place(label).region == region
