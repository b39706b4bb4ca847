from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from model.vocabulary import GROUP_OF_FUEL
from tests.support import run_calib

ONE_START = {"fit": {"starts": 1}}
FORECAST = ["region", "industry", "method", "origin", "year", "fuel"]


def overall(result):
    return result.scores[result.scores["by"] == "all"].set_index("method")


@pytest.mark.slow
def test_skill_and_coverage_on_countries_that_are_forecast_far_ahead():
    options = {"data": "countries", "origins": [2007], "horizon": 20, "study": ONE_START}
    scores = calib.hindcast("all", "food,steel,minerals", **options).scores
    own = scores.query("method == 'calibrated'").set_index(["by", "group"])
    assert (own.loc["band"].loc[["6-10", "11-20"], ["ratio", "mix_ratio"]] < 1).all(axis=None)
    held = own.loc["horizon"].loc[["1", "10"], ["coverage", "fuel_coverage"]]
    assert ((held > 0.82) & (held < 0.97)).all(axis=None)


@pytest.mark.slow
def test_skill_and_coverage_on_the_reference_data():
    scores = overall(calib.hindcast("all", "all", origins=1, study=ONE_START))
    own = scores.loc["calibrated"]
    assert own["forecasts"] == 144 * 5
    assert own["ratio"] <= 0.87 and own["error"] < scores.loc["flat_consumption", "error"]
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


@pytest.mark.slow
def test_later_totals_and_closures_do_not_reach_a_forecast():
    dataset = calib.data(region="CHI").dataset
    in_gap = (dataset.totals["source"] == "ies") & dataset.totals["year"].between(2007, 2010)
    dataset = replace(dataset, totals=dataset.totals[~in_gap])

    def predicted(data, **options):
        return calib.hindcast("CHI", data=data, study=ONE_START, **options).hindcast["predicted"]

    totals, closures = dataset.totals.copy(), dataset.retirements.copy()
    totals.loc[(totals["source"] == "ies") & (totals["year"] > 2009), "value"] *= 1.5
    options = {"industry": "food", "origins": [2009], "benchmark": True}
    assert predicted(dataset, **options).equals(
        predicted(replace(dataset, totals=totals), **options)
    )
    closures.loc[closures["year"] > 2018, "retired"] = 0.0
    options = {"industry": "steel", "origins": [2018]}
    assert predicted(dataset, **options).equals(
        predicted(replace(dataset, retirements=closures), **options)
    )


@pytest.mark.slow
def test_forecast_output_owes_nothing_to_later_output_and_widens_the_bounds():
    dataset = calib.data(region="CHI", industry="steel").dataset

    def forecasts(data, forecast_output=True):
        table = calib.hindcast(
            "CHI", "steel", data=data, origins=[2010], forecast_output=forecast_output
        ).hindcast
        return table.query("method == 'calibrated' and fuel == 'total'")

    def doubled(table):
        return table.assign(value=table["value"].mask(table["year"] > 2010, 2 * table["value"]))

    own = forecasts(dataset)
    other = forecasts(
        replace(dataset, output=doubled(dataset.output), macro=doubled(dataset.macro))
    )
    pd.testing.assert_frame_equal(own, other)
    given = forecasts(dataset, forecast_output=False)
    assert (own["upper"] / own["lower"] > given["upper"] / given["lower"]).all()


def test_the_mix_is_scored_by_band_and_a_short_cell_is_forecast_to_its_end():
    result = calib.hindcast("USA", "food", horizon=20, origins=1)
    rows = result.hindcast.query("fuel != 'total' and method == 'priors'")
    assert (rows["origin"].unique().tolist(), rows["year"].max()) == ([2004], 2014)
    use = rows.groupby(["year", rows["fuel"].map(GROUP_OF_FUEL)])[["observed", "predicted"]].sum()
    shares = use / use.groupby("year").transform("sum")
    errors = (shares["observed"] - shares["predicted"]).abs().groupby("year").sum() / 2
    bands = result.scores.query("by == 'band' and method == 'priors'")
    assert bands["group"].tolist() == ["1-5", "6-10"]
    np.testing.assert_allclose(bands["mix_error"], [errors.iloc[:5].mean(), errors.iloc[5:].mean()])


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

    plain = calib.project("CHI", "food", base_year=2007, to_year=2012).projection
    untuned = table.query("method == 'defaults' and origin == 2007 and fuel == 'EL'")
    np.testing.assert_allclose(untuned["predicted"], plain.query("fuel == 'EL'")["value"][1:])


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


def test_a_break_does_not_widen_the_bounds():
    dataset = calib.data(region="USA", industry="food").dataset
    use = dataset.consumption
    broken = use.assign(value=use["value"].mask(use["year"] < 2005, use["value"] / 3))

    def width(consumption):
        options = {"origins": [2010], "study": {"breaks": [2005]}}
        table = calib.hindcast(
            "USA", "food", data=replace(dataset, consumption=consumption), **options
        )
        totals = table.hindcast.query("method == 'frozen_intensity' and fuel == 'total'")
        return totals["upper"] / totals["lower"]

    np.testing.assert_allclose(width(broken), width(use))


def test_forecasts_across_a_listed_break_are_scored_apart_and_large_cells_weigh_more(tmp_path):
    study = {"cells": [{"industry": "food", "breaks": [2009, 2012, 2013], "not_breaks": [2012]}]}
    result = calib.hindcast("CHI", "food,minerals", origins=[2009], study=study, out=tmp_path)
    totals = result.hindcast.query("method == 'priors' and fuel == 'total'")
    totals = totals.assign(error=np.abs(np.log(totals["predicted"] / totals["observed"])))
    across = totals.query("industry == 'food' and year >= 2013")
    scores = result.scores.query("method == 'priors'").set_index("group")
    assert scores["forecasts"][["no break", "across a break"]].tolist() == [8, 2]
    assert scores["error"]["across a break"] == pytest.approx(across["error"].mean())

    sums = totals.groupby("year")[["observed", "predicted"]].sum()
    weighted = np.average(totals["error"], weights=totals["observed"])
    regional = np.abs(np.log(sums["predicted"] / sums["observed"])).mean()
    found = scores.loc["all", ["weighted_error", "regional_error"]]
    assert found.tolist() == pytest.approx([weighted, regional])
    assert "20% of forecasts that cross" in (tmp_path / "report.html").read_text()


def test_fans_say_that_they_allow_for_no_future_break_where_there_were_breaks():
    def said(**study):
        study["fit"] = {"detect_breaks": False}
        notes = calib.project("CHI", "food", to_year=2020, intervals=True, study=study).notes
        return any("another break" in note for note in notes)

    assert said(breaks=[2008]) and not said()
