import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import calib
from model.registry import WIM
from model.wiminput import WimInput
from studies.evidence.future import MovableCell, OutlookTarget
from studies.projection import REFERENCE, Extrapolator
from studies.projection.plan import ProjectionPlan
from studies.projection.published import counterparts, published_series
from targets.builtin import read_builtin
from targets.history import cell_histories
from tests.support import run_calib

HEADER = "region,industry,variable,fuel,year,value,unit\n"
QUICK = {"fit": {"starts": 1}}


@pytest.fixture(scope="module")
def un():
    return read_builtin("un")


def only(data, query):
    tables = {name: getattr(data, name) for name in ("prices", "macro")}
    tables |= {name: getattr(data, name).query(query) for name in ("consumption", "output")}
    tables["consumption"] = tables["consumption"].query("year >= 2017")
    return calib.dataset_from_frames(**tables)


def saved(folder, *series):
    """Each series is its labels, and its growth from 2022 to 2040."""
    rows = (f"{labels},2022,100,PJ\n{labels},2040,{100 * growth},PJ\n" for labels, growth in series)
    (folder / "mine.csv").write_text(HEADER + "".join(rows))
    return folder / "mine.csv"


def growth_of(projection, to_year):
    energy = projection.groupby("year")["value"].sum()
    return energy[to_year] / energy[2022]


@pytest.mark.slow
def test_the_tuned_file_alone_reproduces_chinas_steel_coal(tmp_path):
    cell = ("--data", "un", "--region", "CHI", "--industry", "steel")
    finished = run_calib("fit", *cell, "--outlook", "ieo2023", "--out", tmp_path)
    assert finished.code == 0
    assert "ProcessTrend[EAF]" in finished.out and "CHI industry, energy is not a" in finished.err
    assert "Fit to the outlook" in (tmp_path / "report.html").read_text("utf-8")
    result = calib.project(
        "CHI", "steel", data="un", params=tmp_path / "WIMInput.xml", to_year=2050
    )
    coal = growth_of(result.projection.query("fuel == 'CL'"), 2050)
    assert coal == approx(5.636 / 19.343, rel=0.1)
    fitted = pd.read_csv(tmp_path / "outlook.csv").query("fuel == 'coal' and year == 2050")
    assert fitted["after"].item() == approx(coal, rel=1e-12)
    assert fitted["before"].item() > 0.6
    shifts = pd.read_csv(tmp_path / "outlook_shifts.csv").set_index("parameter")
    assert shifts.loc["GOExtraGR", "prior_deviations"] == approx(
        shifts["after"]["GOExtraGR"] / 0.015
    )
    assert shifts["history"]["GOExtraGR"] == "has no say"
    assert "outlook" in set(pd.read_csv(tmp_path / "targets.csv")["target"])


@pytest.mark.slow
def test_a_total_moves_a_regions_cells_together(un, tmp_path):
    data, path = (
        only(un, "industry in ('food', 'paper')"),
        saved(tmp_path, ("EUR,all,energy,", 1.4)),
    )
    fit = calib.fit("EUR", "all", data=data, outlook=path, study=QUICK, out=tmp_path / "out")
    result = calib.project("EUR", "all", data=data, params=fit, to_year=2040)
    assert growth_of(result.projection, 2040) == approx(1.4, rel=0.03)
    food, paper = fit.outlook_shifts.query("parameter == 'GOExtraGR'")["after"]
    assert food > 0.005 and paper == approx(food, rel=0.1)
    assert "outlook" in json.loads((tmp_path / "out" / "run.json").read_bytes())["inputs"]
    with pytest.raises(calib.InputError, match="covers cells that were not chosen"):
        calib.fit("EUR", "food", data=data, outlook=path, study=QUICK)


@pytest.mark.slow
def test_the_world_moves_only_the_output_of_cells_without_a_series_of_their_own(un, tmp_path):
    path = saved(tmp_path, ("World,refining,energy,", 1.3), ("CHI,refining,energy,", 0.8))
    data = only(un, "industry == 'refining'")
    fit = calib.fit("all", "all", data=data, outlook=path, study=QUICK)
    projection = calib.project("all", "all", data=data, params=fit, to_year=2040).projection
    assert growth_of(projection.query("region == 'CHI'"), 2040) == approx(0.8, rel=0.03)
    assert growth_of(projection, 2040) == approx(1.3, rel=0.03)
    assert set(fit.outlook_shifts.query("region != 'CHI'")["parameter"]) == {"GOExtraGR"}


