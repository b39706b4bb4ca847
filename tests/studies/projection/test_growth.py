import math

import numpy as np
import pytest
from pytest import approx

from model.rules.gdp import Accounts, CobbDouglas, perpetual_inventory
from model.rules.output import IncomeRule
from model.rules.trends import median_slope, odd_years
from model.wiminput import WimInput
from studies.projection import Case
from studies.projection.coefficients import shipped_coefficients
from studies.projection.macro import CannotProject
from studies.projection.notes import notes_on_base_years
from tests.studies.projection.made_up import dataset, growing, project

PAST, WHOLE = range(2000, 2011), range(2000, 2031)
DOLLARS, PEOPLE = "billion 2017 USD PPP", "million people"
UNITS = {"gdp": DOLLARS, "capital": DOLLARS, "population": PEOPLE, "employment": PEOPLE}
RULE = "<GOIncElas>0.8</GOIncElas><GOIncSlope>-0.2</GOIncSlope><GODrift>-0.01</GODrift>"
INPUTS = {
    "capital": growing(9000, 0.03, PAST),
    "employment": growing(50, 0, PAST),
    "investment_share": growing(0.25, 0, PAST),
}


def economy(gdp=None, output=None, macro=(), gdp_unit=DOLLARS, **units):
    """By default, income is 30,000 dollars in 2010, and population grows by 1% a year."""
    people = growing(100 / 1.01**10, 0.01, WHOLE)
    macro = {"gdp": gdp or {2010: 3000, 2030: 6000 * 1.01**20}, "population": people, **dict(macro)}
    units = UNITS | {"investment_share": "fraction", "gdp": gdp_unit} | units
    return dataset(output={"food": output or {2010: 10}}, macro=macro, **units)


@pytest.mark.parametrize("unit", ["Mt", "billion 2010 USD", "index 2015=100"])
def test_output_follows_income_and_population(unit):
    doubling = math.log(2)
    expected = 10 * 1.01**20 * math.exp((0.8 - 0.2 * doubling / 2) * doubling - 0.01 * 20)
    assert project(economy(food=unit), 2030, own=RULE).cell.output[-1] == approx(expected)


def test_dollars_of_another_year_give_the_same_income():
    gdp = {2010: 3000 / 1.02**7, 2030: 6000 * 1.01**20 / 1.02**7}
    macro = {"gdp": gdp, "population": growing(100, 0.01, range(2010, 2031))}
    earlier = dataset(
        output={"food": {2010: 10}}, macro=macro, gdp="billion 2010 USD PPP", population=PEOPLE
    )
    assert project(earlier, 2030).cell.output == approx(project(economy(), 2030).cell.output)


def test_the_users_paths_come_before_the_rule_and_extra_growth_after_them():
    data = economy(output={2010: 10, 2012: 30}, macro={"gross_output": {2012: 30, 2013: 60}})
    output = project(data, 2015).cell.output
    assert output[:4] == approx([10, 20, 30, 60])
    faster = project(data, 2015, own="<GOExtraGR>0.1</GOExtraGR>").cell.output
    assert faster / output == approx([1, 1, 1, 1.1, 1.1**2, 1.1**3])


def test_the_trend_rule_stays_within_reach():
    assert project(economy(), 2030, output="trend").cell.output[-1] == approx(20 * 1.01**20)


def test_dear_oil_reaches_output_through_its_income_elasticity():
    rule = RULE.replace("-0.2", "0")
    oil = "<WOPYears>1</WOPYears><WOPElas>-0.1</WOPElas>"
    usual, dear = (
        project(economy(food="Mt"), 2012, case, own=rule, regional=oil).cell.output
        for case in (Case(), Case(oil_price="high"))
    )
    assert dear / usual == approx([1, 2**-0.08, 2**-0.08])


def test_a_method_that_the_data_do_not_allow_is_noted_or_if_asked_for_refused():
    data = dataset(output={"food": {2010: 10}}, macro={"gdp": {2010: 1, 2030: 2}})
    assert any("needs `population`" in note for note in project(data, 2030).notes)
    with pytest.raises(CannotProject, match="income needs `population`"):
        project(data, 2030, output="income")
    with pytest.raises(CannotProject, match="needs `capital`, `employment`"):
        project(economy(), 2030, gdp="cobb-douglas")


@pytest.mark.parametrize("year", [2000, 2005, 2008, 2010])
@pytest.mark.parametrize("factor", [0.5, 1.3])
@pytest.mark.parametrize("dollars", [DOLLARS, "billion 2017 EUR"])  # euros get the trend rule
def test_one_odd_year_sets_no_trend(year, factor, dollars):
    gdp, plain = growing(2000, 0.04, WHOLE), growing(10, 0.03, PAST)
    odd = plain | {year: factor * plain[year]}
    usual, found = (
        project(economy(gdp, each, food="Mt", gdp_unit=dollars), 2030).cell.output
        for each in (plain, odd)
    )
    assert found / found[0] == approx(usual / usual[0], rel=0.01)


