import pickle

import numpy as np
import pandas as pd
import pytest

from model.errors import InputError
from targets.dataset import COLUMNS
from targets.reading import dataset_from_frames, read_dataset
from tests.support import GOLDEN

HEADERS = {
    "consumption": "region,industry,fuel,year,value,unit,use",
    "output": "region,industry,year,value,unit",
    "prices": "region,fuel,year,value,unit",
    "processes": "region,industry,process,year,value",
    "macro": "region,variable,year,value,unit",
    "totals": "region,source,fuel,year,value,unit,heat_basis",
}


@pytest.fixture
def read(tmp_path):
    """Read tables given as rows, with `|` between them."""

    def read(**tables):
        for name, rows in tables.items():
            text = "\n".join([HEADERS[name], *rows.split("|")])
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return read_dataset(tmp_path, required=())

    return read


def assert_same(one, other):
    for name in COLUMNS:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def test_layout_spelling_and_row_order_have_no_effect(tmp_path):
    clean = read_dataset(GOLDEN)
    clean.consumption.assign(region=" china", industry="Iron and Steel")[::-1].to_csv(
        tmp_path / "Consumption.CSV", sep=";", decimal=",", encoding="utf-16"
    )
    clean.output.pivot(index=["region", "industry", "unit"], columns="year", values="value").to_csv(
        tmp_path / "output.tsv", sep="\t"
    )
    prices = clean.prices.pivot(index=["region", "unit", "year"], columns="fuel", values="value")
    prices.to_excel(tmp_path / "prices.xlsx")
    clean.processes.to_csv(tmp_path / "processes.txt")
    assert_same(read_dataset(tmp_path), clean)


def test_values_keep_every_digit(read):
    values = np.random.default_rng(0).lognormal(size=50).tolist()
    rows = "|".join(f"CHI,steel,CL,{1950 + n},{value!r},TBtu" for n, value in enumerate(values))
    assert read(consumption=rows).consumption["value"].tolist() == values


def test_units_are_converted_and_a_missing_value_stays_missing(read):
    dataset = read(
        consumption="CHI,steel,coal,2000,2,quad|CHI,steel,coal,2001,,|CHI,steel,CL,2000,3,TBtu,Coking",
        output="CHI,steel,2000,500,kt|CHI,steel,2001,0,Mt|CHI,food,2000,20,million 2015 EUR",
        macro="World,oil price,2000,28.5,2010 $/bbl",
        totals="CHI,STEO,Oil,2000,4800,kb/d|CHI,ies,gas,2000,1,quad,HHV",
    )
    np.testing.assert_array_equal(dataset.consumption["value"], [3, 2000, np.nan])
    assert dataset.consumption["use"].tolist() == ["coking", "fuel", "fuel"]
    assert set(dataset.consumption["unit"]) == {"TBtu"}
    assert dataset.output["value"].tolist() == [0.02, 0.5, 0]
    assert dataset.output["unit"].tolist() == ["billion 2015 EUR", "Mt", "Mt"]
    assert dataset.macro["value"].tolist() == [28.5]
    assert dataset.totals.to_numpy().tolist() == [
        ["CHI", "ies", "gas", 2000, 1000, "TBtu", "gross"],
        ["CHI", "steo", "petroleum", 2000, 4.8, "million b/d", ""],
    ]


def test_every_problem_is_reported_at_once_with_file_row_and_cause(read):
    with pytest.raises(InputError) as raised:
        read(
            consumption="CHI,stel,CL,2000,1,TBtu|CHI,steel,CL,2000,-1,TBtu|CHI,steel,CL,2001,1,bags"
            '|CHI,steel,NG,2000,"1,234",TBtu|CHI,steel,EL,2000,1,TBtu|CHI,steel,EL,2000,2,TBtu'
            "|CHI,steel,petroleum,2000,1,TBtu|,steel,CL,2003,1,TBtu|CHI,steel,DS,2000,1,TBtu",
            output="CHI,food,2000,1,2010 USD|CHI,food,2001,1,2010 USD|CHI,food,2002,1,2015 USD",
            prices="CHI,coal,2000,0,USD/GJ|CHI,gas,2000,1,USD/GJ|CHI,gas,2001,1,USD/GJ"
            "|CHI,oil,2000,1,EUR/GJ",
            processes="CHI,steel,EAF,2000,0.1|CHI,steel,EAF,2001,1.2|CHI,food,EAF,2000,0.1"
            "|CHI,steel,BOF,2000,0.9",
        )
    expected = [
        "consumption.csv, row 2: Unknown industry 'stel'. Did you mean 'steel'?",
        "consumption.csv, row 3: the value -1 is negative",
        "consumption.csv, row 4: Unknown unit 'bags'",
        "consumption.csv, row 5: '1,234' is ambiguous",
        "consumption.csv, rows 6 and 7: CHI steel EL fuel 2000 is duplicated with different",
        "consumption.csv, row 8: 'petroleum' is a group of fuels",
        "consumption.csv, row 9: the region is empty",
        "output.csv, row 4: CHI food is in 'billion 2015 USD' here and in 'billion 2010 USD'",
        "prices.csv, row 2: a price must be above zero",
        "prices.csv, row 5: CHI is in 'EUR/MMBtu' here",
        "processes.csv, row 3: the share 1.2 is above 1",
        "processes.csv, row 4: EAF is a process of steel",
        "processes.csv, row 5: The share of BOF is what remains",
    ]
    for problem, start in zip(sorted(raised.value.problems), sorted(expected), strict=True):
        assert problem.startswith(start)


