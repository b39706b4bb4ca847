"""Scenarios on a small economy whose energy is in proportion to its output."""

import io

import pandas as pd
import pytest
from pytest import approx

import calib
from tests.studies.projection.made_up import FROZEN, NO_SWITCHING, dataset, growing
from tests.support import run_calib
from tests.targets.test_workbook import write_book

HEADER = "scenario;region;industry;variable;year;value;unit;ratio"
TBTU_PER_PJ = 0.947817
FOOD = dataset()  # 100 TBtu each of diesel, gas and electricity; output goes from 10 to 30
STEEL = dataset(
    "steel",
    use={"CL": {2010: 800}},
    output={"steel": {2010: 100, 2030: 100}},
    eaf={2010: 0.2},
    steel="Mt",
)


def table(*rows):
    return pd.read_csv(io.StringIO("\n".join([HEADER, *rows])), sep=";")


@pytest.fixture
def project(tmp_path):
    def run(*rows, data=FOOD, own=NO_SWITCHING, to_year=2030, **options):
        cells = (f'<Industry name="{name}">{FROZEN}{own}</Industry>' for name in ("food", "steel"))
        params = tmp_path / "WIMInput.xml"
        params.write_text(f'<WIMInput><Region name="CHI">{"".join(cells)}</Region></WIMInput>')
        options |= {"scenario": table(*rows)} if rows else {}
        return calib.project("CHI", "all", to_year=to_year, data=data, params=params, **options)

    return run


def energy(result, case, year):
    rows = result.cases.query("region == industry == 'all' and case == @case and year == @year")
    return dict(zip(rows["fuel"], rows["energy"], strict=True))


def driver(result, name):
    return result.drivers.query("driver == @name").set_index("year")["value"]


def test_cases_has_sums_over_cells_with_different_base_years():
    result = calib.project("CHI,USA", "steel,food", to_year=2020, carbon_price=50)
    cases = result.cases.set_index(["case", "region", "industry", "fuel", "year"])
    parts = result.cases.query("region != 'all' and industry != 'all' and fuel != 'all'")
    totals = cases.xs(("all",) * 3, level=("region", "industry", "fuel")).sort_index()
    assert totals.to_numpy() == approx(parts.groupby(["case", "year"])[["energy", "co2"]].sum())
    summed = result.summary.query("year == 2020").groupby("case")[["energy", "co2"]].sum()
    assert totals.xs(2020, level="year").to_numpy() == approx(summed.to_numpy())
    assert "hydrogen" not in set(result.cases["fuel"])


def test_a_ratio_is_linear_from_the_base_year_and_then_holds(project):
    result = project("a;CHI;food;output;2020;30000;million 2010 USD;")  # the reference has 20
    assert driver(result, "output")[[2010, 2015, 2020, 2030]].tolist() == approx(
        [10, 18.75, 30, 45]
    )
    assert energy(result, "a", 2030)["all"] == approx(1350)


def test_a_path_does_not_depend_on_the_last_year(project):
    row = "a;all;all;output;2030;60;billion 2010 USD;"
    assert energy(project(row, to_year=2020), "a", 2020) == approx(energy(project(row), "a", 2020))


def test_the_reference_is_the_same_whatever_the_scenarios(project):
    plain = project()
    result = project("b;all;all;switch[gas,hydrogen];2020;1;;", "a;all;all;REINew;;0.5;;")
    assert result.case == "b"
    assert result.summary["case"].unique().tolist() == ["reference", "b", "a"]
    pd.testing.assert_frame_equal(result.reference, plain.projection)
    pd.testing.assert_frame_equal(result.cases.query("case == 'reference'"), plain.cases)