def test_the_trend_rule_by_name_takes_an_odd_year_as_it_is_and_warns():
    data = economy(output=growing(10, 0, PAST) | {2005: 5}, food="Mt")
    plain = project(data, 2011, output="trend")
    assert plain.cell.output[1] == approx(10 * 2 ** (0.7 / 5))
    assert any("2005 is an outlier, and sets the trend" in note for note in plain.notes)
    guarded = project(data, 2011, regional="<GOOddYear>0.1</GOOddYear>", output="trend")
    assert guarded.cell.output[1] == approx(10)
    assert any("2005 is an outlier, and is kept from" in note for note in guarded.notes)


@pytest.mark.parametrize(("last", "said"), [(6, "-40% on 2011"), (0, "-100% on 2011"), (10, None)])
def test_an_odd_last_year_of_output_after_the_base_year_is_named(last, said):
    found = project(economy(output=growing(10, 0, range(2000, 2012)) | {2012: last}), 2030)
    notes = [
        note
        for note in notes_on_base_years([found], WimInput(), has_file=False)
        if "outlier" in note
    ]
    assert [said in note for note in notes] == ([True] if said else [])


@pytest.mark.parametrize("slip", [1e-3, 1e3])
@pytest.mark.parametrize("name", ["population", "capital", "employment"])
def test_a_unit_that_is_off_by_a_thousand_is_not_believed(name, slip):
    given = INPUTS | {"population": growing(100, 0, PAST)}
    given[name] = {year: slip * value for year, value in given[name].items()}
    data = economy(growing(2000, 0.04, PAST), macro=given)
    found = project(data, 2030)
    assert any(f"`{name}`" in note and "no economy has" in note for note in found.notes)
    assert not any("by Cobb-Douglas" in note for note in found.notes)
    with pytest.raises(CannotProject, match="in their stated units"):
        project(data, 2030, gdp="cobb-douglas")


def test_population_that_ends_early_is_named():
    found = project(economy(macro={"population": growing(100, 0.01, PAST)}), 2030)
    assert any("population (itself extended after 2010)" in note for note in found.notes)


def test_a_lasting_step_and_a_restless_series_have_no_odd_year():
    years = np.arange(2000, 2010)
    assert not odd_years(years, np.repeat([1.0, 2.0], 5), 0.1).any()
    assert not odd_years(years, np.array([1, 1.3, 1.1, 1.5, 1.2, 1, 1.4, 1.2, 0.9, 1.2]), 0.1).any()
    assert median_slope(years, np.where(years == 2009, 99, 2.0 * years)) == 2


def test_a_recent_lead_carries_on_in_part():
    rule, years = IncomeRule(1, 0, 0), np.arange(2000, 2011)
    lead = rule.lead(years, np.zeros(11), 0.02 * years)
    index = rule.index(years[:3], np.zeros(3), np.ones(3), lead)
    assert np.log(index) == approx(0.3 * 0.02 * np.array([0, 0.9, 0.9 + 0.81]))


def test_cobb_douglas_by_hand():
    assert perpetual_inventory(100, np.array([10.0, 20, 30])) == approx([100, 104, 117.76])
    past = Accounts(np.array([2017]), *np.array([[100.0], [400], [25], [0.3]]))  # productivity 1
    rule = CobbDouglas(0.5, 1.0, 0.01, 0.02, usual_investment=0.2, investment_kept=0.5)
    first = math.exp(0.03) * math.sqrt((376 + 30) * 26)
    second = math.exp(0.03 + 0.01 + 0.02 * 0.98) * math.sqrt((0.94 * 406 + 0.25 * first) * 27)
    assert rule.project(past, np.array([26.0, 27])) == approx([first, second])


def test_cobb_douglas_is_the_default_without_an_outlook_and_replaces_one_on_request():
    history, outlook = (economy(growing(2000, 0.04, y), macro=INPUTS) for y in (PAST, WHOLE))
    default = project(history, 2030)
    assert any("after 2010 by Cobb-Douglas" in note for note in default.notes)
    assert project(outlook, 2030, gdp="cobb-douglas").cell.output == approx(default.cell.output)
    assert not any("Cobb" in note for note in project(outlook, 2030).notes)
    assert project(history, 2030, gdp="trend").cell.output[-1] != approx(default.cell.output[-1])


def test_without_its_inputs_growth_a_head_tends_to_the_usual_rate():
    rule = "<GOIncElas>1</GOIncElas><GOIncSlope>0</GOIncSlope><GODrift>0</GODrift>"
    output = project(economy(growing(2000, 0.08, PAST)), 2030, own=rule).cell.output
    growth = np.diff(np.log(output)) - math.log(1.01)
    assert growth[0] > 0.05
    assert growth[-1] == approx(shipped_coefficients().usual_growth, abs=1e-3)
