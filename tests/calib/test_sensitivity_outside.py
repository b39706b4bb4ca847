import itertools

import numpy as np
import pandas as pd
import pytest

import calib
from tests.calib.test_sensitivity import EXAMPLES, plant
from tests.support import run_calib

STUDY = {"parameters": {name: {"range": [1, 2]} for name in ("a", "b")}}


def plane(parameters, drivers):
    level = 30 * parameters["a"] + 10 * parameters["b"]
    return {"year": drivers["year"], "coal": level * drivers["price"] ** -0.2, "gas": 5.0}


def study_of(function, **options):
    return calib.sensitivity("USA", "food", data=plant(), study=STUDY, model=function, **options)


def test_the_example_program(tmp_path):
    finished = run_calib(
        *("sensitivity", "--study", EXAMPLES / "outside_model.toml", "--out", tmp_path),
        *("--parameters", "efficiency_trend", "--method", "morris", "--samples", 2),
    )
    assert finished.code == 0
    total = pd.read_csv(tmp_path / "sensitivity.csv").iloc[0]
    assert total["mu"] > 0
    demand = pd.read_csv(tmp_path / "elasticities.csv").iloc[0]
    assert (demand.short_run, demand.long_run) == pytest.approx((-0.1, -0.1))
    assert any((tmp_path / "runs").rglob("run.log"))


def test_a_function_gets_a_small_sample_and_its_failures_are_counted():
    def brittle(parameters, drivers):
        if min(parameters.values()) > 1.6:
            raise ArithmeticError("too large")
        return plane(parameters, drivers)

    result = study_of(brittle, method="morris")
    summary = result.summary.iloc[0]
    assert 0 < summary.samples_lost < summary.samples <= 16
    assert any("Runs failed" in note for note in result.notes)
    total = result.sensitivity.query("quantity == 'total'")
    assert total["parameter"].tolist() == ["a", "b"]
    assert total["mu"].tolist() == pytest.approx(np.array([30, 10]) * (440 / 320) ** -0.2)


def test_a_local_study_outlasts_a_model_that_fails_now_and_then():
    calls = itertools.count(1)

    def flaky(parameters, drivers):
        return None if next(calls) % 4 == 0 else plane(parameters, drivers)

    result = study_of(flaky, price_shock="coal=100,gas=100")
    total = result.sensitivity.query("quantity == 'total'")
    assert total["derivative"].tolist() == pytest.approx(np.array([30, 10]) * 2**-0.2)
    assert result.elasticities["short_run"].notna().all()


def test_a_parameter_that_the_model_ignores_stops_the_study():
    with pytest.raises(calib.InputError, match="does not move when b is changed"):
        study_of(lambda parameters, drivers: plane(parameters | {"b": 1}, drivers))


def test_a_model_that_fails_throughout_the_sample_gives_no_result(tmp_path):
    def fragile(parameters, drivers):
        return plane(parameters, drivers) if abs(parameters["a"] - 1.5) < 0.1 else None

    with pytest.raises(calib.CalibError, match="too many runs failed"):
        study_of(fragile, method="morris", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
