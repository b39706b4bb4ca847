from dataclasses import replace

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose

import calib
from model.errors import CalibError
from model.vocabulary import GROUP_OF_FUEL
from targets.benchmarking.programme import solve
from tests.targets.benchmarking.support import (
    USE,
    dataset,
    departure,
    rules,
    run,
    series,
    total,
)

COAL = [190 * 1.1, 200 * 1.2, 210 * 0.9]
MIXED = ("steel,coal,2011,lock,0", "food,,2010,total,50,TBtu", "paper,,,weight,3")


def test_what_a_locked_cell_is_spared_goes_evenly_to_industries_that_are_alike():
    result = run("steel,coal,,lock,0")
    assert series(result, "steel", "CL").tolist() == [100, 110, 120]
    left = np.subtract(COAL, [100, 110, 120])
    assert_allclose(series(result, "food", "CL"), left / 3)
    assert_allclose(series(result, "paper", "CL"), left * 2 / 3)


def test_a_lock_may_allow_some_change():
    result = run("steel,coal,2011,lock,5%")
    assert series(result, "steel", "CL")[1] == pytest.approx(110 * 1.05)


def test_the_more_reliable_industry_moves_less():
    result = run("steel,coal,,lock,0", "paper,,,weight,4")
    ratios = departure(result, "food", "CL") / departure(result, "paper", "CL")
    assert (ratios > 2).all()
    assert_allclose(total(result, "CL"), COAL, rtol=0, atol=1e-6)


def test_weights_and_slack_bounds_alone_change_nothing():
    moves = run("paper,,,weight,4", "food,coal,,max,1,quad", "food,,,min,1,TBtu").adjustments
    assert moves["benchmarked"].equals(moves["pro_rata"])


def test_bounds_bind_in_their_own_unit():
    result = run("steel,coal,2011,max,0.125,quad", "food,EL,2012,min,12,TBtu")
    assert series(result, "steel", "CL")[1] == pytest.approx(125, abs=1e-6)
    assert series(result, "food", "EL")[2] == pytest.approx(12, abs=1e-6)
    assert_allclose(total(result, "CL"), COAL, rtol=0, atol=1e-6)
    assert_allclose(total(result, "EL"), [50, 52, 54], rtol=0, atol=1e-6)


def test_an_industry_total_is_met_with_the_fuel_shares_kept():
    result = run("food,,2011,total,50.6,TBtu")  # pro rata, 36 + 10
    coal, electricity = series(result, "food", "CL")[1], series(result, "food", "EL")[1]
    assert coal + electricity == pytest.approx(50.6, abs=1e-6)
    assert coal / 50.6 == pytest.approx(36 / 46, abs=0.002)


def test_other_fuels_follow_a_bound_on_one_to_keep_the_shares():
    result = run("food,coal,,min,40,TBtu")
    assert (departure(result, "food", "EL") > 0.5 * departure(result, "food", "CL")).all()


def test_a_correction_in_one_year_fades_over_its_neighbours():
    years = range(2000, 2007)
    use = {("food", "CL"): [10] * 7, ("steel", "CL"): [90] * 7}
    totals = {("balance", "coal"): [1] * 7, ("ies", "coal"): [1] * 7}
    result = run("food,,2003,total,13,TBtu", use=use, totals=totals, years=years)
    food = series(result, "food", "CL")
    assert 10 < food[0] < food[1] < food[2] < food[3] > food[4] > food[5] > food[6] > 10
    assert np.abs(np.diff(food)).max() < 1  # of the 3 that a lone spike would be


def test_zeros_stay_zero_missing_stays_missing_and_nothing_goes_negative():
    use = {**USE, ("minerals", "CL"): [0, np.nan, 5]}
    result = run("steel,coal,2010,total,209,TBtu", use=use)
    assert_allclose(series(result, "minerals", "CL")[:2], [0, np.nan], atol=0)
    assert series(result, "food", "CL")[0] == pytest.approx(0, abs=1e-9)
    assert not (result.dataset.consumption["value"] < 0).any()
    assert any("more than 50% from pro rata" in note for note in result.notes)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
def test_totals_hold_over_many_orders_of_magnitude(scale):
    random = np.random.default_rng(1)
    cells = [(i, f) for i in ("food", "paper", "steel") for f in ("CL", "DS", "RS", "EL")]
    use = {cell: scale * 10 ** random.uniform(-5, 2) * random.uniform(1, 2, 3) for cell in cells}
    use["steel", "CL"] = scale * np.array([100, 110, 120])
    result = run("food,,,lock,0", "paper,,,weight,50", use=use)
    rows = result.adjustments
    sums = rows.groupby([rows["fuel"].map(GROUP_OF_FUEL), "year"])[
        ["reported", "benchmarked"]
    ].sum()
    wanted = sums["reported"] * ([1.1, 1.2, 0.9] + [1] * 6)
    assert ((sums["benchmarked"] - wanted).abs() <= 1e-6 * np.minimum(wanted, 1)).all()
    assert (rows["change"][rows["industry"] == "food"] == 0).all()


def test_the_order_of_rows_has_no_effect():
    shuffled = {
        name: getattr(dataset(), name).sample(frac=1, random_state=3)
        for name in ("consumption", "totals")
    }
    backwards = calib.benchmark(
        data=replace(dataset(), **shuffled),
        constraints=rules(*MIXED[::-1]),
    )
    pd.testing.assert_frame_equal(backwards.adjustments, run(*MIXED).adjustments, check_exact=True)


@pytest.mark.parametrize("lines", [(), MIXED, ("steel,coal,,lock,3,%",)])
def test_benchmarking_again_changes_nothing(lines):
    once = run(*lines).dataset
    twice = calib.benchmark(data=once, constraints=rules(*lines) if lines else None)
    pd.testing.assert_frame_equal(twice.dataset.consumption, once.consumption, check_exact=True)
    pd.testing.assert_frame_equal(twice.dataset.totals, once.totals, check_exact=True)
    assert any("moved nothing" in note for note in twice.notes)


def test_a_row_that_highs_refuses_is_not_left_out_in_silence():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(bounds=(0, 10))
    model.row = pyo.Constraint(expr=1e16 * model.x >= 5e16)  # x is 5, but 0 without this row
    model.cost = pyo.Objective(expr=model.x)
    with pytest.raises(CalibError, match="HiGHS refused"):
        solve(model)
