"""Worked from the two reports on the industrial model."""

import numpy as np
from pytest import approx

from model.rules import fuels
from model.rules.trends import ramp
from tests.model.rules.fuels import by_fuel


def test_100_tbtu_to_substitute_go_40_to_gas_and_60_to_electricity():
    reference = by_fuel(DS=[300], RS=100, NG=400, EL=600, BM=50)
    high = by_fuel(DS=[150], RS=50, NG=400, EL=600, BM=50)
    result = fuels.substitute_lost_petroleum(high, reference, np.array([0.5]))
    assert result == approx(by_fuel(DS=[150], RS=50, NG=440, EL=660, BM=50))


def test_what_other_fuels_have_gained_counts_towards_the_substitution():
    reference, high = by_fuel(DS=[300], NG=100), by_fuel(DS=[100], NG=170)
    result = fuels.substitute_lost_petroleum(high, reference, np.array([0.5]))
    assert result == approx(by_fuel(DS=[100], NG=200))


def test_nothing_is_substituted_if_petroleum_rises_or_has_no_substitute():
    use = by_fuel(DS=[120, 50], NG=[10, 0])
    result = fuels.substitute_lost_petroleum(use, by_fuel(DS=[100, 100]), np.ones(2))
    assert result == approx(use)


def test_substitution_is_zero_in_2015_and_full_in_2019():
    assert ramp(np.arange(2014, 2021), after=2015, span=4) == approx([0, 0, 0.25, 0.5, 0.75, 1, 1])


def test_part_of_new_diesel_goes_to_lng_only_while_the_gap_is_wider_than_at_first():
    use = by_fuel(DS=[100, 110, 120, 130, 65], NG=5)
    result = fuels.switch_diesel_to_lng(use, np.array([10.0, 14, 8, 20, 20]), 0.5)
    switched = np.array([0, 2, 2, 7, 3.5])  # 20%, none and 50% of 10; then half is idle
    assert result == approx(use + by_fuel(DS=-switched, NG=switched))


def test_no_more_than_all_new_diesel_goes_to_lng():
    result = fuels.switch_diesel_to_lng(by_fuel(DS=[100, 110]), np.array([1.0, 50]), 0.5)
    assert result == approx(by_fuel(DS=[100, 100], NG=[0, 10]))


def test_unspecified_liquids_keep_their_intensity():
    result = fuels.unspecified_liquids(by_fuel(DS=40, PC=10), np.array([1, 1.5]))
    assert result == approx(by_fuel(DS=[40, 60], PC=[10, 15]))


def test_the_steo_factor_of_2011_is_back_at_one_in_2021():
    years = np.array([2007, 2008, 2011, 2012, 2016, 2021, 2022])
    factor = fuels.steo_factor(years, np.arange(2008, 2012), np.array([0.9, 1, 1.1, 1.2]), span=10)
    assert factor == approx([1, 0.9, 1.2, 1.18, 1.1, 1, 1])


def test_the_steo_factor_scales_distillate_residual_and_crude_and_no_other_group():
    result = fuels.scale_petroleum(by_fuel(DS=[10], RS=20, CD=30, NG=40), np.array([1.1]))
    assert result == approx(by_fuel(DS=[11], RS=22, CD=33, NG=40))
