"""A sum is written only if it is whole, or else a message says what it lacks."""

import json

import pytest

import calib
from tests.support import run_calib
from tests.targets.importers.support import DOWNLOADS, EMPTY, TJ, has_note, reasons, series, yearly

HEADER = "COUNTRY,FLOW,PRODUCT,2019,2020"
LIGNITE = "India,Food and tobacco,Lignite,1000,1000"


@pytest.fixture
def iea(saved):
    return lambda *rows, **options: calib.import_iea(saved(HEADER, *rows), unit="TBtu", **options)


def sample(name):
    return calib.import_iea(DOWNLOADS / name / "balance.csv", unit="TJ")


@pytest.mark.parametrize(
    ("row", "label", "meaning"),
    [
        ("India,Food and tobacco,Braunkohle,0,50", "Braunkohle", "Lignite"),
        ("India,Breweries,Lignite,0,50", "Breweries", "food"),
    ],
)
def test_an_unknown_label_is_refused_until_it_is_mapped_or_dismissed(iea, row, label, meaning):
    with pytest.raises(calib.InputError, match=rf"'{label}' \(up to 5% of India food\).*--map"):
        iea(LIGNITE, row)
    mapped = iea(LIGNITE, row, mapping={label.upper(): meaning})
    assert series(mapped.dataset.consumption) == yearly(2019, 1000, 1050)
    dismissed = iea(LIGNITE, row, ignore=label)
    assert series(dismissed.dataset.consumption) == yearly(2019, 1000, 1000)
    assert reasons(dismissed)[label] == "dismissed with --ignore"


def test_small_unknown_labels_count_together(iea):
    rows = [f"India,FOODPRO,New coal {letter},0,9" for letter in "ABC"]
    assert has_note(iea(LIGNITE, rows[0]), "Unknown product")
    with pytest.raises(calib.InputError, match=r"'New coal C' \(with others, up to 3% of India"):
        iea(LIGNITE, *rows)


def test_a_label_mapped_to_coal_is_a_part_of_the_subtotal_of_coal(iea):
    rows = [LIGNITE, "India,FOODPRO,COAL,1040,1040", "India,FOODPRO,Town gas,40,40"]
    table = iea(*rows, mapping={"Town gas": "coal"}).dataset.consumption
    assert series(table) == yearly(2019, 1040, 1040)


def test_a_blank_label_repeats_the_one_above_but_a_blank_name_beside_a_code_does_not(saved):
    header = "COUNTRY,FLOW,Flow,PRODUCT,2020"
    with pytest.raises(calib.InputError, match="row 2: figures without a country"):
        calib.import_iea(saved(header, ",FISHING,,Heat,5"), unit="TJ")
    rows = ["India,FISHING,Fishing,Heat,5", ",,,Peat,5", ",NEWFLOW,,Lignite,5"]
    with pytest.raises(
        calib.InputError, match=r"incomplete: flow 'NEWFLOW' \(up to 33% of India agri"
    ):
        calib.import_iea(saved(header, *rows), unit="TJ")


def test_an_unknown_product_in_supply_is_refused_but_not_one_that_no_sum_needs(iea):
    supply = "India,TES,Lignite,1000,1000"
    with pytest.raises(calib.InputError, match="50% of India total coal"):
        iea(supply, "India,TES,Town gas,1000,1000")
    assert has_note(iea(supply, "India,Residential,Town gas,900,900"), "Unknown product")


def test_an_unknown_place_matters_only_beside_a_region_that_lacks_countries(iea):
    typo = "Chille,Food and tobacco,Lignite,100,100"
    mexico = LIGNITE.replace("India", "Mexico")
    with pytest.raises(calib.InputError, match=r"place 'Chille' .* of MXC food"):
        iea(mexico, typo)
    for meaning in ("Chile", "MXC"):
        table = iea(mexico, typo, mapping={"Chille": meaning}).dataset.consumption
        assert series(table, region="MXC") == yearly(2019, 1100, 1100)
    assert has_note(iea(LIGNITE, typo), "Unknown place left out: 'Chille'")


def test_a_label_that_changes_over_the_years_makes_one_series(iea):
    rows = ["India,FOODPRO,Lignite,7,..", "India,FOODPRO,Braunkohle,..,8"]
    table = iea(*rows, mapping=["Braunkohle=Lignite"]).dataset.consumption
    assert series(table) == yearly(2019, 7, 8)


def test_the_command_takes_choices_and_records_them(saved, tmp_path):
    path = saved(HEADER, LIGNITE, "India,Food and tobacco,Town gas,50,50")
    command = ["import", "iea", path, "--unit", "TJ", "--out", tmp_path / "data"]
    assert run_calib(*command).code == 2 and not (tmp_path / "data").exists()
    assert "'Twon' is no product" in run_calib(*command, "--map", "Town gas=Twon").err
    assert "needs LABEL=MEANING" in run_calib(*command, "--map", "Town gas").err
    finished = run_calib(*command, "--map", "Town gas=gas", "--ignore", "Alchemy")
    assert finished.code == 0 and "files lack: 'Alchemy'" in finished.err
    record = json.loads((tmp_path / "data" / "import_iea_run.json").read_text())
    assert record["options"]["mapping"] == {"Town gas": "gas"}


