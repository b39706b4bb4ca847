"""The price lag, typical prices and the published elasticities, from a fit to its projection."""

from dataclasses import replace

import pytest
from pytest import approx

import calib
from model.wiminput import WimInput

RUSSIA = {"region": "RUS", "industry": "minerals", "data": "un"}  # which has no price of gas
AS_0_2 = {"fit": {"as_release": "0.2"}}


@pytest.fixture(scope="module")
def published():
    return calib.fit(**RUSSIA, elasticity="Published")


def in_2050(result, column="energy"):
    return result.summary.query("year == 2050").set_index("case")[column]


def long_run(fit):
    rows = fit.elasticities.query("fuel == 'total' and price == 'all' and years == 25")
    return rows["elasticity"].item()


def test_each_published_value_shows_its_source(published):
    assert long_run(published) == approx(-0.53, abs=0.01)
    assert "Sustainability" in published.targets.query("target == 'elasticity'")["source"].item()
    rows = published.parameters.set_index("parameter")
    rows = rows.loc[["FuelElas[coal,coal]", "PrcLag", "PrcDefault[gas]"]]
    assert rows["estimate"].tolist() == [-0.3, 0.9, 12.6]
    assert set(rows["source"]) == {"assumption"}


def test_a_study_asks_for_published_values_and_overrules_one():
    study = {"elasticity": "published", "parameters": {"FuelElas[gas,gas]": {"fixed": -0.5}}}
    given = WimInput(calib.fit("EUR", "food", study=study).xml).given("EUR", "food")
    assert (given["FuelElas[gas,gas]"], given["FuelElas[coal,coal]"]) == (-0.5, -0.3)


def test_the_lag_keeps_a_peak_in_prices_from_lifting_the_reference_case():
    cell = {"region": "EUR", "industry": "minerals", "data": "un"}
    no_lag = {"parameters": {"PrcLag": {"fixed": 0.0}}}
    plain, lagged, unlagged = (
        in_2050(calib.project(**cell, params=calib.fit(**cell, **options), to_year=2050)).item()
        for options in ({}, {"elasticity": -0.4}, {"elasticity": -0.4, "study": no_lag})
    )
    assert abs(lagged / plain - 1) < 0.1 and unlagged / plain > 1.2


def test_a_short_run_target_frees_the_lag():
    fit = calib.fit("CHI", "steel", study={"elasticities": [{"value": -0.2, "years": 1}]})
    assert fit.targets.query("target == 'elasticity'")["modelled"].item() == approx(-0.2, abs=0.01)


@pytest.mark.parametrize("study", [{}, AS_0_2], ids=["default", "0.2"])
def test_a_carbon_price_reaches_unpriced_gas_only_after_a_fit_that_assumes_its_price(study):
    fit = calib.fit(**RUSSIA, study=study)
    notes = " ".join(calib.project(**RUSSIA, params=fit, to_year=2030, carbon_price=50).notes)
    assert ("misses NG" in notes, "flat at 12.6" in notes) == (bool(study), not study)


def test_typical_dollars_are_not_set_beside_euros():
    data = calib.data(data="un").dataset
    in_euros = replace(data, prices=data.prices.assign(unit="2015 EUR/MMBtu"))
    assert b"PrcDefault" not in calib.fit("RUS", "minerals", data=in_euros).xml


def test_a_price_case_says_when_demand_hardly_responds(published):
    def warns(params, **case):
        notes = calib.project(**RUSSIA, params=params, to_year=2030, **case).notes
        return any("--elasticity published" in note for note in notes)

    plain = calib.fit(**RUSSIA)
    assert warns(plain, carbon_price=100) and warns(plain, oil_price="high")
    assert not warns(plain) and not warns(published, carbon_price=100)


def test_dear_oil_says_that_it_cuts_heat():
    cell = {"region": "EUR", "industry": "refining", "data": "un"}
    fit = calib.fit(**cell, elasticity="published")
    notes = calib.project(**cell, params=fit, to_year=2050, oil_price="high").notes
    assert any("Dearer oil cuts heat" in note for note in notes)


def test_fuel_is_not_asked_to_make_up_for_feedstocks_without_limit():
    fit = calib.fit("EUR", "basic_chemicals", data="un", elasticity="published")
    (note,) = (note for note in fit.notes if "Feedstocks, which ignore prices" in note)
    assert f"is {long_run(fit):.2f}, not -0.53" in note
    assert fit.parameters.set_index("parameter").loc["RetElas", "estimate"] < 1.5


def test_dear_feedstock_saves_no_fuel():
    cell = {"region": "USA", "industry": "basic_chemicals", "data": "un"}
    fit = calib.fit(**cell, elasticity="published")

    def electricity_at_dear_oil(**options):
        cases = calib.project(**cell, params=fit, to_year=2050, oil_price="high", **options).cases
        last = cases.query("region == industry == 'all' and fuel == 'electricity' and year == 2050")
        return last["energy"].iloc[1] / last["energy"].iloc[0]

    assert electricity_at_dear_oil() > 0.95  # nearly all its oil is feedstock
    assert electricity_at_dear_oil(study={"parameters": {"FeedPart": {"fixed": 0.0}}}) < 0.85
    first = int(fit.fitted["year"].min())
    again = calib.project(**cell, params=fit, base_year=first, to_year=2022).summary
    assert again["energy"].iloc[-1] == approx(fit.fitted.query("year == 2022")["fitted"].sum())


def test_after_an_outlook_the_elasticity_is_that_of_the_tuned_file():
    cell = {"region": "CHI", "industry": "steel", "data": "un"}
    fit = calib.fit(**cell, outlook="IEO2023:low_growth", elasticity=-0.4)
    measured = calib.sensitivity(**cell, params=fit, year=2047).elasticities
    measured = measured.query("quantity == 'total' and price == 'all'")["long_run"].item()
    assert measured == approx(-0.4, abs=0.01)
    assert long_run(fit) == approx(measured, abs=1e-3)
    target = fit.targets.query("target == 'elasticity'")
    assert target["modelled"].item() == approx(measured, abs=1e-3)