@pytest.mark.slow
def test_two_industries_of_the_world_each_meet_their_own_series(un, tmp_path):
    path = saved(tmp_path, ("World,refining,energy,", 1.3), ("World,steel,energy,", 0.8))
    data = only(un, "industry in ('refining', 'steel')")
    found = calib.fit("all", "all", data=data, outlook=path, study=QUICK).outlook
    assert found.query("year == 2040")["after"].tolist() == approx([1.3, 0.8], rel=0.03)


def test_history_objects_when_the_future_cannot_take_the_strain(un, tmp_path):
    study = QUICK | {"parameters": {"GOExtraGR": {"fixed": 0.0}}}
    path = saved(tmp_path, ("EUR,food,energy,", 3.0))
    fit = calib.fit("EUR", "food", data=un, outlook=path, study=study)
    assert "objects" in set(fit.outlook_shifts["history"])
    assert "GOExtraGR" not in set(fit.outlook_shifts["parameter"])


def test_what_an_outlook_cannot_do_is_said_and_so_is_what_a_refit_keeps(un, tmp_path):
    series = ("CHI,steel,energy,", 0.7), ("CHI,steel,energy,coal", 0), ("Chine,steel,energy,", 0.7)
    options = {"data": only(un, "industry == 'steel'"), "study": QUICK}
    fit = calib.fit("CHI", "steel", outlook=saved(tmp_path, *series), **options)
    said = " ".join(fit.notes)
    assert "CHI steel, coal is zero in 2040" in said
    assert "Chine steel, energy is not a target: the dataset has no such cell" in said
    assert "--params holds" not in said
    refit = calib.fit("CHI", "steel", params=fit, **options)
    assert any("--params holds" in note and "GOExtraGR" in note for note in refit.notes)


@pytest.mark.parametrize(
    ("years", "cause"), [((2000, 2015), "after 2022 is among its own"), ((2050,), "only one year")]
)
def test_an_outlook_without_growth_to_the_future_is_refused_for_that(un, tmp_path, years, cause):
    path = tmp_path / "mine.csv"
    path.write_text(HEADER + "".join(f"CHI,steel,energy,,{year},100,PJ\n" for year in years))
    with pytest.raises(calib.InputError, match=cause) as refusal:
        calib.fit("CHI", "steel", data=only(un, "industry == 'steel'"), outlook=path, study=QUICK)
    assert "--industry all" not in str(refusal.value)


@pytest.mark.slow
def test_with_the_steo_too_both_targets_describe_the_tuned_file():
    fit = calib.fit("CHI", "steel", outlook="IEO2023", steo=True, study=QUICK)
    result = calib.project("CHI", "steel", params=fit, to_year=2050, steo=True)
    liquids = result.steo.dropna(subset="target")["model"].tolist()
    assert fit.targets.query("target == 'steo'")["modelled"].tolist() == approx(liquids)
    assert fit.steo["after"].tolist() == approx(liquids)
    assert growth_of(result.projection.query("fuel == 'CL'"), 2050) == approx(0.29, rel=0.1)


def test_the_targets_slopes_match_central_differences(un):
    plan = ProjectionPlan(WIM, Extrapolator(un, WimInput()), 2050)
    keys = [("CHI", "steel"), ("CHI", "basic_chemicals"), ("CHI", "food")]
    histories = cell_histories(un)
    *moving, held = projections = [plan.project(histories[key], REFERENCE) for key in keys]
    series = published_series(un.outlooks.query("region == 'CHI' and case == 'reference'"))
    series = [replace(each, in_tbtu=False) for each in series]  # three cells stand for them all
    rules = ["GOExtraGR", "ProcessTrend[EAF]"]
    cells = [MovableCell(plan, each, rules) for each in moving]
    target = OutlookTarget(counterparts(series, projections, keys)[0], cells, [held], 0.03)
    values = np.concatenate([[*each.values, -0.01, 0.01] for each in moving])
    chosen = [name in (*rules, "DtoPFrac", "RFsNGr[coal]") for _, name in target.inputs]
    directions = np.eye(len(values))[chosen]
    above, below = (target.errors(values + step * directions) for step in (1e-6, -1e-6))
    assert target.size == 18
    assert target.slopes(values, directions) == approx((above - below).T / 2e-6, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"outlook": "IEO2032"}, "neither a file nor a known source. Did you mean 'IEO2023'"),
        ({"outlook": "IEO2023:high"}, "no case 'high'. Choose from: .*high_growth"),
        ({"outlook": "IEO2023", "region": "USA"}, "CHI steel, coal .not among these cells"),
    ],
)
def test_a_wrong_outlook_is_refused(options, cause):
    with pytest.raises(calib.InputError, match=cause):
        calib.fit(**{"region": "CHI", "industry": "steel", "study": QUICK} | options)
