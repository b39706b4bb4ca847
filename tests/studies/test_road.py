"""Road as a user meets it: the table of vehicles, its target, and cases."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import calib
from targets.builtin import read_builtin

CELL = {"region": "USA", "sector": "road"}


@pytest.fixture(scope="module")
def un():
    return read_builtin("un", sectors=True)


@pytest.fixture(scope="module")
def fit(un):
    return calib.fit(**CELL, data=un)


def vehicles(**columns):
    use = {"region": ["Kenya"], "industry": "road", "fuel": "MG", "unit": "PJ", 2021: 1}
    table = pd.DataFrame({"Country": ["Kenya"], "Year": 2021, **columns})
    return calib.dataset_from_frames(consumption=pd.DataFrame(use), vehicles=table).vehicles


def test_the_table_takes_usual_headings_and_units():
    read = vehicles(**{"Fleet (thousand)": 3500, "EV sales": 200, "Diesel (2015 USD/litre)": 1})
    assert dict(zip(read["variable"], read["value"], strict=True)) == approx(
        {"stock": 3.5, "electric_sales": 0.0002, "diesel_price": 3.7854 / 0.1374}, rel=1e-4
    )


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"sales": 20, "electric_sales": 500}, "more than that of all vehicles"),
        ({"stock": 0, "sales": 5}, "must be above zero"),
        ({"stock (PJ)": 4, "sales": 5}, "million vehicles"),
    ],
)
def test_impossible_vehicles_are_refused(columns, cause):
    with pytest.raises(calib.InputError, match=cause):
        vehicles(**columns)


def test_a_fit_meets_the_vehicles_and_runs_without_them(un, fit):
    met = fit.targets.query("target == 'vehicles'")
    assert len(met) == 5 and met["miss"].max() < 1.5
    assert met["modelled"].iloc[:2].tolist() == approx(met["asked"].iloc[:2].tolist(), rel=0.1)
    bare = calib.fit(**CELL, data=replace(un, vehicles=un.vehicles[:0]))
    assert "vehicles" not in set(bare.targets["target"])
    assert bare.summary["error_after"].item() < 0.05


@pytest.mark.slow
def test_a_hindcast_sees_no_later_vehicles(un):
    def forecast(doubled):
        table = un.vehicles.assign(value=un.vehicles["value"].mask(doubled, lambda v: 2 * v))
        found = calib.hindcast(**CELL, data=replace(un, vehicles=table), origins=[2012])
        return found.hindcast["predicted"].tolist()

    years = un.vehicles["year"]
    assert forecast(years < 0) == forecast(years > 2012) != forecast(years == 2012)


def test_cases_change_the_blend_the_saturation_and_the_drivetrains(un, fit):
    rows = [
        ("blend", "biofuel_blend", 2040, 20, "%"),
        ("no blend", "biofuel_blend", 2040, 0, "%"),
        ("dense", "OwnMax", None, 0.8, "x"),
        ("dear", "oil_price", 2025, 2, "x"),
    ]
    table = pd.DataFrame(rows, columns=["scenario", "variable", "year", "value", "unit"])
    scenarios = table.assign(region="all", industry="all")
    cases = calib.project(**CELL, data=un, params=fit, to_year=2050, scenario=scenarios).cases
    use = cases.query("region == 'USA' and industry == 'road'").pivot_table(
        "energy", ["year", "case"], "fuel"
    )
    blend = use["renewables"] / (use["renewables"] + use["petroleum"])
    assert blend[2050][["blend", "no blend"]].tolist() == approx([0.2, 0])
    assert blend[2050, "reference"] == approx(blend[2022, "reference"])

    ratio = use.loc[2050] / use.loc[2050, "reference"]
    assert ratio.loc["blend", "all"] == approx(1)
    # A fifth fewer vehicles, each driven further by an elasticity of about -0.5.
    assert ratio.loc["dense", "all"] == approx(0.8**0.5, abs=0.02)
    assert ratio.loc["dear", "electricity"] > ratio.loc["dear", "petroleum"] < 0.95
    assert ratio.loc["dear", "gas"] == approx(ratio.loc["dear", "petroleum"])


def test_a_path_for_output_is_one_for_gdp_and_the_fleet_is_written(un, fit, tmp_path):
    both = {"scenario": ["output", "gdp"], "variable": ["output", "gdp"]}
    table = pd.DataFrame(both).assign(region="all", industry="all", year=2030, value=1.2, unit="x")
    result = calib.project(**CELL, data=un, params=fit, to_year=2040, scenario=table, out=tmp_path)
    energy = result.summary.query("year == 2040").set_index("case")["energy"]
    assert energy["output"] == approx(energy["gdp"]) and energy["gdp"] > 1.05 * energy["reference"]

    fleet = pd.read_csv(tmp_path / "fleet.csv").set_index(["case", "year"])
    counted = un.vehicles.query("region == 'USA'").pivot_table("value", "year", "variable")
    for name in ("sales", "electric_sales"):
        assert fleet.at[("reference", 2023), name] == approx(counted.at[2023, name], rel=0.3)
    assert fleet.at[("gdp", 2040), "stock"] > fleet.at[("reference", 2040), "stock"]


def test_reports_name_gdp_the_fleet_and_the_model_that_ran(un, fit, tmp_path):
    result = calib.project(**CELL, data=un, params=fit, to_year=2030, out=tmp_path, format="xlsx")
    page = (tmp_path / "report.html").read_text()
    assert "GDP and intensity" in page and "unit of output" not in page
    sheet = pd.read_excel(
        tmp_path / "project.xlsx", "Fleet", header=3, engine="openpyxl"
    ).set_index("series")
    assert sheet.at["stock", 2030] == approx(result.fleet["stock"].iloc[-1])
    assert calib.compare([fit, result], to_year=2030).runs["model"].tolist() == ["road", "road"]