def test_a_repeated_row_counts_once(read):
    dataset = read(output="CHI,steel,2000,1,Mt|China,steel,2000,1000,kt")
    assert dataset.output["value"].tolist() == [1]
    assert dataset.notes == ("output.csv, row 3: repeated, and counted once.",)


def test_a_thousandfold_jump_is_flagged_for_its_own_cell(read):
    dataset = read(output="CHI,steel,2000,1,Mt|CHI,steel,2001,900,Mt|USA,steel,2002,0.1,Mt")
    (note,) = pickle.loads(pickle.dumps(dataset)).notes_about(["CHI"], ["steel"])
    assert note == (
        "output.csv, rows 2 and 3: CHI steel jumps from 1 in 2000 to 900 in 2001: "
        "a likely unit slip."
    )
    assert dataset.notes_about(["USA"], ["steel"]) == dataset.notes_about(["CHI"], ["food"]) == ()


@pytest.mark.parametrize(
    "shares", [("0.005", "0.25", "0.5"), ("0.5%", "25 %", "50%"), (0.5, 25, 50)]
)
def test_shares_as_fractions_or_percent(read, shares):
    rows = "|".join(f"CHI,steel,EAF,{2000 + n},{share}" for n, share in enumerate(shares))
    assert read(processes=rows).processes["value"].tolist() == [0.005, 0.25, 0.5]


def test_a_small_share_among_percentages_is_ambiguous(read):
    with pytest.raises(InputError, match="row 4: CHI steel DRI may be in fractions or in percent"):
        read(processes="CHI,steel,EAF,2000,20|CHI,steel,EAF,2001,21|CHI,steel,DRI,2000,0.5")


def test_own_regions_are_one_in_any_letter_case_and_a_near_miss_is_noted(read):
    dataset = read(
        consumption="Viet Nam,food,CL,2000,1,PJ|Viet Nam,food,CL,2001,1,PJ|deu,food,CL,2000,1,PJ",
        output="VIETNAM,food,2000,1,Mt|DEU,food,2000,1,Mt",
        prices="Vietnan,coal,2000,1,2015 USD/GJ",
    )
    assert dataset.regions == tuple(dataset.output["region"]) == ("DEU", "Viet Nam")
    assert dataset.notes == (
        "prices.csv, row 2: 'Vietnan' was read as a region of its own. Did you mean 'Viet Nam'?",
    )


def test_notes_travel_with_the_folder_and_a_misnamed_table_is_noticed(read, tmp_path):
    (tmp_path / "notes.txt").write_text("Prices are borrowed.\n\n", encoding="utf-16")
    (tmp_path / "process.csv").touch()
    assert read().notes == (
        "Prices are borrowed.",
        "process.csv was not read. Should it be named processes.csv?",
    )


def test_tables_that_are_absent_empty_or_there_twice(tmp_path):
    (tmp_path / "consumption.csv").write_text(HEADERS["consumption"])
    (tmp_path / "output.csv").touch()
    (tmp_path / "Output.xlsx").touch()
    with pytest.raises(InputError) as raised:
        read_dataset(tmp_path)
    for cause in ("no rows under the header", "could each be the output"):
        assert cause in str(raised.value)
    with pytest.raises(InputError, match="no such folder"):
        read_dataset(tmp_path / "absent")
    with pytest.raises(InputError, match="a folder or a workbook"):
        read_dataset(tmp_path / "output.csv")


def test_frames_get_the_same_checks_and_are_left_as_they_were():
    clean = read_dataset(GOLDEN)
    frames = {name: getattr(clean, name) for name in COLUMNS}
    frames["output"] = clean.output.set_index(["region", "year"])
    assert_same(dataset_from_frames(**frames), clean)

    frames["prices"] = prices = clean.prices.assign(value=-clean.prices["value"].iloc[:1])
    before = prices.copy()
    with pytest.raises(InputError) as raised:
        dataset_from_frames(**frames, total=clean.totals)
    assert "prices, row 0: the value" in str(raised.value)
    assert "Did you mean 'totals'?" in str(raised.value)
    pd.testing.assert_frame_equal(prices, before)
