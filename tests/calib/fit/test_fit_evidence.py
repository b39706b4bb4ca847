"""Intensities, closures of whole sites, and verdicts that a refit has tested."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from targets.dataset import COLUMNS
from tests.support import ROOT

CELL = ("USA", "food")
FAR_FROM_PRIORS = ROOT / "tests" / "fixtures" / "verdicts"
"""The model's own output for USA food, with RetRate 0.08, REINew 0.45 and TPCRemGR +0.01."""


@pytest.fixture(scope="module")
def food():
    """Its history ends in 2014."""
    return calib.data(region="USA", industry="food").dataset


def with_rows(dataset, *rows):
    """Each is a region, a product, a kind of plant, a year and a value."""
    full = [(region, "food", *rest, "GJ/t", "") for region, *rest in rows]
    return replace(dataset, intensities=pd.DataFrame(full, columns=COLUMNS["intensities"]))


def pair(ratio, *, region="USA", product="sugar", plant="new", year=2014):
    return (region, product, plant, year, 10 * ratio), (region, product, "average", year, 10.0)


def asked(dataset, *rows, **options):
    """The target's value and standard deviation, for each parameter in turn."""
    targets = calib.fit(*CELL, data=with_rows(dataset, *rows), **options).targets
    return targets.query("target == 'intensities'")[["asked", "sd"]].to_numpy().ravel().tolist()


def estimate(fit, name):
    return fit.parameters.set_index("parameter").loc[name]


def test_a_pair_sets_rei_and_the_report_shows_its_figures(food, tmp_path):
    fit = calib.fit(*CELL, data=with_rows(food, *pair(0.8, product="<b>sugar")), out=tmp_path)
    rei = estimate(fit, "REINew")
    assert (rei.source, rei.verdict) == ("intensities", "set by the data")
    assert 0.8 < rei.estimate < 0.86  # the prior is 0.945
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "new 8 GJ/t in 2014; average 10 GJ/t in 2014" in page
    assert "<b>sugar" not in page
    assert "Each restart counts all standing plant as existing" in page


@pytest.mark.parametrize(
    ("rows", "value", "parts"),
    [
        (pair(0.8), 0.8, [0.05, 0.06]),
        (pair(0.8, year=1994), 0.8, [0.05, 0.06, 20 * 0.003]),
        (pair(0.8, region="World"), 0.8, [0.05, 0.06, 0.15]),
        (pair(0.7, plant="best"), 0.8, [0.05, 0.06, 0.15]),
        ((pair(0.8, region="World")[0], pair(0.8)[1]), 0.8, [0.05, 0.06, 0.1]),
        ((*pair(0.8), *pair(0.5, region="World")), 0.8, [0.05, 0.06]),
        ((*pair(0.8), ("USA", "sugar", "existing", 2014, 16.0)), 0.8, [0.05, 0.06]),
        ((*pair(0.79), *pair(0.81, product="starch")), 0.8, [0.05 / 2**0.5, 0.06]),
        ((*pair(0.6), *pair(1.0, product="starch")), 0.8, [0.2, 0.06]),
    ],
    ids=[
        "own",
        "old",
        "world",
        "best",
        "mixed",
        "own-first",
        "average-first",
        "alike",
        "scattered",
    ],
)
def test_the_spread_of_a_ratio_is_the_sum_of_its_parts(food, rows, value, parts):
    assert asked(food, *rows) == pytest.approx([value, np.linalg.norm(parts)])


def test_twenty_years_of_a_series_are_one_measurement(food):
    series = [("USA", "sugar", "existing", 1994 + t, 10 * 0.99**t) for t in range(21)]
    (trend, sd), (of_ends, sd_of_ends) = asked(food, *series), asked(food, *series[::20])
    assert [trend, of_ends] == pytest.approx([-0.01, -0.01])
    assert sd == pytest.approx(sd_of_ends, rel=0.02)
    assert asked(food, *series[:10]) == []  # nine years apart


def test_two_figures_from_two_sources_do_not_set_a_trend(food):
    def verdict(*sources):
        rows = [("USA", "sugar", "new", 1997, 10.0), ("USA", "sugar", "new", 2014, 8.0)]
        data = with_rows(food, *rows)
        data = replace(data, intensities=data.intensities.assign(source=sources))
        return estimate(calib.fit(*CELL, data=data), "TPCNewGR").verdict

    assert [verdict("a", "a"), verdict("a", "b")] == ["set by the data", "mostly prior"]


def test_rows_that_give_nothing_or_nonsense_are_named(food):
    rows = (*pair(0.001), ("USA", "starch", "new", 2014, 3.0))
    fit = calib.fit(*CELL, data=with_rows(food, *rows))
    assert "intensities" not in set(fit.targets["target"])
    assert "'sugar' make REINew 0.001" in " ".join(fit.notes)
    assert "not used ('starch', new, 2014)" in " ".join(fit.notes)


@pytest.mark.parametrize(("ratio", "is_named"), [(1.2, True), (1.02, False)])
def test_new_plant_that_is_clearly_worse_is_named(food, ratio, is_named):
    notes = " ".join(calib.fit(*CELL, data=with_rows(food, *pair(ratio))).notes)
    assert ("new plant uses more energy than average" in notes) == is_named


