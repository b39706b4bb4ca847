import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import calib
from model.vocabulary import FUELS_OF_GROUP
from targets.dataset import COLUMNS
from targets.reading import read_dataset
from targets.steo import industrial_liquids
from tests.support import GOLDEN, run_calib

KEYS = ["region", "industry", "fuel", "year"]
EVERYTHING = {"to_year": 2050, "carbon_price": 50, "oil_price": "high", "steo": True}


@pytest.fixture(scope="module")
def reference():
    return read_dataset()


@pytest.fixture(scope="module")
def china(reference):
    return calib.project("CHI", "all", data=reference, format="iamc,restart", **EVERYTHING)


def values(table, column="value"):
    return table.set_index(KEYS)[column].sort_index()


def test_the_worked_case_is_matched(tmp_path):
    finished = run_calib(
        *("project", "--region", "China", "--industry", "steel", "--to", 2019, "--out", tmp_path),
        *("--data", GOLDEN, "--params", GOLDEN / "WIMInput.xml"),
    )
    assert finished.code == 0
    written = pd.read_csv(tmp_path / "projection.csv")
    assert list(written) == [*KEYS, "value"]
    expected = values(pd.read_csv(GOLDEN / "expected.csv"))
    pd.testing.assert_series_equal(values(written), expected, rtol=1e-9, atol=0)


def test_a_tuned_file_reproduces_the_fit_even_with_the_inputs_of_every_rule(reference, tmp_path):
    tables = {name: getattr(reference, name).query("region == 'CHI'") for name in COLUMNS}
    use, macro = tables["consumption"], tables["macro"]
    tables["consumption"] = use.assign(use=np.where(use["fuel"] == "OP", "feedstock", "fuel"))
    tables["prices"] = tables["prices"].query("year <= 2010")
    assumed = macro.query("variable == 'gdp'").assign(variable="output_gdp", value=5000.0)
    liquids = assumed.assign(variable="liquids_demand", unit="TBtu")
    data = calib.dataset_from_frames(**tables | {"macro": pd.concat([macro, assumed, liquids])})
    cells = ("CHI", "steel,basic_chemicals,refining,construction")

    fitted = values(calib.fit(*cells, data=data, out=tmp_path).fitted, "fitted")
    tuned = tmp_path / "WIMInput.xml"
    result = calib.project(*cells, data=data, params=tuned, base_year=2000, to_year=2030)
    assert values(result.projection)[fitted.index].to_numpy() == approx(
        fitted.to_numpy(), rel=1e-12
    )


def test_every_region_runs_to_2050_from_its_history_without_a_jump(reference):
    result = calib.project(
        "all", "all", data=reference, to_year=2050, format="iamc", output_model="trend"
    )
    projection = values(result.projection)
    assert projection.index.is_unique and (projection >= 0).all()
    energy = result.summary.groupby(["region", "industry"])["energy"]
    assert energy.ngroups == 144 and len(result.skipped) == 48
    assert np.abs(energy.nth(1).to_numpy() / energy.nth(0).to_numpy() - 1).max() < 0.15
    base = projection.groupby(KEYS[:3]).head(1)
    assert base.to_numpy() == approx(values(reference.consumption)[base.index].to_numpy())
    steel = result.summary.query("region == 'CHI' and industry == 'steel'")["output"]
    assert steel.max() < 1.1 * steel.iloc[0]
    assert "World" not in set(result.iamc["Region"])
    assert any("MID (all industries)" in note for note in result.notes)


def test_a_cell_does_not_depend_on_the_others_or_on_the_last_year(china, reference):
    alone = calib.project("CHI", "food", data=reference, **EVERYTHING | {"to_year": 2025})
    expected = values(china.projection)[values(alone.projection).index]
    assert values(alone.projection).to_numpy() == approx(expected.to_numpy(), rel=1e-12)


def test_the_reference_case_meets_the_steo_and_the_factor_returns_to_one(china, reference):
    target = industrial_liquids(reference, "CHI")
    history = reference.consumption.query("region == 'CHI'")
    rows = pd.concat([china.reference, history]).drop_duplicates(KEYS)
    petroleum = rows[rows["fuel"].isin(FUELS_OF_GROUP["petroleum"])].groupby("year")["value"].sum()
    assert petroleum[target.years].to_numpy() == approx(target.values)
    factor = china.steo.set_index("year")["factor"]
    assert factor[2027] != approx(1, abs=0.01)
    assert factor[[2032, 2037]].tolist() == approx([(factor[2027] + 1) / 2, 1])


