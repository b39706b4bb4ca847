import numpy as np
from pytest import approx

from model.registry import TOP_DOWN
from model.vocabulary import GROUPS
from targets.history import cell_histories
from tests.studies.projection.made_up import dataset

GAS, ELECTRICITY = GROUPS.index("gas"), GROUPS.index("electricity")
NO_SWITCHING = {"FuelElas[gas,gas]": 0, "FuelElas[electricity,electricity]": 0}


def homes(gdp, population, gas_prices=(10,)):
    """100 TBtu of gas and 20 of electricity, which make 80 + 20 of useful energy."""
    data = dataset(
        "households",
        use={"NG": {2010: 100}, "EL": {2010: 20}},
        prices={"gas": dict(enumerate(gas_prices, 2010)), "electricity": {2010: 50}},
        macro={"gdp": dict(enumerate(gdp, 2010)), "population": dict(enumerate(population, 2010))},
        population="million people",
    )
    return cell_histories(data)["CHI", "residential"].cell(2010, 2009 + len(gdp))


def run(cell, **given):
    values = TOP_DOWN.parameters.vector("residential", NO_SWITCHING | given)
    return TOP_DOWN.run(values, cell)[:, [GAS, ELECTRICITY]]


def test_a_year_by_hand():
    """Income doubles from 20, so useful energy is 100 x 1.1 x exp(0.5 ln 2 - 0.01 (20 - 30 ln 2)).

    That is 156.804. Electricity's weight doubles, from 20 beside 80, so it has a third.
    """
    given = {"IncElas": 0.5, "IncSlope": -0.1, "ShareGr[electricity]": 1.0}
    use = run(homes([2000, 4400], [100, 110]), **given)
    assert use[0] == approx([100, 20])
    assert use[1] == approx([156.804 * 2 / 3 / 0.8, 156.804 / 3], rel=1e-5)


def test_the_elasticity_changes_no_further_above_60_000_dollars():
    use = run(homes([7000, 14000], [100, 100]), IncElas=0.5, IncSlope=-0.1)
    assert use[1] / use[0] == approx(2**0.2)


def test_prices_act_as_they_are_perceived():
    """Gas doubles, which makes the fuels cost 1.5 times as much; half of each log is perceived."""
    given = {"PrcLag": 0.5, "UsePrcElas": -0.4, "FuelElas[gas,gas]": -1.0}
    use = run(homes([2000] * 2, [100] * 2, gas_prices=(10, 20)), **given)
    weights = np.array([80 / 2**0.5, 20])
    assert use[1] * [0.8, 1] == approx(100 * 1.5**-0.2 * weights / weights.sum())


def test_a_share_trend_fades_to_the_lasting_one():
    given = {"ShareGr[electricity]": 0.2, "FsLastingGr[electricity]": 0.04, "FsTrendKept": 0.5}
    use = run(homes([2000] * 4, [100] * 4), FsTrendYear=2011, **given)
    assert use[:, 1] / use[:, 0] == approx(0.2 * np.cumprod([1, 1.2, 1.12, 1.08]))


def test_the_derivatives_are_those_of_differences():
    cell = homes([2000, 2500, 7000], [100, 101, 102], gas_prices=(10, 14, 9))
    given = {"PrcLag": 0.5, "UsePrcElas": -0.2, "FsTrendKept": 0.9, "ShareGr[gas]": 0.1}
    values = TOP_DOWN.parameters.vector("residential", given)
    steps = np.delete(np.eye(len(values)), TOP_DOWN.parameters["FsTrendYear"].index, axis=0)
    up, down = (TOP_DOWN.run_batch(values + size * steps, cell) for size in (1e-6, -1e-6))
    assert TOP_DOWN.jacobian(values, steps, cell) == approx((up - down) / 2e-6, abs=1e-5)
