"""Nothing that is read is ignored, a place has one identity, and a slip gets a warning."""

from dataclasses import replace

import pandas as pd
import pytest

import calib
from calib import InputError
from model.notes import Note, Severity
from model.vocabulary import FUELS
from targets import units
from targets.history import cell_histories

CELL = ("Kenya", "food")
YEARS = ",".join(map(str, range(2018, 2023)))
TABLES = {
    "consumption": f"region,industry,fuel,unit,{YEARS}\n"
    "Kenya,food,gas,PJ,60,61,62,63,64\nKenya,food,coal,PJ,30,31,32,33,36",
    "output": f"region,industry,unit,{YEARS}\nKenya,food,million 2015 USD,100,103,106,109,112",
    "prices": f"region,fuel,unit,{YEARS}\n"
    "Kenya,gas,2015 USD/MMBtu,8,8,8,8,8\nKenya,coal,2015 USD/MMBtu,3,3,3,3,3",
    "macro": f"region,variable,unit,{YEARS}\n"
    "Kenya,gdp,billion 2017 USD PPP,225,234,243,253,263\nKenya,population,million,50,51,52,53,54",
    "totals": "region,source,fuel,year,value,unit\nKenya,ies,gas,2022,90,PJ",
    "breaks": "region,industry,year,reason\nKenya,food,2020,survey",
    "retirements": "region,industry,year,capacity,retired\nKenya,food,2020,100,2",
    "intensities": "region,industry,product,plant,year,value,unit\n"
    "Kenya,food,sugar,new,2020,4,GJ/t\nKenya,food,sugar,average,2020,5,GJ/t",
    "outlooks": "region,industry,variable,year,value,unit\n"
    "Kenya,food,energy,2022,100,PJ\nKenya,food,energy,2030,110,PJ",
}
PATH = "region,year,value\nKenya,2025,50"


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def folder(tmp_path):
    def folder(**changed):
        (tmp_path / "data").mkdir(exist_ok=True)
        for name, text in (TABLES | changed).items():
            (tmp_path / "data" / f"{name}.csv").write_text(text)
        return tmp_path / "data"

    return folder


def warnings_of(result):
    return " ".join(note for note in result.notes if Note.of(note).severity is Severity.WARNING)


def project(data, cell=CELL, **options):
    return calib.project(*cell, data=data, to_year=2030, **options)


def with_column(text, at, heading="Stray", cell="7"):
    rows = [line.split(",") for line in text.splitlines()]
    return "\n".join(
        ",".join([*row[:at], cell if number else heading, *row[at:]])
        for number, row in enumerate(rows)
    )


def with_row(text, region="Atlantis"):
    return f"{text}\n{text.splitlines()[-1].replace('Kenya', region)}"


def test_a_clean_dataset_gets_no_warning(folder):
    assert not warnings_of(project(folder()))


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("at", [0, 2, 99])
def test_a_stray_column_is_named(folder, name, at):
    assert "'Stray'" in warnings_of(
        calib.data(data=folder(**{name: with_column(TABLES[name], at)}))
    )


@pytest.mark.parametrize("name", list(TABLES)[1:])
def test_a_stray_row_is_named(folder, name):
    assert "Atlantis" in warnings_of(project(folder(**{name: with_row(TABLES[name])})))


@pytest.mark.parametrize(
    ("path", "named"),
    [
        (with_column(PATH, 3), "'Stray'"),
        (with_column(PATH, 0, heading=""), "column 1"),
        (with_row(PATH), "Atlantis"),
        ("area,year,value\nChina,2025,50", "'area'"),
    ],
)
def test_strays_in_a_price_path_are_named(folder, write, path, named):
    assert named in warnings_of(project(folder(), carbon_price=write("path.csv", path)))


def test_every_unknown_fuel_across_is_named(folder):
    table = "region,industry,year,unit,Solid fossil fuels,Manufactured gases,Natural gas\n"
    said = warnings_of(project(folder(consumption=table + "Kenya,food,2022,PJ,100,20,30")))
    assert "'Solid fossil fuels', 'Manufactured gases'" in said


def in_cell(text, region="Kenya"):
    cell = f'<Region name="{region}"><Industry name="food">{text}</Industry></Region>'
    return f"<WIMInput>{cell}</WIMInput>"


@pytest.mark.parametrize(
    ("xml", "named"),
    [
        (in_cell("<Stray>7</Stray>"), "<Stray>"),
        (in_cell('<RetRate year="2030">0.02</RetRate>'), "'year'"),
        (in_cell("<RetRate>0.02</RetRate>", "Atlantis"), "Atlantis"),
        (in_cell('<ProcessIntensity process="EAF" fuel="gas">1</ProcessIntensity>'), "no effect"),
        (in_cell("<TPCRemElas>0.3</TPCRemElas>"), "TPCRemElas is 0.3, the wrong sign"),
        (in_cell("<TPCRemGR>-0.5</TPCRemGR>"), "TPCRemGR is -0.5:"),
    ],
)
def test_strays_and_slips_in_the_parameters_are_named(folder, write, xml, named):
    assert named in warnings_of(project(folder(), params=write("in.xml", xml)))


