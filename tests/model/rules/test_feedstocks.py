"""Worked from the 2016 report."""

import numpy as np
from pytest import approx

from model.rules.fuels import part_at_ratio, project_feedstocks
from tests.model.rules.fuels import by_fuel

CHINA = by_fuel(LG=0.1, OP=0.3, NG=0.3, CL=0.3)
NO_PATH = np.zeros(0)


def test_feedstocks_follow_output():
    result = project_feedstocks(
        by_fuel(OP=80, NG=20), np.array([1, 1.5]), coal_path=NO_PATH, shares=None
    )
    assert result == approx(by_fuel(OP=[80, 120], NG=[20, 30]))


def test_coal_keeps_its_path_and_later_growth_is_shared_10_30_30_30():
    output = np.array([1, 2, 3.0])
    result = project_feedstocks(
        by_fuel(OP=75, CL=10), output, coal_path=np.array([50.0]), shares=CHINA
    )
    assert result == approx(
        by_fuel(LG=[0, 0, 10], OP=[75, 150, 180], NG=[0, 0, 30], CL=[10, 50, 80])
    )


def test_a_fall_makes_no_feedstock_negative():
    result = project_feedstocks(
        by_fuel(OP=100), np.array([1, 0.5]), coal_path=NO_PATH, shares=CHINA
    )
    assert result == approx(by_fuel(OP=[100, 50]))


def test_a_coal_path_may_outlast_the_projection():
    result = project_feedstocks(
        by_fuel(CL=1), np.ones(2), coal_path=np.array([2.0, 3]), shares=CHINA
    )
    assert result == approx(by_fuel(CL=[1, 2]))


def test_coking_coal_keeps_its_ratio_to_all_coal():
    result = part_at_ratio(by_fuel(CL=[100, 200], NG=9), by_fuel(CL=60), by_fuel(CL=100, NG=9))
    assert result == approx(by_fuel(CL=[60, 120]))
