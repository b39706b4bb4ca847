import numpy as np
import pytest
from pytest import approx

from model.vocabulary import GROUPS
from tests.studies.projection.made_up import dataset, growing, project

PAST = range(2005, 2011)
GDP = growing(1000, 0.02, range(2005, 2051))
TWO_INDUSTRIES = {"food": growing(10, 0.1, PAST), "paper": growing(30, 0, PAST)}
FOOD = 10 * 1.1**5


def output_of(to_year, *, constant_trend=False, **data):
    return project(dataset(**data), to_year, constant_trend=constant_trend).cell.output


def test_an_industry_takes_its_share_of_a_total_that_grows_with_gdp():
    output = output_of(2012, output=TWO_INDUSTRIES, macro={"gdp": GDP}, constant_trend=True)
    assert output[2] == approx((FOOD + 30) * 1.02**2 * FOOD * 1.21 / (FOOD * 1.21 + 30))


def test_the_rest_of_the_economy_is_a_sector_with_a_trend_of_its_own():
    whole = {year: TWO_INDUSTRIES["food"][year] + 30 + 60 for year in PAST}
    macro = {"gdp": GDP, "gross_output": whole}
    output = output_of(2011, output=TWO_INDUSTRIES, macro=macro, constant_trend=True)
    assert output[1] == approx((FOOD + 90) * 1.02 * FOOD * 1.1 / (FOOD * 1.1 + 90))


def test_a_given_path_of_the_whole_economy_wins_over_gdp():
    macro = {"gdp": GDP, "gross_output": {2005: 100, 2010: 100, 2011: 150}}
    output = output_of(2012, output={"food": growing(10, 0, PAST)}, macro=macro)
    assert output == approx([10, 15, 15.3])


def test_once_the_trend_has_faded_an_industry_grows_with_gdp():
    output = output_of(2050, output=TWO_INDUSTRIES, macro={"gdp": GDP})
    assert output[1] / output[0] > 1.06
    assert output[-1] / output[-2] == approx(1.02, abs=1e-4)


def test_without_gdp_the_trend_fades_and_the_notes_say_so():
    projection = project(dataset(output=TWO_INDUSTRIES), 2100)
    assert projection.cell.output[-1] == approx(FOOD * 1.1**4)
    assert any("no `gdp`" in note for note in projection.notes)


@pytest.mark.parametrize(("constant_trend", "years_of_growth"), [(False, 0.7 / 0.3), (True, 40)])
def test_tonnes_level_off_unless_the_trend_is_constant(constant_trend, years_of_growth):
    data = {"output": TWO_INDUSTRIES, "macro": {"gdp": GDP}, "food": "Mt"}
    output = output_of(2050, constant_trend=constant_trend, **data)
    assert output[-1] == approx(FOOD * 1.1**years_of_growth)


def test_given_output_is_untouched_by_gdp():
    assert output_of(2040, macro={"gdp": GDP})[:21] == approx(np.arange(10, 31), rel=1e-15)


@pytest.mark.parametrize(
    "assumed", [{2010: 1000, 2011: 1000}, {2010: 500, 2011: 500}, {2011: 1000}]
)
def test_output_that_assumed_another_gdp_is_adjusted_after_the_history(assumed):
    macro = {"gdp": {2010: 1000, 2011: 1200}, "output_gdp": assumed}
    assert output_of(2011, macro=macro) == approx([10, 11 * 1.2])


def test_refining_follows_liquids_demand_and_not_gdp():
    macro = {"gdp": GDP, "liquids_demand": {2010: 10, 2012: 8}}
    data = dataset("refining", output={"refining": {2010: 5}}, macro=macro, liquids_demand="kb/d")
    assert project(data, 2012).outcome.use.sum(axis=1) == approx([300, 270, 240])


def test_prices_return_over_five_years_to_their_ten_year_mean():
    gas = {2002: 500, **dict.fromkeys(range(2003, 2012), 10), 2012: 60}
    prices = project(dataset(prices={"gas": gas}), 2018).cell.group_prices[:, GROUPS.index("gas")]
    assert prices == approx([10, 10, 60, 51, 42, 33, 24, 15, 15])


def test_prices_stay_flat_while_there_is_history_as_they_do_in_a_fit():
    data = dataset(
        use={"NG": {2010: 1, 2012: 1}},
        output={"food": {2010: 1, 2012: 1}},
        prices={"gas": {2009: 10, 2010: 20}},
    )
    prices = project(data, 2013, base_year=2010).cell.group_prices[:, GROUPS.index("gas")]
    assert prices == approx([20, 20, 20, 19])


def test_a_route_follows_its_trend_after_its_last_given_share():
    data = dataset("steel", eaf={2010: 0.1, 2012: 0.2})
    trend = '<ProcessTrend process="EAF">0.01</ProcessTrend>'
    assert project(data, 2014, own=trend).cell.process_mix[:, 0] == approx(
        [0.1, 0.15, 0.2, 0.21, 0.22]
    )
    assert project(data, 2014).cell.process_mix[-1, 0] == approx(0.2)


def test_a_route_trend_without_shares_is_named():
    projection = project(
        dataset("steel"), 2014, own='<ProcessTrend process="EAF">0.01</ProcessTrend>'
    )
    assert not projection.cell.process_mix.any()
    assert any("ProcessTrend[EAF] has no effect" in note for note in projection.notes)
