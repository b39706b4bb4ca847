import io
import subprocess
import sys
from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import calib
from model.wiminput import WimInput
from targets.builtin import read_builtin
from tests.support import run_calib

HEADER = "scenario,region,industry,variable,year,value,unit\n"
KOREA = {"region": "SKO", "industry": "steel", "sector": "power", "data": "un", "to_year": 2040}


def table(rows):
    return pd.read_csv(io.StringIO(HEADER + rows))


@pytest.mark.slow
def test_fit_then_project(tmp_path):
    cells = ("--data", "un", "--region", "SKO", "--industry", "steel", "--sector", "all")
    assert run_calib("fit", *cells, "--out", tmp_path / "fit").code == 0
    tuned = tmp_path / "fit" / "WIMInput.xml"
    assert "CostAdder[coal]" in WimInput.read(tuned).given("SKO", "power")
    assert (
        run_calib("project", *cells, "--params", tuned, "--to", 2050, "--out", tmp_path).code == 0
    )
    power, cases = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("power", "cases"))
    first = power[power["year"] == 2022]
    by_fuel = first.groupby(first["technology"].str.partition("_")[0])["generation"].sum()
    assert by_fuel[["coal", "gas"]].tolist() == approx([208, 176], abs=0.05 * 625)  # Ember's
    used = cases.query("region == industry == 'all' and fuel == 'electricity'").set_index("year")
    made = power.groupby("year")["generation"].sum()
    assert (made / made[2022]).to_numpy() == approx(used["energy"] / used["energy"][2022], rel=0.02)
    assert (power["generation"] <= 8.76 * power["capacity"]).all()
    assert not used["co2"].any() and "power" not in set(cases["industry"])
    part = used["energy"][2022] / 1904  # of the TBtu that the UN has as delivered
    assert used["indirect_co2"][2022] == approx(part * first["co2"].sum(), rel=0.01)


@pytest.mark.slow
def test_scenarios_move_plant_and_prices():
    rows = (
        "carbon,all,all,carbon_price,2030,100,\n"
        "no nuclear,SKO,power,capacity[nuclear],2035,0,GW\n"
        "no coal,SKO,power,capacity[coal],2035,0,\n"
        "no new coal,all,all,build_limit[coal],2023,0,\n"
        "green,SKO,power,renewable_share,2040,50,%\n"
    )
    result = calib.project(**KOREA, scenario=table(rows))
    last = result.electricity.query("year == 2040").set_index("case")
    change = last[["co2", "cost"]] - last.loc["reference", ["co2", "cost"]]
    assert change["co2"]["no nuclear"] > 0 > change["co2"][["carbon", "no coal", "green"]].max()
    assert last["renewable_share"]["green"] == approx(0.5, abs=0.01)
    assert last["price_change"].to_numpy() == approx(change["cost"].to_numpy(float), abs=0.7)
    built = result.investment.query("case == 'no new coal' and asset.str.startswith('coal')")
    assert not built["investment"].any()

    def price(result):
        rows = result.drivers.query("driver == 'price[electricity]' and year == 2040")
        return rows["value"].iloc[0]

    rise = price(result) - price(calib.project(**KOREA))
    assert rise * 3.412 == approx(last["price_change"]["carbon"], rel=1e-3) and rise > 5


@pytest.mark.slow
def test_a_factor_for_electricity_does_not_price_carbon_twice(tmp_path):
    file = tmp_path / "WIMInput.xml"
    file.write_text(
        '<WIMInput><Region name="SKO"><CO2Factor fuel="EL">120</CO2Factor></Region></WIMInput>'
    )
    plain, factored = (calib.project(**KOREA, carbon_price=80, params=p) for p in (None, file))
    assert factored.drivers["value"].to_numpy() == approx(plain.drivers["value"], rel=0.01)
    assert any("CO2Factor[EL]" in note for note in factored.notes)


@pytest.mark.slow
def test_an_infeasible_case_names_its_cause():
    rows = "".join(
        f"ban,SKO,power,{variable},2025,0,\n"
        for variable in ("capacity[coal]", "capacity[nuclear]", "build_limit[gas]")
    )
    with pytest.raises(calib.InputError, match=r"demand is unmet in 2025.*build_limit\[gas\]"):
        calib.project(**KOREA, scenario=table(rows))


@pytest.mark.slow
def test_investment_has_a_range_only_where_one_is_given():
    un = read_builtin("un", sectors=True)
    costs = pd.DataFrame({"asset": ["solar"], "capital_per_kW": 500, "low": 400, "high": 800})
    own = calib.dataset_from_frames(consumption=un.consumption.head(1), unit_costs=costs)
    result = calib.project(**KOREA | {"data": replace(un, unit_costs=own.unit_costs)})
    year = result.investment.query("year == 2030").set_index("asset")
    gw = result.power.query("technology == 'solar'").set_index("year")["capacity"]
    built = gw[2030] - gw[2029] + gw[2022] / 36  # and what is replaced, at a life of 36 years
    assert year.loc["solar", ["low", "investment", "high"]].tolist() == approx(
        [0.4 * built, 0.5 * built, 0.8 * built]
    )
    assert year["low"].count() == 1 and any("coal mine" in note for note in result.notes)
    demand = result.primary_energy.query("year == 2022").set_index("fuel")["demand"]
    indices = result.indices.iloc[0]
    assert indices["concentration"] == approx(((demand / demand.sum()) ** 2).sum())
    assert indices["coal_self_sufficiency"] == approx(14 / 2707, rel=0.05)  # the UN's figures


