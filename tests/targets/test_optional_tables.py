"""Breaks, retirements, outlooks, indices, fuel groups and money that is not real."""

import numpy as np
import pytest

import calib
from model.errors import InputError
from model.vocabulary import INDUSTRIES
from targets.dataset import output_measure
from targets.reading import read_dataset, read_outlooks
from tests.support import run_calib

USE = "region,industry,fuel,year,value,unit"
OUTPUT = "region,industry,year,value,unit"
PRICES = "region,fuel,year,value,unit,basis"
RETIREMENTS = "region,industry,year,capacity,retired,unit,plants"
OUTLOOKS = "source,case,region,industry,variable,fuel,year,value,unit"


@pytest.fixture
def read(tmp_path):
    """Read tables given as lines, with `|` between them."""

    def read(**tables):
        for name, lines in tables.items():
            (tmp_path / f"{name}.csv").write_text(lines.replace("|", "\n"), encoding="utf-8")
        return read_dataset(tmp_path, required=())

    return read


def rows(table):
    return table.to_numpy().tolist()


def test_breaks_need_no_reason_and_may_cover_all_industries(read):
    breaks = read(breaks="Breaks|Country;Sector;Year|China;Cement;2010|deu;All;2003").breaks
    assert rows(breaks[:1]) == [["CHI", "minerals", 2010, ""]]
    assert sorted(breaks["industry"][1:]) == sorted(INDUSTRIES)


def test_retirements_take_their_unit_from_a_column_or_a_heading(read):
    table = read(retirements=f"{RETIREMENTS}|CHI,steel,2020,8000,500,ktpa,|CHI,food,2020,9,0,MW,3")
    assert rows(table.retirements.fillna(-1)) == [
        ["CHI", "food", 2020, 9, 0, "MW", 3, ""],
        ["CHI", "steel", 2020, 8, 0.5, "Mt", -1, ""],
    ]
    table = read(retirements="region,industry,year,Capacity (kt),Retired|CHI,steel,2020,8000,500")
    assert rows(table.retirements[["capacity", "retired", "unit"]]) == [[8, 0.5, "Mt"]]


