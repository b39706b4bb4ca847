import numpy as np
from pytest import approx

from model.rules.fuels import carbon_increments, co2_emitted
from model.rules.trends import linear_share, oil_price_case, return_to_mean
from tests.model.rules.fuels import by_fuel

YEARS = np.arange(2022, 2029)


def test_a_price_returns_to_its_mean_in_a_straight_line():
    assert return_to_mean(20, 10, YEARS, after=2022, span=5) == approx([20, 18, 16, 14, 12, 10, 10])


def test_100_dollars_a_tonne_add_5_31_to_an_mmbtu_of_gas():
    increments = carbon_increments(np.array([0, 100.0]), np.array([53.06, 0]))
    assert increments == approx(np.array([[0, 0], [5.306, 0]]))


def test_an_oil_case_starts_to_differ_in_its_first_year():
    path = oil_price_case(0.5, YEARS, first_year=2024, span=2)
    assert path == approx([1, 1, 0.75, 0.5, 0.5, 0.5, 0.5])


def test_a_quad_of_gas_gives_53_million_tonnes():
    assert co2_emitted(
        by_fuel(NG=1000, EL=7), by_fuel(CL=0), by_fuel(NG=53.06), 113.67
    ).sum() == approx(53.06)


def test_a_route_follows_a_linear_trend_until_it_has_everything():
    assert linear_share(0.7, 0.1, YEARS, after=2023) == approx([0.7, 0.7, 0.8, 0.9, 1, 1, 1])