def test_switches_act_at_once_on_what_the_case_would_use(project):
    result = project(
        "a;all;all;switch[gas,electricity];2030;50;%;0.3",
        "a;all;all;switch[gas,hydrogen];2030;0.5;;0.8",
        "a;all;all;switch[petroleum,gas];2030;0.1;;",
        "a;all;all;switch[petroleum,renewables];2030;0.2;;",
        "a;all;all;output;2030;2;x;",
        format="iamc,iamc-common,restart",
    )
    expected = {"petroleum": 420, "gas": 60, "electricity": 690, "renewables": 120, "hydrogen": 240}
    assert energy(result, "a", 2030) == approx(expected | {"all": 1530})
    assert result.projection.query("year == 2030 and fuel == 'H2'")["value"].item() == approx(240)
    last = result.summary.iloc[-1]
    assert (last["energy"], last["co2"]) == approx((1530, (420 * 73.96 + 60 * 53.06) / 1000))
    assert result.vintages.query("year == 2030")["value"].sum() == approx(1530)
    assert result.decomposition["energy"].iloc[-1] == approx(1530)
    for iamc, scale in ((result.iamc, 1), (result.iamc_common, 1e-3 / TBTU_PER_PJ)):
        rows = iamc[iamc["Variable"] == "Final Energy|Industry|Hydrogen"]
        assert dict(zip(rows["Scenario"], rows[2030], strict=True)) == approx({"a": 240 * scale})
    assert result.restart.query("variable == 'QH2IN'")["value"].iloc[-1] == approx(240)


def test_a_switched_feedstock_is_still_not_burnt(project):
    data = dataset("basic_chemicals", use={"CL feedstock": {2010: 50}, "CL": {2010: 50}})
    result = project("a;all;all;switch[coal,gas];2030;1;;", data=data)
    feedstock = result.uses.query("year == 2030 and fuel == 'NG'")["value"].item()
    assert feedstock == approx(50 + (0.3 + 0.3) * 100)  # FeedShr shares out the growth
    burnt = energy(result, "a", 2030)["gas"] - feedstock
    assert result.summary["co2"].iloc[-1] == approx(burnt * 53.06 / 1000)
    assert any("as a feedstock" in note for note in result.notes)


def test_new_routes_get_their_electricity_and_gas_where_the_statistics_show_none(project):
    result = project("a;all;all;EAF;2020;60;%;", "a;all;steel;DRI;2020;0.5;;", data=STEEL)
    assert driver(result, "share[EAF]")[[2010, 2015, 2030]].tolist() == approx([0.2, 0.4, 0.6])
    electricity, gas = 0.4 * (2.5 - 1.2) + 0.3 * 0.4, 0.4 * (1.3 - 1) + 0.3 * 10  # GJ a tonne
    found = energy(result, "a", 2030)
    assert found["electricity"] == approx(100 * electricity * TBTU_PER_PJ)
    assert (found["gas"], found["coal"]) == approx((100 * gas * TBTU_PER_PJ, 400))


def test_prices_in_other_units_with_carbon_on_top(project):
    result = project(
        f"a;all;all;price[gas];2020;{20 * TBTU_PER_PJ};2010 USD/GJ;",
        "a;all;all;carbon_price;2020;100;;",
        "a;all;all;oil_price;2020;232;USD/barrel;",  # twice 20 dollars at 5.8 MMBtu a barrel
    )
    assert driver(result, "price[gas]")[[2010, 2015, 2030]].tolist() == approx([10, 17.653, 25.306])
    assert driver(result, "price[petroleum]")[2030] == approx(40 + 7.396)


def test_price_options_hold_where_a_scenario_has_no_such_price(project):
    rows = "own;all;all;carbon_price;2011;100;;", "other;all;all;output;2030;2;x;"
    result = project(*rows, own="", carbon_price=30)
    at_30, at_100 = (project(own="", carbon_price=price) for price in (30, 100))
    assert energy(result, "own", 2030) == approx(energy(at_100, at_100.case, 2030))
    twice = {fuel: 2 * value for fuel, value in energy(at_30, at_30.case, 2030).items()}
    assert energy(result, "other", 2030) == approx(twice, rel=1e-3)
    assert energy(result, "reference", 2030) == energy(at_30, "reference", 2030)
    assert any("on top of the carbon price 30" in finding for finding in result.findings)
    assert "carbon price 30 where it gives no such price" in result.findings[1]
    assert any("include the effect of the carbon price 30" in note for note in result.notes)
    assert "--carbon-price 30" in calib.compare(at_100, result).runs["options"].iloc[1]


