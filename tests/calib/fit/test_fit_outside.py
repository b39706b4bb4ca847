"""Fitting a program or a function."""

import json

import numpy as np
import pandas as pd
import pytest
from lxml import etree

import calib
from studies.commands.inputs import open_model
from studies.config import read_study
from tests.studies.external.support import (
    CELL,
    TREND,
    TRUE_TREND,
    dataset,
    program_study,
    trend_model,
)
from tests.support import ROOT, run_calib

DATA = dataset()


def fit(study=None, data=DATA, **options):
    study = study or {"parameters": TREND, "fit": {"starts": 2}}
    return calib.fit("all", "steel", data=data, study=study, **options)


def trend_of(result):
    return result.parameters["estimate"][0]


@pytest.mark.slow
def test_the_example_writes_its_template_with_the_tuned_values(tmp_path):
    study = ROOT / "studies" / "examples" / "outside_model.toml"
    assert run_calib("fit", "--study", study, "--out", tmp_path).code == 0
    summary = pd.read_csv(tmp_path / "summary.csv").iloc[0]
    assert summary["error_after"] < summary["error_before"] / 2
    tuned = etree.parse(tmp_path / "WIMInput.xml")
    estimates = pd.read_csv(tmp_path / "parameters.csv", index_col="parameter")["estimate"]
    assert tuned.getroot().get("region") == "CHI"
    trend = float(tuned.find("Efficiency").get("trend"))
    assert trend == pytest.approx(estimates["efficiency_trend"], rel=1e-12)
    inputs = json.loads((tmp_path / "run.json").read_text())["inputs"]
    assert {"template", "command:toy_model.py"} <= inputs.keys()


@pytest.mark.slow
def test_a_search_outlasts_a_program_that_fails_and_hangs(tmp_path):
    study = program_study(tmp_path, "sometimes", timeout=1)
    result = fit(study, method="optuna", trials=21, out=tmp_path / "results")
    failures = result.trials["failure"]
    for cause in ("time limit", "status 1", "wrote no"):
        assert failures.str.contains(cause).any()
    assert f"21 trials by cmaes, of which {(failures != '').sum()} failed" in " ".join(result.notes)
    assert trend_of(result) == pytest.approx(TRUE_TREND, abs=1e-3)
    assert (tmp_path / "results" / "in.txt").read_text().split()[1] == f"trend={trend_of(result)}"


@pytest.mark.slow
def test_each_cell_gets_its_own_filled_template(tmp_path):
    study = program_study(tmp_path, more="region={{region}}", input="summary.csv")
    options = {"method": "optuna", "trials": 1, "polish": False, "out": tmp_path / "results"}
    files = fit(study, dataset(["USA", "CHI"]), **options).tuned_files
    assert {name: content.split()[-1] for name, content in files.items()} == {
        "USA-steel-tuned-summary.csv": b"region=USA",
        "CHI-steel-tuned-summary.csv": b"region=CHI",
    }


def test_the_first_check_stops_at_a_parameter_that_does_nothing(tmp_path):
    study = program_study(tmp_path, more="unread={{RetRate}}")
    with pytest.raises(calib.InputError, match="does not move when RetRate is changed"):
        fit(study, out=tmp_path / "results")
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["runs"]


def test_the_first_check_shows_why_a_model_cannot_run():
    with pytest.raises(calib.CalibError, match=r"first check.*KeyError: 'tredn'"):
        fit(model=lambda parameters, drivers: parameters["tredn"])


def test_a_function_recovers_the_trend_though_every_fifth_call_fails():
    calls = []

    def flaky(parameters, drivers):
        calls.append(parameters["trend"])
        if len(calls) % 5 == 1:
            raise RuntimeError("no licence")
        return trend_model(parameters, drivers)

    result = fit(model=flaky)
    assert trend_of(result) == pytest.approx(TRUE_TREND, abs=1e-3)
    assert result.summary["error_after"][0] < 0.005 < result.summary["error_before"][0]
    assert any("runs failed" in note and "no licence" in note for note in result.notes)
    assert result.tuned_files == {}


def test_differences_match_the_derivative_and_stay_within_the_bounds():
    def within_bounds(parameters, drivers):
        assert abs(parameters["trend"]) <= 0.1
        return trend_model(parameters, drivers)

    model = open_model(within_bounds, read_study({"parameters": TREND}, None))
    slopes = model.jacobian(np.array([0.1]), np.eye(1), CELL)
    assert slopes[0, 2].sum() == pytest.approx(400 * 1.04**2 * 2 * 1.1, rel=1e-3)
    assert not model.failures(CELL)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": trend_model, "study": {"version": 1}}, "names its parameters"),
        ({"model": trend_model, "pool": True}, "built-in models only"),
        ({"model": "external", "study": {"version": 1}}, r"\[external\] section"),
    ],
)
def test_wrong_choices_of_model_are_refused(options, cause):
    with pytest.raises(calib.InputError, match=cause):
        fit(**options)


def test_a_built_in_model_does_not_silently_replace_the_studys(tmp_path):
    with pytest.raises(calib.InputError, match="leave out --model"):
        fit(program_study(tmp_path), model="wim")
