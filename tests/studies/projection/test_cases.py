import pytest
from pytest import approx

from model.errors import InputError
from model.rules.fuels import DIESEL, GAS
from model.vocabulary import FUELS
from studies.projection import Case
from studies.projection.case import read_carbon_path, read_oil_path
from tests.studies.projection.made_up import dataset, growing, project

PRICES = {name: {2010: price, 2011: price} for name, price in (("petroleum", 20), ("gas", 10))}


@pytest.fixture(scope="module")
def data():
    return dataset(prices=PRICES)


def saved(folder, text):
    (folder / "path.csv").write_text(text)
    return folder / "path.csv"


def test_a_carbon_price_starts_after_the_price_history(data):
    prices = project(data, 2012, Case(carbon_price=100)).cell.fuel_prices
    assert prices[:, GAS] == approx([10, 10, 15.306])
    assert prices[:, DIESEL] == approx([20, 20, 27.396])


def test_a_carbon_price_never_enters_the_base_year(data):
    prices = project(data, 2011, Case(carbon_price=100, carbon_from=2000)).cell.fuel_prices
    assert prices[:, GAS] == approx([10, 15.306])


def test_a_case_that_starts_too_late_says_so(data):
    assert "NO EFFECT" in project(data, 2011, Case(carbon_price=100)).drivers.case_notes[0]


def test_with_an_outlook_for_prices_a_case_starts_after_the_consumption():
    data = dataset(prices={"gas": {2010: 10, 2050: 10}})
    prices = project(data, 2011, Case(carbon_price=100)).cell.fuel_prices
    assert prices[:, GAS] == approx([10, 15.306])


def test_a_carbon_path_is_interpolated_and_a_regions_own_wins(data, tmp_path):
    path = read_carbon_path(
        saved(tmp_path, "region,year,value\nWorld,2012,7\nChina,2013,100\nCHI,2015,200\n")
    )
    factor = '<CO2Factor fuel="NG">50</CO2Factor>'
    prices = project(data, 2016, Case(carbon_price=path), regional=factor).cell.fuel_prices
    assert prices[:, GAS] == approx([10, 10, 10, 15, 17.5, 20, 20])


def test_dollars_are_not_added_to_euros_but_a_path_in_euros_is(tmp_path):
    data = dataset(price_unit="2010 EUR/MMBtu")
    with pytest.raises(InputError, match="never exchanged"):
        project(data, 2012, Case(carbon_price=100))
    path = read_carbon_path(saved(tmp_path, "year,value,unit\n2011,100,2010 EUR per tonne CO2\n"))
    assert project(data, 2011, Case(carbon_price=path)).cell.fuel_prices[1, GAS] == approx(15.306)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,value\n2030,-5\n", "row 2: the price -5"),
        ("year,value\n2030,0\n", "above zero"),
        ("year,value\n2030,5\n2030,6\n", "duplicated"),
        ("year,value\n", "no prices"),
        ("year,value,unit\n2030,5,USD/t\n", "per barrel"),
        ("year,value,unit\n2030,5,USD/barrel\n2031,5,EUR/barrel\n", "EUR and USD"),
    ],
)
def test_a_bad_path_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_oil_path(saved(tmp_path, text))


def test_half_of_the_petroleum_lost_returns_over_four_years(data):
    """Dear oil makes this plant save every fuel alike, so none has come back by switching."""
    high, none = Case(oil_price="high"), "<HWOPFrac>0</HWOPFrac>"
    cases = (
        project(data, 2017),
        project(data, 2017, high, regional=none),
        project(data, 2017, high),
    )
    values = cases[0].values.copy()
    values[cases[0].model.parameters["TPCRemElas"].index] = -0.3
    reference, plain, substituted = (each.run(values).use for each in cases)
    lost, returned = (reference - plain)[:, DIESEL], substituted - plain
    assert (lost[2:] > 0).all()
    assert returned.sum(axis=1) == approx(lost * [0, 0, 0.125, 0.25, 0.375, 0.5, 0.5, 0.5])
    assert returned[2:, GAS] == approx(returned[2:, FUELS.index("EL")])


def test_petroleum_that_left_by_switching_does_not_return_twice(data):
    reference, high = (
        project(data, 2017, case, own="").outcome.use for case in (Case(), Case(oil_price="high"))
    )
    assert high[-1, DIESEL] < 0.97 * reference[-1, DIESEL]
    assert high.sum(axis=1) == approx(reference.sum(axis=1))


def test_coke_emits_more_than_coal_and_pays_for_it():
    use, prices = {"CL": {2010: 40}, "CL coking": {2010: 60}}, {"coal": {2010: 2}}
    projection = project(dataset("steel", use=use, prices=prices), 2011, Case(carbon_price=100))
    tonnes = 0.04 * 94.67 + 0.06 * 113.67
    assert projection.co2(projection.outcome)[0] == approx(tonnes)
    assert projection.cell.fuel_prices[1, FUELS.index("CL")] == approx(2 + tonnes)


def test_nothing_returns_in_the_low_case(data):
    low = project(data, 2017, Case(oil_price="low"), own="")
    assert low.cell.fuel_prices[-1, DIESEL] == approx(10)
    assert low.outcome.use.sum(axis=1) == approx(30 * low.cell.output)


def test_gdp_carries_the_oil_price_to_extended_output_only():
    data = dataset(
        output={"food": {2010: 10, 2011: 10}}, macro={"gdp": growing(1, 0, range(2010, 2013))}
    )
    settings = "<WOPYears>1</WOPYears><WOPElas>-0.1</WOPElas>"
    output = project(data, 2012, Case(oil_price="high"), regional=settings).cell.output
    assert output == approx([10, 10, 10 * 2**-0.1])


@pytest.mark.parametrize(("macro", "price"), [({}, 174 / 5.8), ({"oil_price": {2010: 87}}, 40)])
def test_an_oil_path_is_compared_with_the_datasets_oil_price(tmp_path, macro, price):
    data = dataset(macro=macro, oil_price="2010 USD/barrel")
    case = Case(oil_price=read_oil_path(saved(tmp_path, "year,value\n2012,174\n")))
    assert project(data, 2012, case).cell.fuel_prices[:, DIESEL] == approx([20, 20, price])