@pytest.mark.parametrize(
    ("study", "named"),
    [
        ({"cells": [{"industry": "paper", "breaks": [2020]}]}, "cells.1: not used"),
        ({"exclude_years": [2002]}, "2002 is outside"),
        ({"parameters": {"RetElas": {"fixed": -0.3}}}, "RetElas is -0.3, the wrong sign"),
        ({"elasticities": [{"value": 0.4}]}, "0.4, the wrong sign"),
    ],
)
def test_strays_and_slips_in_a_study_are_named(folder, study, named):
    assert named in warnings_of(project(folder(), study=study))


@pytest.mark.parametrize("name", ["KENYA", "KEN", "ke"])
def test_a_place_is_the_same_however_it_is_written(folder, write, name):
    def run(name):
        others = {key: text.replace("Kenya", name) for key, text in list(TABLES.items())[1:]}
        result = project(
            folder(**others),
            (name, "food"),
            params=write("in.xml", in_cell("<TPCRemElas>-0.5</TPCRemElas>", name)),
            carbon_price=write("path.csv", PATH.replace("Kenya", name)),
            study={"cells": [{"region": name, "parameters": {"TPCRemGR": {"fixed": -0.03}}}]},
        )
        assert "not used" not in warnings_of(result)
        return result.projection.assign(region=result.projection["region"].str.title())

    pd.testing.assert_frame_equal(run(name), run("Kenya"))


@pytest.mark.parametrize(
    ("label", "asked"), [("NA", "Namibia"), ("CN", "China"), ("CHI", "CN"), ("DEU", "Germany")]
)
def test_results_keep_the_label_of_the_consumption(folder, label, asked):
    tables = {name: text.replace("Kenya", asked) for name, text in TABLES.items()}
    tables["consumption"] = TABLES["consumption"].replace("Kenya", label)
    assert set(project(folder(**tables), (asked, "food")).projection["region"]) == {label}


def test_two_labels_with_the_same_series_stay_two_places(folder):
    use = with_row(TABLES["consumption"], "CAN").replace("Kenya", "CA")
    result = calib.data(data=folder(consumption=use))
    assert result.dataset.regions == ("CAN", "CA")
    assert "'CAN' is kept apart from 'CA'" in warnings_of(result)


@pytest.mark.parametrize("region", ["all", "World", "KE"])
def test_a_break_may_be_for_every_region(folder, region):
    result = calib.data(data=folder(breaks=f"region,industry,year\n{region},all,2020"))
    assert ["Kenya", "food", 2020] in result.dataset.breaks.iloc[:, :3].to_numpy().tolist()
    assert not warnings_of(result)


@pytest.mark.parametrize(
    ("read", "written", "expected"),
    [
        (units.output_or_index, "Index 2011-12=100", (1, "index 2011-12=100")),
        (units.output_or_index, "index 2014-2016=100", (1, "index 2014-2016=100")),
        (units.money, "Chain linked volumes (2015), million euro", (1e-3, "billion 2015 EUR")),
        (units.share, "% of GDP", (0.01, "fraction")),
        (units.amount_of_fuel, "bcm", (1000, "million m3")),
        (units.amount_of_fuel, "kb/d", (1e-3, "million b/d")),
    ],
)
def test_usual_wordings_of_units_are_read(read, written, expected):
    assert read(written) == expected


def macro(variable, unit, **values):
    rows = (f"Kenya,{variable},{year[1:]},{value},{unit}" for year, value in values.items())
    return "\n".join(["region,variable,year,value,unit", *rows])


@pytest.mark.parametrize("later", [109, 660, 4.5])
def test_a_step_in_gdp_gets_a_warning(folder, later):
    gdp = macro("gdp", "billion 2017 USD", y2021=253, y2022=263, y2023=later)
    said = warnings_of(project(folder(macro=gdp)))
    assert f"gdp steps from 263 in 2022 to {later} in 2023" in said
    assert "in the one year 2023" in said


def test_a_gdp_of_zero_is_refused_only_where_output_follows_it(folder):
    data = folder(macro=macro("gdp", "billion 2017 USD", y2022=263, y2023=0))
    said = warnings_of(calib.fit(*CELL, data=data))
    assert "row 3: Kenya gdp must be above zero" in said
    assert "steps from" not in said
    with pytest.raises(InputError, match="`gdp` must be above zero, and is 0 in 2023"):
        project(data)
    long_ago = folder(macro=macro("gdp", "billion 2017 USD", y1990=0, y2010=160, y2022=263))
    assert "must be above zero" in warnings_of(project(long_ago))


def test_a_total_between_industry_and_other_sectors_does_not_stop_a_dataset(folder):
    wide = "region,fuel,year,unit,Food,Total industry,Residential\nKenya,gas,2022,PJ,10,30,40"
    opened = calib.data(data=folder(consumption=wide))
    assert "'Total industry' were left out" in warnings_of(opened)
    assert "food" in set(opened.dataset.consumption["industry"])