@pytest.mark.parametrize("variable", ["gdp", "population"])
def test_gdp_and_population_move_output_as_they_would_in_the_dataset(project, variable):
    def data(factor):
        macro = {"gdp": growing(9000, 0.03, range(2000, 2031))}
        macro["population"] = growing(1300, 0.005, range(2000, 2031))
        for year in range(2011, 2031):
            macro[variable][year] *= 1 + (factor - 1) * (year - 2010) / 20
        return dataset(output={"food": {2010: 10}}, macro=macro, population="million")

    found = driver(project(f"a;CHI;all;{variable};2030;1.3;x;", data=data(1)), "output")
    assert found.tolist() == approx(driver(project(data=data(1.3)), "output").tolist())


def test_parameters_and_the_narrower_of_two_paths(project):
    rows = ["a;all;all;TPCRemGR;;-0.05;;", "a;CHI;food;TPCRemGR;;-1;%;", "a;all;all;RetRate;;0;x;"]
    assert energy(project(*rows), "a", 2030)["all"] == approx(300 * 0.99**20 + 600)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["a;USA;food;output;2030;2;x;"], "row 0: matches nothing, as the dataset has no history"),
        (["a;all;food;EAF;2030;0.5;;"], "only steel has the route EAF"),
        (["a;all;all;output;2030;2;x;", "a;all;all;switch[coal,gas];2030;1;;"], "row 1.*no coal"),
        (["a;all;all;price[heat];2030;2;x;"], "no price of heat"),
        (["a;all;all;gdp;2030;2;x;"], "has no gdp"),
        (["a;all;all;output;2010;2;x;"], "after the base year, 2010"),
        (["a;all;all;output;2030;2;x;", "a;all;all;output;2030;3;x;"], "rows 0 and 1.*duplicated"),
        (["a;CHI;all;output;2030;2;x;", "a;all;food;output;2020;3;x;"], "which holds"),
        (["a;all;all;EAF;2030;60;;"], "cannot be 60"),
        (["a;all;all;switch[gas,heat];2030;2;x;"], "not the unit x"),
        (["a;all;all;switch[gas,heat];2020;.6;;", "a;all;all;switch[gas,coal];2040;.6;;"], "120"),
        (["a;all;all;switch[gas,gas];2030;1;;"], "by itself"),
        (["a;all;all;switch[hydrogen,gas];2030;1;;"], "Unknown fuel group"),
        (["a;all;all;output;2030;20;Mt;"], "in Mt.*measured in billion 2010 USD"),
        (["a;all;all;carbon_price;2030;20;EUR/t;"], "in EUR/t"),
        (["a;all;all;price[gas];2030;0;x;"], "cannot be 0 x"),
        (["a;all;all;output;2030;2;x;0.3"], "only a switch takes a ratio"),
        (["a;all;all;output;;2;x;"], "needs a year"),
        (["a;all;all;output;2030;120;%;"], "has the unit x"),
        (["a;all;all,-steel;output;2030;2;x;", "b;all,not CHI;all;gdp;2030;2;x;"], "not CHI"),
        (["a;all;all;RetRate;2030;0.1;;"], "Leave the year empty"),
        (["a;all;all;RetRate;;100;x;"], "would be 1.7"),
        (["a;all;all;ouput;2030;2;x;"], "Did you mean 'output'"),
        (["Reference;all;all;output;2030;2;x;"], "Choose another name"),
    ],
)
def test_refusals(project, rows, message):
    with pytest.raises(calib.InputError, match=message):
        project(*rows)


