"""`calib fit --steo`, on made-up history whose STEO target outgrows it by 3% a year."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

import calib
from model.vocabulary import FUELS_OF_GROUP
from model.wiminput import WimInput
from studies.fitting import joint
from tests.support import run_calib
from tests.targets.benchmarking.support import frames

YEARS = np.arange(2000, 2015)
STUDY = {"fit": {"starts": 1}}
FITTED = "food,basic_chemicals"


def tables():
    random = np.random.default_rng(0)
    levels = {
        ("food", "DS"): 30,
        ("food", "EL"): 20,
        ("basic_chemicals", "RS"): 20,
        ("basic_chemicals", "LG", "feedstock"): 25,
        ("basic_chemicals", "NG"): 40,
        ("steel", "RS"): 10,
        ("steel", "CL"): 90,
    }
    use = {key: level * random.normal(1, 0.02, len(YEARS)) for key, level in levels.items()}
    totals = {
        ("balance", "petroleum"): [400] * 15,
        ("ies", "petroleum"): [440] * 15,
        ("steo", "petroleum"): [None] * 9 + [0.2 * 1.03**n for n in range(6)],
    }
    made = frames(use, totals, YEARS)
    made["output"] = made["output"].assign(
        value=1.01 ** (made["output"]["year"] - 2000), unit="billion 2010 USD"
    )
    for name in ("consumption", "output"):  # steel's history is two years longer than the others'
        rows = made[name]
        made[name] = rows[rows["year"] <= np.where(rows["industry"] == "steel", 2011, 2009)]
    return made


@pytest.fixture(scope="module")
def data():
    return calib.dataset_from_frames(**tables())


@pytest.fixture(scope="module")
def result(data):
    return calib.fit("CHI", FITTED, data=data, study=STUDY, steo=True)


def petroleum(projection):
    liquids = projection[projection["fuel"].isin(FUELS_OF_GROUP["petroleum"])]
    return liquids.groupby("year")["value"].sum()


def test_the_target_pulls_on_every_fitted_industry_but_stays_soft(data, result):
    rows = data.consumption.query("year == 2009 and fuel in ('DS', 'RS', 'LG')")
    assert result.steo["year"].tolist() == [2010, 2011, 2012, 2013, 2014]
    assert_allclose(result.steo["target"], rows["value"].sum() * 1.03 ** np.arange(1, 6))
    last = result.steo.iloc[-1]
    assert last["gap_before"] < last["gap_after"] < 0
    assert last["gap_after"] == pytest.approx(last["after"] / last["target"] - 1)

    alone = calib.fit("CHI", FITTED, data=data, study=STUDY)
    assert (result.summary["objective"] > alone.summary["objective"]).all()


def test_a_smaller_sd_closes_the_gap_further_and_warns_of_the_strain(data, result):
    tight = calib.fit("CHI", FITTED, data=data, steo=True, study={"fit": {"steo_sd": 0.001}})
    assert tight.steo["gap_after"].abs().max() < result.steo["gap_after"].abs().max() / 3
    assert any("standard deviations" in note for note in tight.notes)
    assert not any("standard deviations" in note for note in result.notes)


@pytest.mark.parametrize("options", [{}, {"benchmark": True}, {"model": "aperc"}])
@pytest.mark.slow
def test_the_remaining_factor_is_the_one_that_a_projection_applies(data, tmp_path, options):
    fitted = calib.fit("CHI", FITTED, data=data, study=STUDY, steo=True, **options)
    (tuned := tmp_path / "WIMInput.xml").write_bytes(fitted.xml)
    plain, scaled = (
        calib.project("CHI", "food", data=data, params=tuned, to_year=2020, steo=on, **options)
        for on in (False, True)
    )
    applied = petroleum(scaled.projection) / petroleum(plain.projection)
    assert_allclose(applied[fitted.steo["year"]], fitted.steo["factor"], rtol=1e-12)


def test_other_industries_count_at_their_own_parameters_and_keep_them(data, result, tmp_path):
    (params := tmp_path / "WIMInput.xml").write_text(
        '<WIMInput version="1"><Region name="CHI"><Industry name="steel">'
        '<RFsNGr fuel="petroleum">0.25</RFsNGr></Industry></Region></WIMInput>'
    )
    fitted = calib.fit("CHI", FITTED, data=data, params=params, study=STUDY, steo=True)
    assert WimInput(fitted.xml).given("CHI", "steel") == {"RFsNGr[petroleum]": 0.25}
    assert fitted.steo["before"].iloc[-1] > result.steo["before"].iloc[-1] + 5

    params.write_bytes(fitted.xml)
    everything = calib.project("CHI", "all", data=data, params=params, to_year=2014).projection
    assert_allclose(petroleum(everything).loc[2012:], fitted.steo["after"][2:])


def test_the_joint_problem_has_the_right_slopes_and_the_reported_gaps(data, monkeypatch):
    seen = []

    def descend(problem, start, original=joint.descend):
        seen.append((problem, original(problem, start)))
        return seen[-1][1]

    monkeypatch.setattr(joint, "descend", descend)
    fitted = calib.fit("CHI", "all", data=data, study=STUDY, steo=True)
    ((problem, solution),) = seen
    gaps = problem.residuals(solution.x)[-5:] * 0.05
    assert_allclose(gaps, np.log1p(fitted.steo["gap_after"]), atol=1e-12)
    slopes = approx_fprime(solution.x, problem.residuals, 1e-8)
    assert_allclose(problem.jacobian(solution.x), slopes, rtol=1e-3, atol=1e-3)


def test_nothing_after_to_is_looked_at_but_the_steo(data):
    def spoilt(table):
        later = (table["year"] > 2007) & (table.get("source") != "steo")
        return table.assign(value=table["value"].mask(later, table["value"] * table["year"] / 900))

    totals = data.totals.copy()  # the STEO now starts in the last year fitted
    totals.loc[totals["source"] == "steo", "year"] -= 2
    known = replace(data, totals=totals)
    changed = {name: spoilt(getattr(known, name)) for name in ("consumption", "output", "totals")}
    one, other = (
        calib.fit("CHI", "food", data=each, to_year=2007, study=STUDY, steo=True)
        for each in (known, replace(known, **changed))
    )
    assert one.xml == other.xml
    assert one.steo["year"].iloc[0] == 2008
    pd.testing.assert_frame_equal(one.steo, other.steo)


def test_a_steo_that_starts_after_to_is_still_chained_through_the_ies(data):
    fitted = calib.fit("CHI", "food", data=data, to_year=2005, study=STUDY, steo=True)
    assert fitted.steo["year"].tolist() == list(range(2009, 2015))


def test_a_region_without_a_steo_line_is_skipped_and_fitted_to_history(data):
    without = replace(data, totals=data.totals.query("source != 'steo'"))
    fitted = calib.fit("CHI", "food", data=without, study=STUDY, steo=True)
    assert fitted.steo.empty
    assert "STEO skipped (no STEO line): CHI." in fitted.notes
    assert fitted.parameters.equals(calib.fit("CHI", "food", data=without, study=STUDY).parameters)


def test_the_command_shows_the_gaps_on_the_reference_data(tmp_path):
    arguments = ("--region", "JPN,EUR", "--industry", "paper", "--steo", "--out", tmp_path)
    finished = run_calib("fit", *arguments)
    assert finished.code == 0
    assert "gap before" in finished.out
    assert "no STEO line): EUR" in finished.err
    assert set(pd.read_csv(tmp_path / "steo.csv")["region"]) == {"JPN"}
    assert "Liquids against STEO" in (tmp_path / "report.html").read_text("utf-8")


def test_the_first_releases_method_extends_output_as_that_release_did():
    result = calib.fit("USA", "refining", steo=True, study={"fit": {"as_release": "0.1"}})
    found = result.parameters.set_index("parameter").loc["TPCRemGR", "estimate"]
    assert found == pytest.approx(-0.017971, abs=2e-5)  # from release 0.1