def test_what_the_parts_lack_of_their_subtotal_is_added():
    result = sample("total-plus-one-part")
    table = result.dataset.consumption
    assert series(table, fuel="CL") == yearly(2019, 1000, 1100, unit=TJ)
    assert series(table, fuel="PC") == yearly(2019, 20, 21, unit=TJ)
    assert series(table, fuel="OP") == yearly(2019, 480, 499, unit=TJ)
    assert has_note(result, "do not add up to their subtotal")


def test_a_subtotal_fills_a_gap_only_within_one_fuel(iea):
    coal = ["India,FOODPRO,COAL,30,40", "India,FOODPRO,Lignite,30,c"]
    oil = ["India,FOODPRO,TOTPRODS,30,40", "India,FOODPRO,Fuel oil,20,c", "India,FOODPRO,LPG,10,10"]
    table = iea(*coal, *oil).dataset.consumption
    assert series(table, fuel="CL") == yearly(2019, 30, 40)
    assert series(table, fuel="RS") == yearly(2019, 20, EMPTY)
    assert set(table["fuel"]) == {"CL", "RS", "LG"}


def test_peat_counts_once_beside_the_subtotal_that_holds_it(iea):
    rows = ['India,FOODPRO,"Coal, peat and oil shale",30,30', "India,FOODPRO,Peat,10,10"]
    assert series(iea(*rows).dataset.consumption) == yearly(2019, 30, 30)


def test_rounding_is_no_disagreement(iea):
    rows = ["India,FOODPRO,TOTPRODS,9,11", "India,FOODPRO,LPG,5,5", "India,FOODPRO,Fuel oil,5,5"]
    assert set(iea(*rows).dataset.consumption["fuel"]) == {"LG", "RS"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("India,FOODPRO,COAL,1000,900", "more than their subtotal: India, Food.* in 2020"),
        ("India,TBLASTFUR,Coke oven coke,600,600", "these are positive: India, Blast furnaces"),
        ("India,EREFINER,Fuel oil,-60,60", "these are positive: .* in 2020"),
        ("India,TBLASTFUR,Charcoal,60,60", "these are positive: India, Blast furnaces"),
        ("India,TCOKEOVS,Coke oven coke,-60,-60", "these are negative: India, Coke ovens"),
        ("India,TFC,Electricity,-60,-60", "these are negative: India, Total final"),
        ("India,Machinery,,5,5", "row 3: figures without a product"),
    ],
)
def test_a_balance_that_contradicts_itself_is_refused(iea, row, message):
    with pytest.raises(calib.InputError, match=message):
        iea(LIGNITE, row)


def test_own_use_with_its_sign_turned_is_refused():
    with pytest.raises(calib.InputError, match=r"own use, bunkers .* are negative"):
        sample("own-use-positive")


def test_what_a_sum_lacks_is_said(iea):
    cases = {
        "India,Industry,Lignite,1500,1500": ["less than Industry in India", "too low"],
        "Japan,Industry,Lignite,500,500": ["more than Industry in Japan", "too high"],
        "Korea,FOODPRO,Total,1500,1500": ["less than their Total in Korea", "too low"],
        "China,FOODPRO,Anthracite,0,c": ["confidential", "China, Food and tobacco, Anthracite"],
        "Brazil,FOODPRO,Anthracite,..,..": ["no figure in any year", "Brazil, Food"],
        "Canada,TES,Crude oil,9,9": ["petroleum total is too low", "marine bunkers", "Canada"],
        "Russia,Residential,Electricity,9,9": ["electricity total is too low", "Transport"],
        "USA,Machinery,Lignite,9,9": ["Other manufacturing is too low", "Wood"],
        "Mexico,EREFINER,Crude oil,-900,-900": ["Refining in MXC", "looks like throughput"],
        "Egypt,TBLASTFUR,COAL,90,90": ["More energy comes out than goes in", "Egypt"],
        "Chad,FOODPRO,BROWN,1000,1000": ["coals add up to Chad", "too high"],
        "Iran,FOODPRO,Heat,9,-9": ["industry's consumption is negative"],
    }
    result = iea(*cases, *(LIGNITE.replace("India", row.partition(",")[0]) for row in cases))
    assert [words for words in cases.values() if not has_note(result, *words)] == []


def test_steel_without_furnaces_is_not_passed_off_as_integrated():
    result = sample("no-furnace-rows")
    assert series(result.dataset.consumption) == yearly(2019, 1500, 1500, unit=TJ)
    assert has_note(result, "integrated boundary cannot be applied")


def test_a_summary_balance_says_what_its_own_use_hides():
    result = sample("summary-balance")
    assert "refining" not in set(result.dataset.consumption["industry"])
    assert has_note(result, "not split", "refining is absent", "electricity total are too low")


