"""Restarts, fading trends, learnt priors and verdicts, as a user meets them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calib
from model.vocabulary import GROUP_OF_FUEL
from model.wiminput import WimInput
from tests.support import ROOT

STEEL = ("CHI", "steel")
TRENDS = [f"RFsNGr[{group}]" for group in ("petroleum", "gas", "coal", "electricity")]


@pytest.fixture(scope="module")
def steel():
    return calib.fit(*STEEL)


def by_name(result):
    return result.parameters.set_index("parameter")


def shares(table, column):
    groups = table.groupby(["year", table["fuel"].map(GROUP_OF_FUEL)])[column].sum().unstack()
    return groups.div(groups.sum(axis=1), axis=0)


def test_a_study_can_ask_for_the_method_of_the_first_release():
    released = pd.read_csv(ROOT / "tests" / "fixtures" / "v1" / "estimates.csv")
    found = calib.fit("CHI", "steel,food", study={"fit": {"as_release": "0.1"}}).parameters
    both = released.merge(found, "outer", on=["region", "industry", "parameter"])
    assert_allclose((both["estimate_x"] - both["estimate_y"]) / both["sd_x"], 0, atol=0.01)


def test_chinas_steel_follows_history_and_keeps_a_believable_mix(steel):
    assert steel.summary["error_after"][0] < 0.07
    projection = calib.project(*STEEL, params=steel, to_year=2050).projection
    assert shares(projection, "value").loc[2050, "gas"] < 0.15


def test_a_restarted_run_is_a_projection_from_its_restart(steel):
    assert steel.fitted["restart_year"].unique().tolist() == [2000, 2005, 2010, 2015]
    projection = calib.project(*STEEL, params=steel, base_year=2010, to_year=2015).projection
    both = steel.fitted.query("restart_year == 2010").merge(projection)
    assert both["year"].nunique() == 5
    assert_allclose(both["restarted"], both["value"])


def test_the_mix_error_is_half_the_sum_of_the_shares_errors(steel):
    for column, name in (("fitted", "mix_error_after"), ("restarted", "mix_error_restarted")):
        misses = (shares(steel.fitted, column) - shares(steel.fitted, "observed")).abs()
        assert steel.summary[name][0] == pytest.approx(misses.sum(axis=1)[1:].mean() / 2)


def test_a_fuel_switch_that_the_fit_misses_is_reported():
    tables = calib.data(region="CHI", industry="food").dataset
    use = tables.consumption.copy()
    late = use["year"] >= 2010
    coal, gas = (late & (use["fuel"] == fuel) for fuel in ("CL", "NG"))
    use.loc[gas, "value"] += use.loc[coal, "value"].to_numpy()
    use.loc[coal, "value"] = 0.0
    switched = calib.dataset_from_frames(consumption=use, output=tables.output)
    result = calib.fit("CHI", "food", data=switched)
    assert result.summary["mix_error_after"][0] > 0.1
    assert any("points too" in note for note in result.notes)


def test_share_trends_fade_by_the_numbers_in_the_file(tmp_path):
    def gas_over_coal(**fade):
        values = {"RFsNGr[gas]": 0.1, "NFsNGr[gas]": 0.1, **fade}
        values |= {f"FuelElas[{g},{g}]": 0.0 for g in ("gas", "coal")}
        (path := tmp_path / "p.xml").write_bytes(WimInput().to_bytes({("CHI", "food"): values}))
        mix = shares(calib.project("CHI", "food", params=path, to_year=2018).projection, "value")
        ratio = (mix["gas"] / mix["coal"]).to_numpy()
        return ratio[1:] / ratio[:-1]

    assert_allclose(gas_over_coal(), [1.1, 1.1, 1.1, 1.1])
    assert_allclose(gas_over_coal(FsTrendKept=0.5), [1.05, 1.025, 1.0125, 1.00625])
    assert_allclose(gas_over_coal(FsTrendKept=0.5, FsTrendYear=2016), [1.1, 1.1, 1.05, 1.025])


def test_a_refit_moves_the_year_of_the_fade_and_keeps_the_users_pace():
    first = calib.fit(*STEEL, to_year=2015, study={"fit": {"share_trend_kept": 0.7}})
    given = WimInput(calib.fit(*STEEL, params=first).xml).given(*STEEL)
    assert (given["FsTrendKept"], given["FsTrendYear"]) == (0.7, 2020)


@pytest.mark.parametrize(
    ("fit", "fixed", "expected"),
    [({}, True, (1, 2020)), ({"as_release": "0.1"}, 0.5, (0.5, 2020))],
)
def test_a_study_that_fixes_the_fade_gets_that_pace_after_the_last_year(fit, fixed, expected):
    study = {"fit": fit, "parameters": {"FsTrendKept": {"fixed": fixed}}}
    given = WimInput(calib.fit(*STEEL, study=study).xml).given(*STEEL)
    assert (given["FsTrendKept"], given["FsTrendYear"]) == expected


def test_the_pooled_trends_of_a_cell_without_history_fade_too():
    data = calib.data(region="CHI", industry="food,minerals").dataset
    given = WimInput(calib.fit("CHI", "food,paper", data=data, pool=True).xml).given("CHI", "paper")
    assert given["RFsNGr[coal]"] < 0
    assert (given["FsTrendKept"], given["FsTrendYear"]) == (0.9, 0)


def test_moving_every_trends_prior_alike_changes_nothing_that_is_judged():
    def with_priors(mean):
        said = {"prior": {"mean": mean}}
        return by_name(calib.fit(*STEEL, study={"parameters": {"RFsNGr": said, "NFsNGr": said}}))

    usual, moved = with_priors(0).loc[TRENDS], with_priors(0.05).loc[TRENDS]
    assert_allclose(moved["estimate"] - usual["estimate"], 0.05, atol=0.005)
    assert_allclose(moved["relative"], usual["relative"], atol=0.003)
    assert_allclose(usual["relative"], usual["estimate"] - usual["estimate"].mean())


@pytest.mark.parametrize(
    ("cell", "name", "verdict"),
    [
        (STEEL, "RetRate", "set by the data"),
        (STEEL, "FuelElas[coal,coal]", "mostly prior"),
        (STEEL, "REINew", "set by the data"),
    ],
)
def test_an_estimate_follows_its_prior_as_far_as_is_said(cell, name, verdict):
    usual = by_name(calib.fit(*cell)).loc[name]
    prior = {"mean": usual["prior"] - usual["prior_sd"], "sd": usual["prior_sd"]}
    moved = by_name(calib.fit(*cell, study={"parameters": {name: {"prior": prior}}})).loc[name]
    followed = (usual["estimate"] - moved["estimate"]) / usual["prior_sd"]
    assert followed == pytest.approx(usual["follows_priors"], abs=0.12)
    assert usual["verdict"] == verdict and (followed < 1 / 3) == (verdict == "set by the data")


def test_a_history_of_wild_years_is_not_credited_with_holding_an_estimate():
    def fraction(**study):
        return by_name(calib.fit("CAN", "steel", data="un", study=study)).loc["DtoPFrac"]

    usual = fraction()
    prior = {"mean": usual["prior"] + usual["prior_sd"] / 2, "sd": usual["prior_sd"]}
    moved = fraction(parameters={"DtoPFrac": {"prior": prior}})
    followed = (moved["estimate"] - usual["estimate"]) / (usual["prior_sd"] / 2)
    assert usual["follows_priors"] == pytest.approx(followed, abs=0.08)
    assert usual["verdict"] == "mostly prior"


def test_an_interval_that_a_bound_cuts_reaches_the_bound(steel):
    assert by_name(steel).loc["FuelElas[coal,coal]", "upper"] == 0


def test_the_estimate_without_its_prior_is_near_a_refit_with_a_flat_one(steel):
    flat = {"parameters": {"DtoPFrac": {"prior": {"sd": 100}}}}
    refit = by_name(calib.fit(*STEEL, study=flat)).loc["DtoPFrac"]
    said = by_name(steel).loc["DtoPFrac"]
    assert said["without_prior"] == pytest.approx(refit["estimate"], abs=0.1 * refit["sd"])
    assert said["without_prior_sd"] == pytest.approx(refit["sd"], rel=0.1)
    assert np.isnan(by_name(steel).loc["RetElas", "without_prior"])


def test_the_sources_of_information_add_up(steel):
    table = by_name(steel).query("verdict != 'fixed'")
    assert_allclose(table.filter(like="from_").sum(axis=1), 1)
    sources = table.loc[["RetRate", "RetElas", "FuelElas[gas,gas]"], "source"]
    assert sources.tolist() == ["retirements", "assumption", "other countries"]
    assumed = by_name(calib.fit(*STEEL, study={"fit": {"priors": "assumed"}}))
    assert assumed["from_countries"].max() == 0


def test_a_datasets_breaks_count_unless_the_study_overrules_them():
    listed = calib.fit(*STEEL, data="un").breaks.set_index("year")["source"]
    assert listed[2010] == "dataset"
    overruled = calib.fit(*STEEL, data="un", study={"not_breaks": [2010]}).breaks
    assert overruled.set_index("year")["source"][2010] == "overruled"


def test_a_cell_whose_first_fuels_all_vanish_is_still_fitted():
    assert calib.fit("IND", "construction", data="un").summary["converged"].all()


def test_params_must_be_a_file_or_a_fit():
    with pytest.raises(calib.InputError, match="a file's path or a FitResult, not dict"):
        calib.fit(*STEEL, params={"RetRate": 0.02})


def test_a_sensitivity_study_warns_of_an_unconverged_fit():
    stopped = calib.fit(*STEEL, method="optuna", trials=2, polish=False)
    assert any(
        "did not converge" in note for note in calib.sensitivity(*STEEL, params=stopped).notes
    )