def test_a_figure_for_a_future_year_is_named(food):
    tables = {"consumption": food.consumption, "output": food.output}
    planned = with_rows(food, *pair(0.5, year=2099)).intensities
    notes = calib.dataset_from_frames(**tables, intensities=planned).notes
    assert "a future year counts as observed" in " ".join(notes)


def test_no_row_after_the_last_year_is_used(food):
    assert asked(food, *pair(0.5, year=2010), to_year=2009) == []

    def forecast(*rows):
        found = calib.hindcast(*CELL, data=with_rows(food, *rows), origins="2009").hindcast
        return found.query("method == 'calibrated'")["predicted"].tolist()

    assert forecast(*pair(0.5, year=2010)) == forecast() != forecast(*pair(0.5, year=2009))


def test_the_method_of_0_2_takes_no_intensities(food):
    assert asked(food, *pair(0.8), study={"fit": {"as_release": "0.2"}}) == []


def test_pooling_does_not_count_the_worlds_rows_once_for_each_region():
    data = calib.data(region="USA,CAN,JPN", industry="food").dataset
    plain, informed = (
        estimate(calib.fit(*CELL, data=each, pool=True), "REINew").prior
        for each in (data, with_rows(data, *pair(0.5, region="World")))
    )
    assert informed == pytest.approx(plain)


def test_figures_that_history_or_the_prior_contradicts_get_a_warning(food):
    flat = [("USA", "sugar", "existing", year, 10.0) for year in (2002, 2022)]
    falling = with_rows(calib.data(data=FAR_FROM_PRIORS).dataset, *flat)
    assert "intensities conflict with history:" in " ".join(calib.fit(*CELL, data=falling).notes)
    rising = with_rows(falling, flat[0], (*flat[1][:-1], 20.0))
    assert "conflict with history and the prior:" in " ".join(calib.fit(*CELL, data=rising).notes)
    for ratio, conflicts in ((0.4, True), (0.9, False)):
        notes = " ".join(calib.fit(*CELL, data=with_rows(food, *pair(ratio))).notes)
        assert ("intensities conflict with the prior" in notes) == conflicts


def test_closures_of_whole_sites_raise_a_rate_but_never_lower_or_measure_it(food):
    def rate(closed, basis):
        rows = [(*CELL, year, 100.0, closed, "Mt", 500.0, basis) for year in range(2005, 2015)]
        data = replace(food, retirements=pd.DataFrame(rows, columns=COLUMNS["retirements"]))
        return estimate(calib.fit(*CELL, data=data), "RetRate")

    alone = estimate(calib.fit(*CELL, data=food), "RetRate").estimate
    assert rate(0.2, "whole sites").estimate == pytest.approx(alone, abs=1e-5)
    assert rate(0.2, "").estimate < alone / 2
    raised, measured = rate(4.0, "Whole sites"), rate(4.0, "")
    assert raised.estimate == pytest.approx(measured.estimate, abs=1e-4)
    assert (raised.verdict, measured.verdict) == ("mostly prior", "set by the data")


def test_an_estimate_that_wider_priors_would_move_is_not_set_by_the_data():
    fit = calib.fit(*CELL, data=FAR_FROM_PRIORS)
    trend = estimate(fit, "TPCRemGR")
    assert trend.follows_priors < 1 / 3 and trend.verdict == "mostly prior"
    assert "The evidence conflicts with the priors" in " ".join(fit.notes)

    fitted = fit.parameters.dropna(subset="prior_sd")
    wide = {row.parameter: {"prior": {"sd": 20 * row.prior_sd}} for row in fitted.itertuples()}
    refit = calib.fit(*CELL, data=FAR_FROM_PRIORS, study={"parameters": wide})
    assert trend.with_wide_priors == pytest.approx(estimate(refit, "TPCRemGR").estimate, abs=1e-3)


def test_what_the_data_set_has_the_data_as_its_source():
    found = calib.fit("CHI", "food,basic_chemicals,steel", data="un").parameters
    sources = set(found.query("verdict == 'set by the data'")["source"])
    assert {"intensities", "retirements"} <= sources <= {"intensities", "retirements", "history"}


def test_a_target_with_several_minima_gets_more_starts():
    class Wavy(calib.Target):
        name, items, inputs = "wavy", ["zero"], [(CELL, "REINew")]
        asked, spread = np.array([0.0]), np.array([0.05])

        def modelled(self, values):
            return np.sin(40 * values)

    assert calib.fit(*CELL, targets=[Wavy()]).summary["starts"].tolist() == [16]
    assert calib.fit(*CELL).summary["starts"].tolist() == [4]


def test_a_flat_prior_does_not_make_the_data_set_what_they_hardly_inform():
    flat = {"parameters": {"REINew": {"prior": {"sd": 100}}}}
    rei = estimate(calib.fit("USA", "paper", study=flat), "REINew")
    assert rei.follows_priors < 1 / 3 and rei.verdict == "mostly prior"
