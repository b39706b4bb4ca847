"""What a projection says that it stands on, what it is drawn beside, and the IAMC's definitions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import calib
from model.vocabulary import REGIONS
from targets.builtin import read_builtin
from targets.dataset import PARTS_OF_THE_WORLD

YEARS = range(2012, 2024)


@pytest.fixture(scope="module")
def un():
    return read_builtin("un")


@pytest.fixture(scope="module")
def asia(un):
    return calib.project("CHI,IND", "all", data=un, to_year=2050, format="iamc-common")


def kenya(changes=(), output=()):
    """Steady use of three fuels, but for the changes by fuel and year."""
    cell, changes = {"region": "Kenya", "industry": "food"}, dict(changes)
    use = [
        cell | {"fuel": fuel, "year": y, "value": changes.get((fuel, y), value), "unit": "TBtu"}
        for fuel, value in (("NG", 60), ("CL", 39.98), ("KS", 0.02))
        for y in YEARS
    ]
    tonnes = [cell | {"year": y, "value": dict(output).get(y, 100), "unit": "Mt"} for y in YEARS]
    return calib.dataset_from_frames(consumption=pd.DataFrame(use), output=pd.DataFrame(tonnes))


def notes_of(command, *cells, **options):
    last = {"to_year" if command is calib.project else "year": 2030}
    return " ".join(command(*cells, **last, **options).notes)


@pytest.fixture(scope="module")
def tuned():
    return calib.fit("CHI", "steel")


@pytest.mark.parametrize("command", [calib.project, calib.sensitivity])
def test_defaults_in_a_complete_file_do_not_pass_as_calibrated(command, tuned):
    assert b'<Industry name="food">' in tuned.xml
    notes = notes_of(command, "CHI", "food,steel", params=tuned)
    assert "The parameters of CHI food are not calibrated" in notes
    assert "not calibrated" not in notes_of(command, "CHI", "steel", params=tuned)
    assert "the model aperc" in notes_of(command, "CHI", "steel", params=tuned, model="aperc")


@pytest.mark.parametrize("command", [calib.project, calib.sensitivity])
def test_a_blank_minor_fuel_that_moves_the_base_year_is_named(command):
    data = kenya({("KS", year): np.nan for year in range(2015, 2024)})
    notes = notes_of(command, "Kenya", "food", data=data)
    assert "base year is 2014, and 2015-2023 are modelled, because KS (0.02% of energy" in notes
    assert "zeros would keep" in notes


@pytest.mark.parametrize(
    ("data", "base_year", "said"),
    [
        ({"changes": {("NG", 2023): 10}}, None, "2023 is an outlier (energy -50% on 2022)"),
        ({"output": {2018: 50}}, 2018, "2018 is an outlier (output -50% on 2017)"),
        ({"changes": {("NG", 2023): 30, ("CL", 2023): 70}}, None, "(gas -50%, coal +75% on 2022)"),
        ({"changes": {("NG", 2022): 10, ("KS", 2023): 1}}, None, None),
    ],
)
def test_a_base_year_that_is_an_outlier_is_named(data, base_year, said):
    notes = notes_of(calib.project, "Kenya", "food", data=kenya(**data), base_year=base_year)
    assert said in notes if said else "outlier" not in notes


def test_a_fan_too_wide_to_use_is_named_and_the_advice_narrows_it(un):
    def notes(study):
        options = {"data": un, "to_year": 2050, "intervals": True, "study": study}
        return " ".join(calib.project("CHI", "food", **options).notes)

    unmarked = {"dataset_breaks": False, "detect_breaks": False}
    breaks = un.breaks.query("region == 'CHI' and industry == 'food'")["year"].tolist()
    assert "upper bound is over 10 times" in notes({"fit": unmarked})
    assert "upper bound" not in notes({"fit": unmarked, "breaks": breaks})


def test_fan_charts_count_the_error_of_output_only_where_it_is_extended(un):
    def widths(data):
        fans = calib.project("CHI", "steel", data=data, to_year=2040, intervals=True).intervals
        total = fans.query("fuel == 'total'").set_index("year")
        return total["upper"] / total["lower"]

    drivers = calib.project("CHI", "steel", data=un, to_year=2040).drivers
    path = drivers.query("driver == 'output' and source == 'extended'").assign(basis="")
    certain = widths(replace(un, output=pd.concat([un.output, path[un.output.columns]])))
    uncertain = widths(un)
    assert uncertain[2024] == approx(certain[2024])
    assert uncertain[2040] > 1.3 * certain[2040]


def test_published_outlooks_are_compared_as_growth_from_a_common_year(asia, tmp_path):
    rows = asia.published.query("region == 'CHI' and year == 2050")
    rows = rows.set_index(["industry", "variable", "case"])
    assert rows["published"]["steel", "energy", "reference"] == approx(5.636 / 19.343)
    assert rows["published"]["all", "energy", "low_growth"] == approx(58.954 / 83.52)
    china = asia.projection.query("region == 'CHI'")
    coal = china.query("industry == 'steel' and fuel == 'CL'")
    for key, own in ((("all", "energy"), china), (("steel", "energy"), coal)):
        energy = own.groupby("year")["value"].sum()
        assert rows["projected"][*key, "reference"] == approx(energy[2050] / energy[2022])
    assert "World" not in set(asia.published["region"])
    assert any("World industry, energy is not drawn" in note for note in asia.notes)
    asia.write(tmp_path)
    assert "IEO2023 high growth" in (tmp_path / "report.html").read_text("utf-8")


def test_an_outlook_that_began_earlier_is_counted_from_our_base_year():
    rows = {"year": [2020, 2026, 2030], "value": [100, 400, 800], "unit": "PJ", "fuel": "gas"}
    outlooks = pd.DataFrame(rows).assign(region="Kenya", industry="all", variable="energy")
    data = kenya()
    data = calib.dataset_from_frames(
        consumption=data.consumption, output=data.output, outlooks=outlooks
    )
    table = calib.project("Kenya", "food", data=data, to_year=2030).published
    assert table["year"].tolist() == [2023, 2026, 2030]
    assert table["published"].tolist() == approx([1, 2, 4])


def test_under_the_common_definitions_every_total_is_the_sum_of_its_direct_parts(asia):
    table = asia.iamc_common.set_index(["Region", "Variable"]).select_dtypes("number")
    regions, variables = (table.index.get_level_values(level) for level in (0, 1))
    sums = table.groupby([regions, variables.str.rpartition("|").get_level_values(0)]).sum()
    totals = table.index.intersection(sums.index)
    assert {"Final Energy|Industry", "Emissions|CO2|Energy|Demand|Industry"} <= {
        v for _, v in totals
    }
    assert sums.loc[totals].to_numpy() == approx(table.loc[totals].to_numpy())


def test_the_common_definitions_keep_feedstocks_farms_and_refineries_out_of_industry(asia, un):
    use = un.consumption.query("region == 'CHI' and year == 2022")
    fuel = use.query("use == 'fuel'")
    expected = {
        "Industry": fuel.query("industry not in ('agriculture', 'refining', 'extraction')"),
        "Agriculture": fuel.query("industry == 'agriculture'"),
        "Non-Energy Use": use.query("use == 'feedstock'"),
        "Industry|Iron and Steel|Solids|Coal": fuel.query("industry == 'steel' and fuel == 'CL'"),
    }
    table = asia.iamc_common.query("Region == 'CHI'").set_index("Variable")
    for name, rows in expected.items():
        exajoules = approx(rows["value"].sum() * 1.055056e-3, rel=1e-6)
        assert table.loc[f"Final Energy|{name}", ["Unit", 2022]].tolist() == ["EJ/yr", exajoules]


def test_eias_four_parts_of_the_world_hold_each_region_once_and_add_up_to_it(un):
    four = [part for part in PARTS_OF_THE_WORLD if not part.startswith("Rest")]
    assert sorted(region for part in four for region in PARTS_OF_THE_WORLD[part]) == sorted(REGIONS)
    rows = un.outlooks.query("case == 'reference' and industry == 'all'")
    energy = rows.pivot(index="year", columns="region", values="value")
    assert energy[four].sum(axis=1).tolist() == approx(energy["World"].tolist(), rel=1e-4)


@pytest.mark.slow
def test_a_part_of_the_world_is_the_sum_of_its_regions_as_a_target_too(un):
    cells = {"region": "MID,AFR", "industry": "all", "data": un}
    result = calib.project(**cells, params=calib.fit(**cells, outlook="IEO2023"), to_year=2050)
    energy, last = result.summary.groupby("year")["energy"].sum(), result.published.iloc[-1]
    assert last["region"] == "Africa and Middle East"
    assert last["projected"] == approx(energy[2050] / energy[2022])
    assert last["projected"] == approx(45.6966 / 28.2781, rel=0.03)  # EIA's figure 18