def test_a_region_has_no_total_if_one_of_its_countries_has_none(iea):
    result = iea(
        "Mexico,TES,Lignite,90,90", "Mexico,FOODPRO,Lignite,5,5", "Chile,FOODPRO,Lignite,1,1"
    )
    assert result.dataset.totals.empty
    assert has_note(result, "No balance total is written for MXC coal")


def test_a_blank_unit_is_not_filled_in_silence(saved):
    path = DOWNLOADS / "blank-unit-with-flag" / "balance.csv"
    with pytest.raises(
        calib.InputError, match="row 3: the unit is empty, and other rows are in TJ"
    ):
        calib.import_iea(path, unit="ktoe")
    assert has_note(calib.import_iea(path, unit="TJ"), "--unit TJ was used", "row 3")
    path = saved("country,sector,year,unit,value", "India,Food,2019,kt,5", "India,Food,2020,,5")
    with pytest.raises(calib.InputError, match="row 3: the unit is empty"):
        calib.import_output(path, unit="Mt")
    assert has_note(calib.import_output(path, unit="kt"), "row 3", "--unit kt was used")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["Balances (TJ)", HEADER, LIGNITE], "a heading gives the unit as TJ"),
        (
            [f"Unit,{HEADER}", f"ktoe,{LIGNITE}", f"TJ,{LIGNITE}"],
            "given in two units, and they disagree",
        ),
    ],
)
def test_units_that_disagree_are_refused(saved, lines, message):
    with pytest.raises(calib.InputError, match=message):
        calib.import_iea(saved(*lines), unit="ktoe")


@pytest.mark.parametrize("name", ["codes.csv", "names.csv"])
def test_memo_countries_are_left_out_by_code_as_by_name(name):
    result = calib.import_iea(DOWNLOADS / "memo-country-codes" / name, unit="TJ")
    assert series(result.dataset.consumption, region="AFR") == yearly(2019, 100, 100, unit=TJ)
    assert sum("memo item" in reason for reason in reasons(result).values()) == 2


def test_a_reply_of_the_api_must_have_as_many_records_as_it_counts(saved):
    first = DOWNLOADS / "api-page-cut-short" / "page1.json"
    with pytest.raises(calib.InputError, match="counts 26 records, but only 18"):
        calib.import_ies([first, first])
    record = json.loads(first.read_text())["response"]["data"][0]
    others = ("LIE", "NLD", "NOR", "POL", "PRT", "SVK", "SVN", "SWE")
    rest = [record | {"countryRegionId": code, "countryRegionName": code} for code in others]
    second = saved(json.dumps({"response": {"total": 26, "data": rest}}))
    result = calib.import_ies([first, second])
    assert series(result.dataset.totals, region="EUR") == yearly(2020, 2600)
    assert has_note(result, "too low", "EUR lacks TUR")


def test_a_series_of_the_ies_in_two_units_must_agree(saved):
    rows = ["JPN-QBTU.A,,4.5", "JPN-TJ.A,,4500", "IND-QBTU.A,,1", "IND-TJ.A,,1055056"]
    result = calib.import_ies(saved("API,,2020", *(f"INTL.4411-2-{row}" for row in rows)))
    assert has_note(result, "two units disagree for JPN coal.")


def test_an_unknown_sector_is_refused_beside_an_industry_that_lacks_one(saved):
    path = saved("country,sector,2020", "India,Iron & steel,20", "India,Foundries,3")
    with pytest.raises(calib.InputError, match=r"'Foundries' \(up to 13% of India steel\)"):
        calib.import_output(path, unit="bn 2015 USD")
    for meaning in ("Castings", "steel", "Iron & steel"):
        result = calib.import_output(path, unit="bn 2015 USD", mapping={"Foundries": meaning})
        assert series(result.dataset.output) == yearly(2020, 23)


def test_sectors_are_set_against_their_subtotal(saved):
    path = saved("country,sector,2020", "India,xFDBVT,20", "India,DA,30")
    assert has_note(calib.import_output(path, unit="Mt"), "do not add up to their subtotal")


def test_a_subtotal_that_is_missing_in_a_year_is_the_sum_of_all_its_parts(saved):
    rows = ["India,xFDBVT,30,..", "India,DA,20,22", "India,DB,10,10"]
    rows += ["Japan,xFDBVT,30,..", "Japan,DA,20,22"]
    table = calib.import_output(saved("country,sector,2019,2020", *rows), unit="Mt").dataset.output
    assert series(table, region="IND") == yearly(2019, 30, 32)
    assert series(table, region="JPN") == yearly(2019, 30)


def test_a_change_in_one_countrys_reporting_is_a_break_in_its_region(saved, tmp_path):
    rows = ["Mexico,FOODPRO,Natural gas,100,101,102,103", "Chile,FOODPRO,Charcoal,0,0,40,41"]
    rows += ["Mexico/Chile,FOODPRO,Charcoal,0,0,40,41"]
    path = saved("COUNTRY,FLOW,PRODUCT,2013,2014,2015,2016", *rows)
    calib.import_iea(path, unit="TBtu", out=tmp_path / "data")
    assert (tmp_path / "data" / "breaks.csv").read_text().splitlines()[1:] == [
        "MXC,food,2015,reporting changes in CHL"
    ]