def test_a_file_of_outlooks(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text(
        "Scenario,region,industry,variable,fuel,unit,2030\n"
        "Low,world,Total,Energy,,quad,2\nLow,China,steel,output,,2022=100,90\n"
    )
    assert rows(read_outlooks(path)) == [
        ["", "Low", "CHI", "steel", "output", "", 2030, 90, "index 2022=100"],
        ["", "Low", "World", "all", "energy", "all", 2030, 2000, "TBtu"],
    ]


@pytest.mark.parametrize(
    ("name", "lines", "cause"),
    [
        ("breaks", "region,industry,year,reason|CHI,stel,2010,x", "Did you mean 'steel'"),
        ("retirements", f"{RETIREMENTS}|CHI,steel,2020,1,2,Mt,1", "more was retired"),
        ("retirements", f"{RETIREMENTS}|CHI,steel,2020,1,-1,Mt,1", "retired, -1 is negative"),
        ("retirements", f"{RETIREMENTS}|CHI,steel,2020,1,0,Mt,1.5", "not a whole number"),
        ("retirements", f"{RETIREMENTS}|CHI,steel,2020,2,0,,|CHI,steel,2020,2,1,,", "duplicated"),
        ("retirements", "region,industry,year,capacity (Mt),retired (kt)", "in one unit"),
        ("outlooks", f"{OUTLOOKS}|a,b,CHI,all,output,coal,2030,1,Mt", "output has no fuel"),
        ("outlooks", f"{OUTLOOKS}|a,b,CHI,all,energy,coal,2030,1,%", "a unit of energy"),
        ("output", f"{OUTPUT}|CHI,food,2000,1,2015=100|CHI,food,2001,1,2010=100", "one unit"),
        (
            "macro",
            "region,variable,year,value,unit|CHI,investment share,2000,40,fraction",
            "above 1",
        ),
        ("consumption", f"{USE}|CHI,food,oil,2000,9,PJ|CHI,food,DS,2000,4,PJ", "group of fuels"),
        *(
            ("prices", f"{PRICES}|CHI,coal,2000,1,USD/GJ,{basis}", "marks nominal prices")
            for basis in ("Nominal", "retail (current prices)", "current_usd", "not deflated")
        ),
    ],
)
def test_what_is_refused(read, name, lines, cause):
    with pytest.raises(InputError, match=cause):
        read(**{name: lines})


@pytest.mark.parametrize("basis", ["nominal deflated by CPI", "not nominal", "current contracts"])
def test_a_basis_may_tell_how_real_prices_were_made(read, basis):
    assert not read(prices=f"{PRICES}|CHI,coal,2000,1,2015 USD/GJ,{basis}").notes


def test_money_that_may_be_nominal_is_noted(read):
    output, prices = read(
        prices=f"{PRICES}|CHI,coal,2000,1,USD/GJ,",
        output=f"{OUTPUT},basis|CHI,food,2000,1,2015 USD,nominal",
    ).notes
    assert "marks nominal output" in output and "has no price year" in prices


@pytest.mark.parametrize(
    ("unit", "measure"),
    [("Index (2015 = 100)", "index"), ("index", "index"), ("kt", "tonnes"), ("2015 EUR", "money")],
)
def test_what_output_measures(read, unit, measure):
    (checked,) = read(output=f"{OUTPUT}|CHI,food,2000,1,{unit}").output["unit"]
    assert output_measure(checked) == measure


def test_a_group_stands_for_its_other_fuel_but_a_subtotal_column_does_not(read):
    dataset = read(consumption=f"{USE}|CHI,food,Oil products,2000,9,TBtu|CHI,paper,DS,2000,4,TBtu")
    assert dataset.consumption["fuel"].tolist() == ["OP", "DS"]
    wide = read(consumption="region,industry,year,unit,DS,Oil,Renewables|CHI,food,2000,TBtu,4,4,2")
    assert rows(wide.consumption[["fuel", "value"]]) == [["DS", 4], ["OR", 2]]
    assert "the numbers under 'Oil' were left out" in wide.notes[0]


def test_a_jump_in_a_fuel_is_noted_only_if_it_matters_to_the_cell(read):
    lines = "CHI,food,CL,TBtu,1000,1000|CHI,food,WS,TBtu,0.01,10|CHI,food,NG,TBtu,100,0.1"
    (note,) = read(consumption=f"region,industry,fuel,unit,2000,2001|{lines}").notes
    assert "CHI food NG jumps" in note


@pytest.mark.parametrize(
    "lines",
    ["", "Coffee at ten|Lunch at one", "region,industry,year,factor|CHI,steel,2010,1.4"],
)
def test_an_unrelated_file_under_a_tables_name_is_left_alone(read, tmp_path, lines):
    dataset = read(output=f"{OUTPUT}|CHI,food,2000,1,Mt", breaks=lines, outlooks=lines, stocks="1")
    assert list(dataset.files) == ["output"]
    assert [note.split()[0] for note in dataset.notes] == ["breaks.csv", "outlooks.csv", "Not"]
    assert "stocks.csv" in dataset.notes[2]
    calib.data(data=tmp_path, export=tmp_path / "copy")
    assert not read_dataset(tmp_path / "copy", required=()).notes


def test_any_basis_of_output_opens(read):
    remark = "\x07" + "long " * 100
    dataset = read(output=f"{OUTPUT},basis,Basis|CHI,food,2000,1,Mt,{remark},again")
    assert dataset.output["basis"].tolist() == [remark.strip()]


def test_a_dataset_can_be_made_from_its_first_six_tables(read):
    whole = read(output=f"{OUTPUT}|CHI,food,2000,1,Mt")
    output = whole.output.drop(columns="basis")
    made = calib.Dataset(
        whole.consumption, output, whole.prices, whole.processes, whole.macro, whole.totals, ("a",)
    )
    assert made.notes == ("a",) and made.breaks.empty and made.output.equals(whole.output)


def test_a_fit_needs_no_prices(read, tmp_path):
    years, growth = ",".join(map(str, range(2010, 2020))), ",".join(map(str, np.arange(10, 20)))
    read(
        consumption=f"region,industry,fuel,unit,{years}|Kenya,food,Oil,PJ,{growth}",
        output=f"region,industry,unit,{years}|Kenya,food,index,{growth}",
    )
    cell = ("--region", "Kenya", "--industry", "food")
    finished = run_calib("fit", "--data", tmp_path, *cell, "--out", tmp_path / "out")
    assert finished.code == 0 and "no prices, so they count as flat" in finished.err


def test_intensities_are_read_in_any_usual_unit_and_layout(read):
    long = (
        "Country;Sector;Product;Vintage;Year;Intensity;Unit"
        "|China;Cement;Clinker;New plant;2020;100;kgce/t"
        "|world;Cement;clinker;BAT;2020;0.8;kWh per kg of clinker"
        "|China;Refining;crude;fleet average;2020;500;MJ/barrel"
    )
    assert rows(read(intensities=long).intensities.round(6)) == [
        ["CHI", "minerals", "Clinker", "new", 2020, 2.93076, "GJ/t", ""],
        ["CHI", "refining", "crude", "average", 2020, 0.5, "GJ/barrel", ""],
        ["World", "minerals", "Clinker", "best", 2020, 2.88, "GJ/t", ""],
    ]
    wide = "region,industry,product,year,New (MJ/t),Existing (GJ/t)|CHI,steel,coke,2020,3000,4"
    table = read(intensities=wide).intensities
    assert rows(table[["plant", "value"]]) == [["existing", 4], ["new", 3]]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("coke,newest,2020,3,GJ/t", "Unknown kind of plant 'newest'. Did you mean 'new'"),
        ("coke,new,2020,0,GJ/t", "must be above zero"),
        ("coke,new,2020,3,GJ", "Use energy for a unit of product"),
        (",new,2020,3,GJ/t", "the product is empty"),
    ],
)
def test_a_wrong_intensity_is_refused_with_its_cause(read, row, cause):
    with pytest.raises(InputError, match=cause):
        read(intensities=f"region,industry,product,plant,year,value,unit|CHI,steel,{row}")