def test_closures_in_the_future_get_a_warning(folder):
    data = folder(retirements=TABLES["retirements"] + "\nKenya,food,2150,100,50")
    assert "row 3: a future year counts as observed" in warnings_of(calib.data(data=data))


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("TPCRemElas,,0.5,", "In 'a', TPCRemElas is 0.5, the wrong sign"),
        ("carbon_price,2025,50000,USD/t", "reaches 50,000 dollars a tonne"),
        ("oil_price,2025,80,x", "departs over 10-fold"),
    ],
)
def test_a_slip_in_a_scenario_gets_a_warning(folder, write, row, said):
    table = write("s.csv", f"scenario,region,industry,variable,year,value,unit\na,KE,food,{row}")
    assert said in warnings_of(project(folder(), scenario=table))


def test_an_empty_iamc_table_is_explained():
    result = project("un", ("CAN", "extraction"), format="iamc-common")
    assert result.iamc_common.empty
    assert "leaves out refining and extraction" in warnings_of(result)


def test_the_share_invested_is_read_as_percent_and_checked(folder):
    plain = calib.data(data=folder(macro=macro("investment_share", "", y2022=22)))
    assert plain.dataset.macro["value"].tolist() == [0.22]
    slip = calib.data(data=folder(macro=macro("investment_share", "%", y2022=0.22)))
    assert "0.22% of GDP" in warnings_of(slip)


def test_a_future_share_or_price_leaves_the_base_year_as_it_was():
    china = calib.data(data="un", region="CHI", industry="steel").dataset
    shares, prices = china.processes, china.prices[china.prices["year"] < 2020]
    known = replace(china, prices=prices, processes=shares[shares["process"] == "EAF"])
    future = replace(
        china,
        prices=pd.concat([prices, prices.tail(1).assign(year=2040, value=99.0)]),
        processes=pd.concat(
            [known.processes]
            + [shares.tail(1).assign(process=name, year=2040, value=0.4) for name in ("EAF", "DRI")]
        ),
    )
    was, now = (cell_histories(each)["CHI", "steel"].cell(2022, 2040) for each in (known, future))
    assert now.process_mix[0] == pytest.approx(was.process_mix[0])
    assert now.fuel_prices[0] == pytest.approx(was.fuel_prices[0], nan_ok=True)
    assert now.process_mix[-1, 0] == 0.4


def test_furnaces_without_electricity_get_a_warning():
    assert "3 kWh of electricity a tonne" in warnings_of(project("un", ("IND", "steel")))
    assert "electricity" not in warnings_of(project("un", ("JPN", "steel")))


@pytest.mark.parametrize("case", ["Historical", ""])
def test_an_outlook_starts_from_its_rows_of_history(folder, write, case):
    rows = f"{case},KE,food,energy,2022,100,PJ\nPlan,KE,food,energy,2030,80,PJ"
    plan = write("plan.csv", f"scenario,region,industry,variable,year,value,unit\n{rows}")
    growth = calib.fit(*CELL, data=folder(), outlook=plan).outlook
    assert growth[["from_year", "year"]].to_numpy().tolist() == [[2022, 2022], [2022, 2030]]
    assert growth["published"].tolist() == pytest.approx([1, 0.8])


def test_what_an_outlook_leaves_open_gets_a_warning(folder, write):
    rows = "Kenya,food,energy,coal,2030,100,Mt\nKenya,food,energy,coal,2040,50,Mt"
    plan = write("plan.csv", f"region,industry,variable,carrier,year,value,unit\n{rows}")
    said = warnings_of(calib.fit(*CELL, data=folder(), outlook=plan))
    assert "growth from 2022 until then is not a target" in said
    assert "gives only coal, but meeting it changes total energy in 2040 by -" in said


def test_a_range_that_is_not_varied_is_named(folder):
    study = {"parameters": {"RetRate": {"range": [0.01, 0.03]}}}
    assert "RetRate.range: not used" in warnings_of(
        calib.sensitivity(*CELL, data=folder(), study=study)
    )
    assert "range" not in warnings_of(
        calib.sensitivity(*CELL, data=folder(), study=study, parameters="RetRate")
    )


@pytest.mark.parametrize(
    ("name", "table", "named"),
    [
        ("consumption", "region,industry,year,unit,Coal (TJ)\nKenya,food,2022,PJ,3", "'Coal (TJ)'"),
        ("consumption", TABLES["consumption"].replace("2022", "2150"), "2150 is in the future"),
        ("prices", TABLES["prices"] + "\nKenya,heat,2015 USD/MMBtu,,,,,9", "of Kenya heat"),
    ],
)
def test_other_figures_that_mislead_are_named(folder, name, table, named):
    assert named in " ".join(calib.data(data=folder(**{name: table})).notes)


def test_a_fuel_with_only_a_future_price_has_its_groups_until_then(folder):
    rows = ("petroleum,2021,10", "petroleum,2022,12", "DS,2030,20")
    prices = "\n".join(
        ["region,fuel,year,value,unit", *(f"Kenya,{r},2015 USD/MMBtu" for r in rows)]
    )
    history = cell_histories(calib.data(data=folder(prices=prices)).dataset)[CELL]
    assert history.cell(2021, 2024).fuel_prices[:, FUELS.index("DS")].tolist() == [10, 12, 13, 14]
