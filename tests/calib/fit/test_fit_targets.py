"""Evidence beside history: closures, trusted elasticities and a user's own targets."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calib
from tests.support import run_calib

STEEL = ("CHI", "steel")
YEARS = np.arange(2017, 2025)


@pytest.fixture(scope="module")
def china():
    return calib.data(region="CHI", industry="steel").dataset


def retirement_rate(china, retired, plants, **options):
    closures = pd.DataFrame({"year": YEARS, "retired": retired, "plants": plants}, dtype=float)
    closures = closures.assign(
        region="CHI", industry="steel", year=YEARS, capacity=100.0, unit="Mt"
    )
    result = calib.fit(*STEEL, data=replace(china, retirements=closures), **options)
    return result.parameters.set_index("parameter").loc["RetRate"], result.targets


def test_many_steady_closures_set_the_rate(china):
    rate, targets = retirement_rate(china, [4.0] * 8, 500)
    row = targets.query("target == 'retirements'").iloc[0]
    # 160 closures; a swing of half the rate over eight years; 15% for the long run.
    assert (row.asked, row.sd) == pytest.approx(
        (0.04, 0.04 * (1 / 160 + 0.25 / 8 + 0.15**2) ** 0.5)
    )
    assert rate["verdict"] == "set by the data" and 0.03 < rate["estimate"] < 0.04


@pytest.mark.parametrize(
    ("retired", "plants"),
    [([0, 0, 50, 0, 0, 0, 0, 0], 2), ([0] * 8, 500), ([0, 0, 0, 0, 0, 40, 0, 0], np.nan)],
    ids=["two furnaces", "no closure yet", "one year, plants unknown"],
)
def test_thin_evidence_sets_no_rate(china, retired, plants):
    rate, _ = retirement_rate(china, retired, plants)
    assert rate["verdict"] == "mostly prior"
    assert rate["estimate"] == pytest.approx(0.015, abs=0.003)


def test_closures_after_the_last_year_fitted_are_not_seen(china):
    _, targets = retirement_rate(china, [1, 3, 9, 9, 9, 9, 9, 9], 500, to_year=2018)
    assert targets.query("target == 'retirements'")["asked"].tolist() == [0.02]


def test_the_elasticity_asked_for_is_what_a_projection_shows(tmp_path):
    cell = ("--region", "CHI", "--industry", "steel")
    run_calib("fit", *cell, "--elasticity", -0.4, "--out", tmp_path)
    assert "With the added targets, the error" in (tmp_path / "report.html").read_text("utf-8")
    summary = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert summary["error_without_targets"] == pytest.approx(
        calib.fit(*STEEL).summary["error_after"][0], abs=3e-4
    )
    assert summary["history_cost"] > 0

    # A sensitivity study measures the same by moving prices 1% each way.
    measured = calib.sensitivity(*STEEL, params=tmp_path / "WIMInput.xml", year=2045).elasticities
    measured = measured.set_index(["quantity", "price"])
    assert measured.loc[("total", "all"), "long_run"] == pytest.approx(-0.4, rel=0.02)
    implied = pd.read_csv(tmp_path / "elasticities.csv").set_index(["fuel", "price"])
    for years, column in ((1, "short_run"), (25, "long_run")):
        own = implied[implied["years"] == years]
        assert_allclose(own["elasticity"], measured.loc[own.index, column], atol=1e-3)


def test_a_trusted_elasticity_moves_the_elasticities_and_not_the_efficiency_trends():
    plain, pulled = (
        calib.fit(*STEEL, elasticity=value).parameters.set_index("parameter")
        for value in (None, -0.4)
    )
    shift = ((pulled["estimate"] - plain["estimate"]) / plain["sd"]).abs()
    assert shift[["RetRate", "REINew", "TPCRemGR", "TPCNewGR"]].max() < 1
    assert pulled.loc[["TPCAddElas", "RetRate"], "source"].tolist() == ["elasticity", "retirements"]


def test_a_long_run_elasticity_builds_up_over_the_years():
    table = calib.fit(*STEEL, elasticity=-0.4).elasticities
    first_year, long_run = table.query("fuel == 'total' and price == 'all'")["elasticity"]
    assert long_run / 2 < first_year <= 0


def test_a_main_fuels_own_elasticity_does_not_bend_the_efficiency_trends():
    study = {"elasticities": [{"fuel": "coal", "price": "coal", "value": -0.4}]}
    table = calib.fit(*STEEL, study=study).parameters.set_index("parameter")
    shift = ((table["estimate"] - table["prior"]) / table["prior_sd"]).abs()
    assert shift[["REINew", "TPCRemGR", "TPCNewGR"]].max() < 1.5


def test_a_note_says_how_far_an_elasticity_moves_the_reference_case():
    cell = {"region": "EUR", "industry": "steel", "data": "un"}
    no_lag = {"parameters": {"PrcLag": {"fixed": 0.0}}}
    plain, pulled = (calib.fit(**cell, elasticity=value, study=no_lag) for value in (None, -0.4))
    before, after = (
        calib.project(**cell, params=fit, to_year=2047).projection.query("year == 2047")["value"]
        for fit in (plain, pulled)
    )
    (note,) = (note for note in pulled.notes if "reference case's energy in 2047" in note)
    said = float(re.search(r"by ([+-]\d+)%", note)[1]) / 100
    assert said == pytest.approx(after.sum() / before.sum() - 1, abs=0.02)


def test_a_cell_whose_fuels_have_no_price_is_fitted_without_the_elasticity():
    options = {"data": "un-0.2", "study": {"fit": {"as_release": "0.2"}}}  # with no typical prices
    plain, asked = (calib.fit("MID", "refining", elasticity=v, **options) for v in (None, -0.4))
    assert "none of the fuels used in 2022 has a price" in asked.notes[0]
    pd.testing.assert_frame_equal(asked.parameters, plain.parameters)


def test_a_hindcast_can_meet_an_elasticity_before_output_can_be_forecast():
    result = calib.hindcast("USA", "food", data="un", origins=[1994], elasticity=-0.4)
    assert result.skipped.empty and result.hindcast["predicted"].notna().all()


def test_what_a_search_left_undone_is_not_blamed_on_a_target():
    result = calib.fit(*STEEL, elasticity=-0.4, method="optuna", trials=3, polish=False)
    assert not result.summary["converged"][0] and np.isnan(result.summary["history_cost"][0])


def test_closures_that_the_fit_does_not_follow_are_a_warning(china):
    closures = pd.DataFrame({"year": YEARS, "retired": 30.0, "capacity": 100.0, "plants": 500.0})
    closures = closures.assign(region="CHI", industry="steel", unit="Mt")
    result = calib.fit(*STEEL, data=replace(china, retirements=closures))
    assert "For the retirements target" in result.notes[0] and "not the 0.3 " in result.notes[0]


def test_a_study_gives_targets_by_fuel_and_horizon():
    wanted = [
        {"fuel": "Electricity", "price": "electricity", "years": 10, "value": -0.3},
        {"years": 1, "value": -0.2, "sd": 0.5},
        {"fuel": "heat", "value": -0.1},
    ]
    result = calib.fit(*STEEL, study={"elasticities": wanted})
    tight, loose = result.targets.query("target == 'elasticity'").itertuples()
    assert tight.item == "10-year elasticity of electricity to the price of electricity"
    assert tight.modelled == pytest.approx(-0.3, rel=0.1)
    assert loose.miss == pytest.approx((loose.modelled + 0.2) / 0.5)
    assert any("is no target: no heat is used in 2020" in note for note in result.notes)


def test_an_elasticity_that_cannot_be_met_is_a_warning():
    fixed = {name: {"fixed": 0.0} for name in ("TPCRemElas", "TPCAddElas", "RetElas")}
    result = calib.fit("CHI", "food", elasticity=-0.4, study={"parameters": fixed})
    assert "not the -0.4 asked for" in result.notes[0]


def test_the_interval_of_an_elasticity_is_that_of_its_parameter():
    """In a year, with no plant added, total energy responds by TPCRemElas alone."""
    fixed = {"RetRate": {"fixed": 0.0}, "DtoPFrac": {"fixed": 0.0}}
    result = calib.fit("USA", "food", study={"parameters": fixed})
    row = result.elasticities.query("fuel == 'total' and price == 'all' and years == 1").iloc[0]
    own = result.parameters.set_index("parameter").loc["TPCRemElas"]
    assert (row["elasticity"], row["sd"]) == pytest.approx((own["estimate"], own["sd"]), abs=1e-5)


@pytest.mark.parametrize("value", [0.4, -40, float("nan")])
def test_an_impossible_elasticity_is_refused(value):
    with pytest.raises(calib.InputError, match="--elasticity must be from -2 to 0"):
        calib.fit(*STEEL, elasticity=value)


class Survey(calib.Target):
    name, items = "survey", ("new over existing",)
    asked, spread = np.array([0.7]), np.array([0.01])

    def __init__(self, *inputs, **changes):
        vars(self).update(inputs=inputs, **changes)

    def modelled(self, values):
        return values


def test_a_users_target_works_in_a_search_as_in_the_gradient_fit():
    options = {"targets": [Survey((STEEL, "REINew"))]}
    gradient = calib.fit(*STEEL, **options)
    searched = calib.fit(*STEEL, **options, method="optuna", trials=3)
    for result in (gradient, searched):
        row = result.parameters.set_index("parameter").loc["REINew"]
        assert (row["estimate"], row["source"]) == (pytest.approx(0.7, abs=0.01), "survey")


def test_a_users_target_on_a_parameter_that_is_not_fitted_is_a_warning():
    result = calib.fit(*STEEL, targets=iter([Survey((STEEL, "DtoPGR"))]))
    assert "'new over existing' is 0, not the 0.7 asked for" in result.notes[0]


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        (Survey((STEEL, "REInew")), "Did you mean 'REINew'"),
        (Survey((("China", "steel"), "REINew")), "named by its codes"),
        ("retirements", "must be a calib.Target"),
        (Survey("REINew"), "must have inputs like"),
        (Survey((STEEL, "REINew"), name="history"), "name of a built-in one"),
        (Survey((STEEL, "REINew"), items="ratio"), "a list of labels"),
        (Survey((STEEL, "REINew"), asked=0.7), "for each of its items in `asked`"),
        (Survey((STEEL, "REINew"), (STEEL, "RetRate")), "for each of its items in `modelled`"),
        (Survey((STEEL, "REINew"), spread=np.zeros(1)), "positive ones in `spread`"),
        (dataclass(type("Data", (Survey,), {}), init=False)((STEEL, "REINew")), "eq=False"),
    ],
)
def test_a_wrong_target_is_refused(target, cause):
    with pytest.raises(calib.InputError, match=cause):
        calib.fit(*STEEL, targets=[target])


def test_a_year_of_closures_with_an_empty_figure_is_named(china):
    closures = china.retirements.assign(retired=china.retirements["retired"].shift())
    tables = {"consumption": china.consumption, "output": china.output, "retirements": closures}
    result = calib.fit(*STEEL, data=calib.dataset_from_frames(**tables))
    assert any("`retired` is empty" in note for note in result.notes)
    assert result.targets.query("target == 'retirements'")["item"].item().endswith("2018-2024")