def test_what_is_left_out_or_doubtful_is_named():
    rows = table("a;CHI;steel;output;2030;1.2;;", "a;USA;steel;EAF;2030;0.9;;").assign(share=0.4)
    notes = " ".join(calib.project("CHI", "steel", to_year=2030, scenario=rows).notes)
    assert "row 0: output is over 5 times the reference case's, or under" in notes
    assert "row 1: left out, as none of its cells" in notes
    assert "'share'" in notes


def test_one_workbook_holds_the_data_and_scenarios_with_cells_in_percent(project, tmp_path):
    rows = table("a;all;all;switch[gas,heat];2030;0.5;%;", "a;all;all;switch[gas,coal];2030;5;%;")
    sheets = {"consumption": FOOD.consumption, "output": FOOD.output, "Scenarios": rows}
    book = write_book(tmp_path / "book.xlsx", **sheets)
    warnings = [n for n in project(data=book, scenario=book).notes if "book.xlsx" in n]
    assert len(warnings) == 2 and "row 2: check values as small as 0.5%" in warnings[0]
    assert "'Scenarios' is read only by --scenario" in warnings[1]


def test_a_row_that_only_marks_the_start_gets_no_note(project):
    rows = ["a;all;all;output;2010;1;x;", "a;all;all;output;2030;2;x;"]
    assert project(*rows).notes == project().notes
    assert any(
        "row 2: left out" in note for note in project(*rows, "a;all;all;output;2005;3;x;").notes
    )


def test_intervals_are_of_the_first_scenario_with_its_hydrogen():
    rows = table("a;all;all;switch[coal,hydrogen];2030;0.5;;")
    result = calib.project("CHI", "steel", to_year=2030, scenario=rows, intervals=True)
    last = result.intervals.query("year == 2030").set_index("fuel")
    assert last["value"]["total"] == approx(result.summary["energy"].iloc[-1])
    assert last["lower"]["H2"] < last["value"]["H2"] < last["upper"]["H2"]


def test_a_folder_whose_data_are_gone_keeps_its_switches(project, tmp_path):
    project(out=tmp_path / "plain")
    rows = "a;all;all;switch[gas,hydrogen];2030;1;;0.5", "a;all;all;TPCRemGR;;-0.01;;"
    project(*rows, out=tmp_path / "changed")
    gaps = calib.compare(tmp_path / "plain", tmp_path / "changed").by_fuel.set_index("fuel")
    assert gaps["drivers"]["hydrogen"] == approx(gaps["end"]["hydrogen"])
    assert gaps["unexplained"].abs().max() < 1e-6


def test_from_a_file_to_a_folder_that_can_be_compared(tmp_path):
    file, out = tmp_path / "what-if.csv", tmp_path / "out"
    file.write_text(
        "scenario,region,industry,variable,2020,2030\n"
        "=<b>H2</b>,China,steel,switch[coal,hydrogen],10%,50%\n"
        "tax,all,all,carbon_price,,80\n"
    )
    cell = ["--region", "CHI", "--industry", "steel", "--to", 2030]
    finished = run_calib("project", *cell, "--scenario", file, "--out", out)
    assert finished.code == 0 and "=<b>H2</b>" in finished.out and "tax" in finished.out
    assert "<b>H2" not in (out / "report.html").read_text("utf-8")
    file.unlink()
    plain = calib.project("CHI", "steel", to_year=2030)
    gaps = calib.compare(plain, out).by_fuel.set_index("fuel")
    coal = gaps["start"]["coal"]
    assert gaps["drivers"].to_dict() == approx(
        dict.fromkeys(gaps.index, 0) | {"coal": -coal / 2, "hydrogen": coal / 2}
    )
    assert not gaps["unexplained"].any()
