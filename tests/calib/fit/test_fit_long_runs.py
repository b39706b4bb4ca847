"""What a default fit projects to 2050, and what a user can change of it."""

import pytest

import calib
from model.vocabulary import GROUP_OF_FUEL
from model.wiminput import WimInput

CELL = ["region", "industry"]
FOOD = ("EUR", "food")
RULES = ("TPCRiseKept", "DtoPFallKept", "FuelElasLog", "FsLastingGr[electricity]")


def electricity_share(result):
    use = result.projection
    electricity = use[use["fuel"].map(GROUP_OF_FUEL) == "electricity"]
    return electricity.groupby("year")["value"].sum() / use.groupby("year")["value"].sum()


def written(fit):
    return [WimInput(fit.xml).given(*FOOD)[name] for name in RULES]


@pytest.mark.slow
@pytest.mark.parametrize("data", ["un", "reference"])
def test_no_intensity_runs_away_and_electrification_goes_on(data):
    fit = calib.fit("all", "all", data=data, study={"fit": {"starts": 1}})
    result = calib.project("all", "all", data=data, params=fit, to_year=2050)
    cells = result.summary.groupby(CELL)[["intensity", "output"]]
    change = cells.last() / cells.first()
    assert change["intensity"].max() < 1.3
    assert change.query("output < 0.7")["intensity"].max() < 1.05
    share = electricity_share(result)
    assert share[2050] - share[2040] > 0.005


def test_the_rules_leave_the_fitted_years_alone_and_the_method_of_0_2_has_none():
    none = [1.0, 1.0, 0.0, 0.0]
    off = {"parameters": {name: {"fixed": v} for name, v in zip(RULES, none, strict=True)}}
    fit = calib.fit(*FOOD)
    assert fit.fitted.equals(calib.fit(*FOOD, study=off).fitted)
    assert written(fit)[:3] == [0.8, 0.9, 1] and written(fit)[3] > 0
    assert written(calib.fit(*FOOD, study={"fit": {"as_release": "0.2"}})) == none


def test_a_refit_keeps_the_users_own_rule():
    own = calib.fit(*FOOD, study={"parameters": {"TPCRiseKept": {"fixed": 0.5}}})
    assert written(calib.fit(*FOOD, params=own))[:2] == [0.5, 0.9]


def test_share_trends_that_a_study_fixes_at_zero_hold_the_mix():
    fixed = {key: {"fixed": 0.0} for key in ("RFsNGr", "NFsNGr", "FuelElas")}
    options = {"params": calib.fit(*FOOD), "to_year": 2050}
    share = electricity_share(calib.project(*FOOD, study={"parameters": fixed}, **options))
    assert share.max() == pytest.approx(share.min())


def test_a_large_fuel_that_the_statistics_have_dropped_is_named():
    notes = calib.project("IND,USA", "steel", data="un-0.2", to_year=2030).notes
    missing = [note for note in notes if "none from the base year" in note]
    assert [note.partition(" was")[0] for note in missing] == ["IND steel: Use of electricity"]
