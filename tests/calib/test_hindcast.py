from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from tests.support import run_calib

ONE_START = {"fit": {"starts": 1}}
FORECAST = ["region", "industry", "method", "origin", "year", "fuel"]


def overall(result):
    return result.scores[result.scores["by"] == "all"].set_index("method")


@pytest.mark.parametrize(("pool", "target"), [(False, 0.87), (True, 0.82)])
def test_skill_and_coverage_on_the_reference_data(pool, target):
    scores = overall(calib.hindcast("all", "all", origins=1, pool=pool, study=ONE_START))
    own = scores.loc["calibrated"]
    assert own["forecasts"] == 144 * 5
    assert own["ratio"] <= target and own["error"] < scores.loc["flat_consumption", "error"]
    assert 0.85 <= own["coverage"] <= 0.95 and 0.85 <= own["fuel_coverage"] <= 0.95
    # The figures of an independent trial on the same data.
    baselines = scores.loc[["frozen_intensity", "flat_consumption", "intensity_trend"], "error"]
    assert baselines.tolist() == pytest.approx([0.116, 0.114, 0.140], abs=0.0005)


def test_nothing_after_an_origin_reaches_the_forecasts_or_their_bounds():
    dataset = calib.data(region="CHI,RUS", industry="food,steel,other_chemicals").dataset

    def forecasts(data):
        options = {"origins": [2009], "horizon": 3, "pool": True, "study": ONE_START}
        return calib.hindcast("CHI,RUS", "all", data=data, **options).hindcast

    def corrupted(**last_sound_years):
        tables = {name: getattr(dataset, name).copy() for name in last_sound_years}
        for name, table in tables.items():
            later = table["year"] > last_sound_years[name]
            table.loc[later, "value"] *= np.random.default_rng(0).uniform(0.1, 1, later.sum())
        return replace(dataset, **tables)

    sound = forecasts(dataset)
    wrong = forecasts(corrupted(consumption=2009, output=2012, prices=2012))
    pd.testing.assert_frame_equal(
        sound.drop(columns="observed"), wrong.drop(columns="observed"), check_exact=True
    )
    assert not sound["observed"].equals(wrong["observed"])
    assert not sound["predicted"].equals(forecasts(corrupted(consumption=2008))["predicted"])


def test_the_calibrated_forecast_is_a_fit_and_then_a_projection(tmp_path):
    cell = ("--region", "CHI", "--industry", "food")
    finished = run_calib("hindcast", *cell, "--origins", "2007,2009", "--out", tmp_path / "h")
    assert finished.code == 0
    table = pd.read_csv(tmp_path / "h" / "hindcast.csv")
    assert list(table) == [*FORECAST, "observed", "predicted", "lower", "upper"]

    calib.fit("CHI", "food", to_year=2007, out=tmp_path)
    params = tmp_path / "WIMInput.xml"
    projection = calib.project(
        "CHI", "food", params=params, base_year=2007, to_year=2012
    ).projection
    own = table.query("method == 'calibrated' and origin == 2007 and fuel == 'total'")
    np.testing.assert_allclose(own["predicted"], projection.groupby("year")["value"].sum()[1:])


def test_it_says_where_calibration_loses(tmp_path):
    cells = ("--region", "USA", "--industry", "all")
    finished = run_calib("hindcast", *cells, "--origins", 1, "--out", tmp_path)
    totals = pd.read_csv(tmp_path / "hindcast.csv").query("fuel == 'total'")
    totals["error"] = np.abs(np.log(totals["predicted"] / totals["observed"]))
    errors = totals.pivot_table("error", "industry", "method")
    beaten = errors.index[errors["frozen_intensity"] < errors["calibrated"]]
    losses = pd.read_csv(tmp_path / "losses.csv").query("by == 'industry'")
    assert set(losses.query("method == 'frozen_intensity'")["group"]) == set(beaten) != set()
    assert "Calibration loses to frozen_intensity" in finished.out


def test_origins_that_a_cell_cannot_serve_are_listed():
    result = calib.hindcast("USA", "steel,food", origins="2008-2009", model="aperc")
    assert result.skipped["reason"].tolist() == [
        "no history before the origin",
        "fewer than 3 usable years to fit",
    ]
    assert set(result.hindcast["industry"]) == {"food"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"origins": "soon"}, "--origins takes years"),
        ({"origins": "2009-2005"}, "--origins takes years"),
        ({"origins": 0}, "--origins takes years"),
        ({"origins": 2020}, "no history after the origin"),
        ({"horizon": 0}, "at least 1"),
    ],
)
def test_refuses(options, cause):
    with pytest.raises(calib.InputError, match=cause):
        calib.hindcast("CHI", "steel", **options)