def test_industry_alone_shows_indirect_co2_on_request(tmp_path):
    cell = {"region": "SKO", "industry": "steel", "data": "un", "to_year": 2025}
    plain = calib.project(**cell)
    result = calib.project(**cell, indirect_co2=True, format="xlsx", out=tmp_path)
    assert result.cases.drop(columns="indirect_co2").equals(plain.cases) and result.power is None
    row = result.cases.query("fuel == 'electricity'").iloc[-1]
    # The UN's 1,909, 1,122 and 103 TBtu of coal, gas and oil, over 1,904 TBtu delivered.
    emitted = (1909 * 94.67 / 0.95 + 1122 * 53.06 / 0.9 + 103 * 75.1 / 0.95) / 1e3
    assert row["indirect_co2"] / row["energy"] == approx(emitted / 1904, rel=0.01)
    sheet = pd.read_excel(tmp_path / "project.xlsx", "Indirect CO2", engine="openpyxl")
    assert sheet.iloc[-1, -1] == approx(row["indirect_co2"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("a,all,steel,capacity[nuclear],2030,5,", "only power has"),
        ("a,all,power,output,2030,5,x", "power has no output"),
        ("a,all,power,capacity[nuclear],2030,5,TWh", "GW or MW"),
        ("a,all,all,renewable_share,2030,50,%", "power is not projected"),
    ],
)
def test_rows_for_power_are_checked(row, cause):
    with pytest.raises(calib.InputError, match=cause):
        calib.project("CHI", "steel", to_year=2030, scenario=table(row))


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"capacity (MW)": 5000, "generation": 20}, "Give it in GW"),
        ({"capacity": 5, "generation": 20, "unit": "MW"}, "units are fixed"),
        ({"capacity": -5, "generation": 20}, "negative"),
    ],
)
def test_the_table_of_power_is_checked(columns, cause):
    power = pd.DataFrame({"region": ["CHI"], "technology": "Coal", "year": 2020, **columns})
    with pytest.raises(calib.InputError, match=cause):
        calib.dataset_from_frames(consumption=read_builtin("un").consumption.head(1), power=power)


@pytest.mark.slow
def test_industry_alone_does_not_import_pyomo():
    code = "import calib, sys; calib.project('CHI', 'steel', to_year=2030); print(*sys.modules)"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"pyomo", "optuna"} & set(found.stdout.split())


@pytest.mark.slow
def test_a_linked_case_is_compared_with_its_price_of_electricity(tmp_path):
    cells = KOREA | {"industry": "steel,commercial", "to_year": 2030}
    runs = [calib.project(**cells, carbon_price=p, out=tmp_path / str(p)) for p in (None, 80)]
    usual, priced = (run.projection.query("year == 2030")["value"].sum() for run in runs)
    for given in (runs, [tmp_path / "None", tmp_path / "80"]):
        gap = calib.compare(*given).waterfall
        assert gap["drivers"].sum() == approx(priced - usual)


@pytest.mark.slow
def test_what_is_missed_between_steps_is_shown():
    rows = "".join(
        f"outage,SKO,power,capacity[{fleet}],{year},{value},x\n"
        for fleet in ("nuclear", "coal")
        for year, value in ((2025, 1), (2027, 0), (2030, 1))
    )
    result = calib.project(
        **KOREA, scenario=table(rows + "green,SKO,power,renewable_share,2033,60,%")
    )
    year = result.power.query("year == 2027").set_index("technology")
    plant = year.drop("unmet")
    assert (plant["generation"] <= 0.9 * 8.76 * plant["capacity"] + 1e-6).all()
    demand = result.electricity.query("case == 'outage' and year == 2027")["demand"].item()
    assert year["generation"].sum() == approx(demand) and year["generation"]["unmet"] > 50
    assert any("`unmet` in 2027" in note for note in result.notes)
    assert any("and not 60% in 2033" in note for note in result.notes)


@pytest.mark.slow
def test_a_scenarios_parameters_leave_the_base_year_alone():
    result = calib.project(**KOREA, scenario=table("a,SKO,power,Availability[coal],,0.05,"))
    co2 = result.electricity.pivot_table("co2", "year", "case")
    assert co2["a"][2022] == approx(co2["reference"][2022])
    assert co2["a"][2030] < 0.8 * co2["reference"][2030]


@pytest.mark.slow
def test_what_the_data_lack_is_named():
    un = read_builtin("un", sectors=True)
    gaps = {
        "power": un.power.query("technology != 'coal' or year < 2022"),
        "totals": un.totals.query("source != 'production'"),
    }
    notes = " ".join(calib.project(**KOREA | {"data": replace(un, **gaps)}).notes)
    assert "no generation of coal in 2022" in notes and "Without `production`" in notes
    notes = calib.project("CHI", "steel", sector="all", to_year=2025).notes
    assert any("leaves out power" in note for note in notes)


@pytest.mark.slow
def test_a_command_without_power_says_so():
    def is_noted(sector):
        result = calib.hindcast("SKO", "steel", sector=sector, data="un", origins=[2019], horizon=1)
        return any("leaves out power" in note for note in result.notes)

    assert is_noted("all") and not is_noted("buildings")
