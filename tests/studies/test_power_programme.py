"""Small programmes, solved by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from studies.supply.problem import Plant, Problem, annuity, levelised_cost
from studies.supply.programme import Solver

BASE = Plant(technology="coal", fleet="coal", most_built=np.inf, yearly_cost=200, running_cost=20)
PEAKER = Plant(technology="gas", fleet="gas", most_built=np.inf, yearly_cost=50, running_cost=80)


def problem(plants, hours, load, firm=0.0, years=(2030,), **others):
    return Problem(
        years=np.array(years),
        hours=np.array(hours),
        load=np.broadcast_to(np.array(load, float), (len(years), len(hours))),
        firm_needed=np.full(len(years), firm),
        plants=plants,
        discount_rate=0.1,
        **others,
    )


def test_plant_is_chosen_by_its_hours_and_follows_a_change_of_cost():
    # Coal repays its extra 150 dollars a kW after 2,500 hours; the peak lasts 876.
    solver, peaky = Solver(), problem([BASE, PEAKER], [0.9, 0.1], [1, 2], firm=2.3)
    found = solver.solve(peaky)
    assert found.capacity[:, 0] == approx([1, 1.3])
    assert found.generation[:, 0] == approx([8.76, 0.876])
    # At 200 dollars a MWh, 833 hours are enough.
    dearer = replace(peaky, plants=[BASE, replace(PEAKER, running_cost=200)])
    assert solver.solve(dearer).capacity[:, 0] == approx([2, 0.3])
    assert solver.solve(replace(peaky, new_coal_share=0.1)).capacity[:, 0] == approx([0.23, 2.07])


def test_availability_limits_the_year_and_leaves_the_peak():
    hydro = Plant(technology="hydro", fleet="hydro", standing=2, availability=0.25)
    found = Solver().solve(problem([hydro, PEAKER], [0.5, 0.5], [1, 2]))
    assert found.generation[:, 0] == approx([4.38, 8.76]) and found.capacity[1, 0] == approx(1)


def test_storage_moves_a_surplus_at_a_loss():
    solar = Plant(technology="solar", fleet="solar", standing=3, output=np.array([1, 0]))
    store = Plant(technology="battery_4h", fleet="battery_4h", standing=1, round_trip=0.8)
    found = Solver().solve(problem([solar, store, PEAKER], [0.5, 0.5], [1, 1]))
    assert found.generation[:, 0] == approx(np.array([2, -0.2, 0.2]) * 4.38)
    apart = problem([solar, store, PEAKER], [0.5, 0.5], [1, 1], spells=[0, 1])
    assert Solver().solve(apart).generation[:, 0] == approx([4.38, 0, 4.38])


@pytest.mark.parametrize(("later_cost", "built"), [(15.0, [1, 0]), (45.0, [0, 1])])
def test_the_present_value_decides(later_cost, built):
    # A year costs 375 with coal and 400 with gas, then 331 or 594 against 400: the second year
    # outweighs the first unless coal stays cheap.
    coal = replace(BASE, running_cost=np.array([20, later_cost]), most_built=np.array([9, 0]))
    gas = replace(PEAKER, running_cost=40, most_built=np.array([9, 0]))
    found = Solver().solve(problem([coal, gas], [1.0], [1], years=(2030, 2031)))
    assert found.built[:, 0] == approx(built)


def test_plant_is_replaced_at_the_end_of_its_life():
    found = Solver().solve(problem([replace(BASE, life=10)], [1.0], [1], years=(2030, 2035, 2040)))
    assert found.built[0] == approx([1, 0, 1])


def test_the_usual_pace_holds_back_savings_but_not_need():
    old = Plant(technology="gas", fleet="gas", standing=1, running_cost=80)
    slow = problem([BASE, old], [1.0], [1], usual_pace=0.25)
    assert Solver().solve(slow).built[0] == approx([0.25])
    assert Solver().solve(replace(slow, load=np.array([[1.6]]))).built[0] == approx([0.6])


def test_what_cannot_be_met_is_measured():
    limited = problem([PEAKER], [0.9, 0.1], [1, 2], firm=2.3, most_built={"gas": np.array([1.5])})
    found = Solver().solve(limited)
    assert (found.unmet[0], found.reserve_missing[0]) == approx((0.5 * 0.876, 0.8))


def test_a_renewable_share_is_met_by_the_cheaper_source():
    # Solar costs 40/0.25 for a mean GW and wind 100/0.4, but solar can serve only the day.
    green = {"most_built": np.inf, "is_renewable": True}
    solar = Plant(technology="solar", fleet="solar", yearly_cost=40, output=[0.5, 0], **green)
    wind = Plant(technology="wind", fleet="wind", yearly_cost=100, output=0.4, **green)
    gas = Plant(technology="gas", fleet="gas", standing=1, running_cost=1)
    solver, day = Solver(), problem([solar, wind, gas], [0.5, 0.5], [1, 1])
    assert solver.solve(replace(day, renewable_share=0.3)).built[:2, 0] == approx([1.2, 0])
    assert solver.solve(replace(day, renewable_share=0.7)).built[:2, 0] == approx([1.2, 1])


def test_the_levelised_cost_is_discounted_cost_over_discounted_output():
    discount, mwh = 1.07 ** -np.arange(1, 31), 8.76 * 0.6
    expected = (1000 + (30 + 25 * mwh) * discount.sum()) / (mwh * discount.sum())
    assert levelised_cost(1000 * annuity(0.07, 30) + 30, 25, 0.6) == approx(expected)