def test_a_region_without_a_steo_line_is_listed(reference):
    result = calib.project("EUR", "food", data=reference, to_year=2030, steo=True)
    assert "STEO skipped (no STEO line): EUR." in result.notes
    assert result.steo.empty


def test_the_tables_agree_with_each_other(china):
    keys = ["region", "industry", "year"]
    energy = china.projection.groupby(keys)["value"].sum().to_numpy()
    summary = china.summary[china.summary["case"] == china.case].sort_values(keys)
    assert china.vintages.groupby(keys)["value"].sum().to_numpy() == approx(energy)
    assert (summary["intensity"] * summary["output"]).to_numpy() == approx(energy)
    co2 = china.summary.query("year == 2050").groupby("case")["co2"].sum()
    assert co2[china.case] < co2["reference"]


def test_the_drivers_say_what_was_extended(china):
    steel = china.drivers.query("industry == 'steel' and driver == 'output'")
    assert steel["source"].tolist() == ["given"] * 3 + ["extended"] * 28


def test_regional_totals_count_history_until_a_cells_base_year(china, reference):
    observed = reference.consumption.query("region == 'CHI' and year == 2014")
    restart = china.restart.set_index(["variable", "region", "year"])["value"]
    assert restart["QCLIN", "EIA_CHI", 2014] == approx(
        observed.query("fuel == 'CL'")["value"].sum()
    )
    gas = china.projection.query("fuel == 'NG' and year == 2050")["value"].sum()
    assert restart["QNGIN", "EIA_CHI", 2050] == approx(gas)

    assert list(china.iamc)[:6] == ["Model", "Scenario", "Region", "Variable", "Unit", 2014]
    iamc = china.iamc.set_index(["Scenario", "Variable"]).loc[china.case]
    assert iamc.loc["Final Energy|Industry", 2014] == approx(observed["value"].sum())
    assert iamc.loc["Final Energy|Industry|Gases", 2050] == approx(gas)


def test_a_case_is_written_beside_the_reference_case(china, tmp_path):
    names = {path.stem for path in china.write(tmp_path)}
    assert {"projection", "reference", "iamc", "restart", "steo", "report"} <= names
    assert "Change from the reference case" in (tmp_path / "report.html").read_text("utf-8")


def test_a_path_is_recorded_and_never_overwritten(tmp_path):
    path = tmp_path / "summary.csv"
    path.write_text("year,value\n2025,50\n")
    command = (
        "project",
        "--region",
        "CHI",
        "--industry",
        "steel",
        "--to",
        2030,
        "--carbon-price",
        path,
    )
    assert run_calib(*command, "--out", tmp_path).code == 2
    assert path.read_text() == "year,value\n2025,50\n"
    assert run_calib(*command, "--out", tmp_path / "out").code == 0
    assert "carbon_price" in json.loads((tmp_path / "out" / "run.json").read_text())["inputs"]


def test_a_study_fixes_values_and_leaves_out_years(reference):
    fixed = {name: {"fixed": 0.0} for name in ("ApercA", "ApercD")}
    study = {"parameters": fixed, "exclude_years": [2020]}
    result = calib.project("CHI", "steel", data=reference, study=study, model="aperc", to_year=2030)
    assert result.summary["year"].min() == 2019
    assert result.summary["intensity"].to_numpy() == approx(result.summary["intensity"][0])
    assert result.vintages is None


def test_a_cell_that_cannot_start_is_skipped_among_others(reference):
    result = calib.project("USA", "food,steel", data=reference, base_year=2005, to_year=2010)
    assert set(result.projection["industry"]) == {"food"}
    assert "2008 to 2018" in result.skipped["reason"][0]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--to 2010", "base year 2020 is after --to"),
        ("--to 9999", "limit of 2200"),
        ("--to 2030 --base-year 1990", "runs from 2000 to 2020"),
        ("--to 2030 --carbon-price -5", "zero or more"),
        ("--to 2030 --carbon-price nan", "zero or more"),
        ("--to 2030 --carbon-from 2025", "needs a --carbon-price"),
        ("--to 2030 --oil-price low --oil-from 25", "must be a year"),
        ("--to 2030 --oil-price hihg", "low, high or a file"),
        ("--to 2030 --format imac", "Did you mean 'iamc'"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(tmp_path, flags, cause):
    cell = ("--region", "CHI", "--industry", "steel", "--out", tmp_path / "out")
    finished = run_calib("project", *cell, *flags.split())
    assert finished.code == 2
    assert cause in finished.err
    assert not (tmp_path / "out").exists()
