"""Runs that hold buildings and transport, alone and beside industry."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import calib
from model.vocabulary import FUEL_NAMES
from targets.selection import select_members

USA = {"region": "USA", "to_year": 2040}


@pytest.fixture(scope="module")
def data():
    return calib.data(data="un", region="USA", sector="industry,buildings,transport").dataset


def rows(*changes):
    columns = ["industry", "variable", "year", "value", "ratio"]
    return pd.DataFrame(changes, columns=columns).assign(scenario="case", region="all")


def energy(result, fuel="all", case="reference"):
    """By year and member."""
    chosen = result.cases.query("region == 'USA' and fuel == @fuel and case == @case")
    return chosen.pivot_table("energy", "year", "industry")


def test_what_the_options_choose():
    assert select_members(None, "Households, transportation") == (
        *("residential", "road", "other_transport"),
    )
    assert select_members("steel", "all", ["food", "commercial"]) == (
        *("steel", "residential", "commercial"),
    )
    assert len(select_members("all", None)) == 12
    with pytest.raises(calib.InputError, match="Did you mean 'buildings'"):
        select_members(None, "bildings")
    with pytest.raises(calib.InputError, match="give residential,commercial"):
        select_members("steel,Buildings", None)


def test_other_sectors_in_the_data_change_nothing_for_industry(data):
    options = {"industry": "refining,food", "steo": True, **USA}
    with_them, without = (calib.project(data=each, **options) for each in (data, "un"))
    pd.testing.assert_frame_equal(with_them.projection, without.projection)
    assert "sector" not in with_them.run.options


def test_one_file_holds_cells_with_different_models(data, tmp_path):
    cells = {"industry": "food", "sector": "commercial", "data": data}
    fit = calib.fit("USA", **cells, model="aperc", from_year=2010)
    first = fit.parameters.groupby("industry")["parameter"].first()
    assert first.to_dict() == {"food": "ApercA", "commercial": "IncElas"}
    assert b'<Sector name="commercial"' in fit.xml and b'<Sector name="road"' not in fit.xml
    (file := tmp_path / "tuned.xml").write_bytes(fit.xml)
    read, held, untuned = (calib.project(**USA, **cells, params=p) for p in (file, fit, None))
    pd.testing.assert_frame_equal(read.projection, held.projection)
    assert energy(read).at[2040, "commercial"] != approx(energy(untuned).at[2040, "commercial"])


def test_refining_follows_all_sectors_liquids_in_each_case(data):
    scenario = rows(("road", "switch[petroleum,electricity]", 2040, 0.5, 0.3))
    result = calib.project(**USA, data=data, sector="all", scenario=scenario)
    refined = result.summary.query("industry == 'refining'").pivot_table("output", "year", "case")
    for case in ("reference", "case"):
        liquids = energy(result, "petroleum", case).drop(columns=["all", "refining"]).sum(axis=1)
        assert list(refined[case] / refined.at[2022, case]) == approx(list(liquids / liquids[2022]))
    assert refined.at[2040, "case"] < 0.8 * refined.at[2040, "reference"]


def test_the_steo_is_shared_among_the_sectors(data):
    liquids = energy(calib.project(**USA, data=data, sector="all", steo=True), "petroleum")["all"]
    steo = data.totals.query("source == 'steo'").set_index("year")["value"]
    assert liquids[2026] / liquids[2022] == approx(steo[2026] / steo[2022])


def test_the_improved_efficiency_case_needs_only_some_of_its_sectors(data):
    result = calib.project(**USA, data=data, sector="buildings", scenario="improved-efficiency")
    left = energy(result, "electricity", "improved efficiency") / energy(result, "electricity")
    assert left.at[2040, "commercial"] == approx(1 - 0.16 * (0.30 + 0.40 + 0.20 + 0.34))
    assert any("left out" in note for note in result.notes)


def test_a_parameter_of_another_sector_matches_nothing(data):
    scenario = rows(("residential", "RetRate", None, 0.1, None))
    with pytest.raises(calib.InputError, match="no such parameter"):
        calib.project(**USA, data=data, sector="residential", scenario=scenario)


def test_a_hindcast_holds_energy_a_head_as_a_rival(data):
    rows = calib.hindcast("USA", sector="residential", data=data, origins=2012).hindcast
    rival = rows.query("method == 'frozen_per_head' and fuel == 'total' and year == 2017")
    people = data.macro.query("variable == 'population'").set_index("year")["value"]
    start = data.consumption.query("industry == 'residential' and year == 2012")["value"].sum()
    assert rival["predicted"].item() == approx(start * people[2017] / people[2012])
    assert "aperc" not in set(rows["method"])


def test_sensitivity_varies_the_elasticities_of_each_cells_own_model(data):
    ranges = calib.sensitivity("USA", sector="transport", data=data).ranges
    varied = ranges.groupby("industry")["parameter"].agg(set)
    assert "TravIncElas" in varied["road"] - varied["other_transport"]
    assert "IncElas" in varied["other_transport"] - varied["road"]


def test_the_default_data_point_to_those_with_the_sector():
    with pytest.raises(calib.InputError, match="--data un"):
        calib.fit("USA", sector="commercial")


def test_income_must_be_in_dollars(data):
    macro = data.macro.assign(unit=data.macro["unit"].str.replace("USD", "JPY"))
    with pytest.raises(calib.InputError, match=r"needs `gdp` in U\.S\. dollars"):
        calib.fit("USA", sector="buildings", data=replace(data, macro=macro))


def test_the_data_check_asks_for_the_drivers_that_a_sector_needs(data):
    own = replace(
        data,
        consumption=data.consumption.query("industry == 'commercial'"),
        output=data.output[:0],
        macro=data.macro.query("variable == 'gdp'"),
    )
    checked = calib.data(data=own)
    assert "population" in checked.gaps["series"].tolist()
    assert not any("also needs" in note for note in checked.notes)
    bare = calib.data(data=replace(own, macro=data.macro[:0]))
    assert "A fit also needs rows in: macro.csv." in bare.notes
    assert {"gdp", "population"} <= set(bare.gaps["series"])


def test_the_fuels_of_homes_and_aircraft_are_known_by_name():
    assert [FUEL_NAMES.parse(name) for name in ("firewood", "Jet fuel")] == ["BM", "KS"]


def test_the_report_of_buildings_does_not_speak_of_plant(data, tmp_path):
    calib.fit("USA", sector="residential", from_year=2015, data=data, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "Less the mean of the share trends" in page and "existing plant share" not in page


def test_a_saving_is_not_called_a_switch(data, tmp_path):
    calib.project(
        **USA, sector="commercial", data=data, scenario="improved-efficiency", out=tmp_path
    )
    assert "changes the efficiency of using electricity" in (tmp_path / "report.html").read_text()


def test_biofuel_is_a_liquid_under_the_common_definitions(data):
    result = calib.project(**USA, sector="residential,road", data=data, format="iamc-common")
    table = result.iamc_common.set_index("Variable")[2040]
    road = table.filter(like="Final Energy|Transportation|").rename(lambda v: v.split("|", 2)[2])
    assert road["Liquids|Biomass"] == approx(
        energy(result, "renewables").at[2040, "road"] * 1.055e-3, rel=1e-3
    )
    assert road[["Liquids|Biomass", "Liquids|Oil"]].sum() == approx(road["Liquids"])
    assert road.filter(regex=r"^\w+$").sum() == approx(table["Final Energy|Transportation"])
    assert table["Final Energy|Residential and Commercial|Solids|Biomass"] > 0


def test_much_energy_of_no_sector_is_noted_once_and_not_for_industry():
    def notes(**cells):
        result = calib.project(data="un", region="CHI,IND,USA", to_year=2025, **cells)
        return [note for note in result.notes if "no sector" in note]

    (note,) = notes(sector="commercial")
    assert "CHI 8,712 TBtu against 33 in 2022; IND " in note and "USA" not in note
    assert not notes(industry="food")
