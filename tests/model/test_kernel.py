from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from model.cell import Cell, process_mix
from model.registry import WIM
from model.vocabulary import FUELS, GROUPS
from model.wim.model import LARGE_BATCH
from model.wiminput import WimInput
from targets.history import cell_histories
from targets.reading import read_dataset
from tests.plain_model import plain_drivers, run_plain
from tests.support import GOLDEN
from tests.synthetic import reference_histories

TABLE = WIM.parameters
seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
seeds = st.integers(0, 2**32)


def random_case(seed, *, years=15):
    """Any cell and any parameters within bounds, with slumps that idle both vintages."""
    random = np.random.default_rng(seed)
    industry = random.choice(["steel", "nonferrous", "food"])
    base_use = random.lognormal(3, 1, len(FUELS)) * (random.random(len(FUELS)) < 0.5)
    base_use[FUELS.index("EL")] += 1

    def walk(size, *shape):
        return np.exp(random.normal(0, size, (years, *shape)).cumsum(axis=0))

    shares = dict(zip(("eaf", "dri", "secondary"), random.random((3, years)), strict=True))
    cell = Cell(
        region="CHI",
        industry=industry,
        years=np.arange(2000, 2000 + years),
        base_use=base_use,
        output=100 * walk(0.3),
        output_in_tonnes=True,
        fuel_prices=np.where(random.random(len(FUELS)) < 0.8, walk(0.2, len(FUELS)), np.nan),
        group_prices=walk(0.2, len(GROUPS)),
        process_mix=process_mix(industry, **shares),
    )
    bounds = np.array([parameter.assumption(industry).bounds for parameter in TABLE])
    bounds[TABLE["FsTrendYear"].index] = 1995, 2010
    return cell.between(cell.years[seed % 4 :], base_use), random.uniform(*bounds.T)


def steady_cell(output, prices=None):
    """100 TBtu of gas in the base year."""
    years = len(output)
    price = np.ones(years) if prices is None else np.array(prices, float)
    return Cell(
        region="USA",
        industry="food",
        years=np.arange(2000, 2000 + years),
        base_use=100.0 * (np.array(FUELS) == "NG"),
        output=np.array(output, float),
        output_in_tonnes=True,
        fuel_prices=np.outer(price, np.ones(len(FUELS))),
        group_prices=np.outer(price, np.ones(len(GROUPS))),
        process_mix=np.zeros((years, 5)),
    )


def total_energy(cell, **given):
    still = dict.fromkeys(("RetRate", "RetElas", "TPCRemGR", "TPCNewGR"), 0.0)
    return WIM.run(TABLE.vector("food", still | given), cell).sum(axis=1)


def test_matches_the_worked_case():
    cell = cell_histories(read_dataset(GOLDEN))["CHI", "steel"].cell(2000, 2019)
    values = WimInput.read(GOLDEN / "WIMInput.xml").vector(TABLE, "CHI", "steel")
    found = pd.DataFrame(cell.split_by_fuel(WIM.run(values, cell)), cell.years, FUELS)
    expected = pd.read_csv(GOLDEN / "expected.csv").pivot(index="year", columns="fuel")["value"]
    assert_allclose(found[expected.columns], expected, rtol=1e-9)
    assert not found.drop(columns=expected.columns).any(axis=None)


def test_retired_plant_is_replaced_at_the_new_intensity():
    energy = total_energy(steady_cell([10, 10, 10]), RetRate=0.1, REINew=0.5)
    assert_allclose(energy, [100, 90 + 10 * 0.5, 81 + 19 * 0.5])


def test_old_plant_idles_first_and_comes_back():
    energy = total_energy(steady_cell([10, 20, 12, 4, 20]), REINew=0.5)
    assert_allclose(energy, [100, 100 + 50, 20 + 50, 0 + 20, 150])


def test_a_rise_in_intensity_fades_and_an_improvement_goes_on():
    cell, fade = steady_cell([1, 1, 1, 1]), {"TPCRiseKept": 0.5, "FsTrendYear": 2001}
    assert_allclose(total_energy(cell, TPCRemGR=0.2, **fade), [100, 120, 132, 138.6])
    assert_allclose(total_energy(cell, TPCRemGR=-0.1, **fade), [100, 90, 81, 72.9])


def test_a_lasting_fall_in_output_comes_to_count_in_full_and_a_rise_does_not():
    given = {"DtoPFrac": 0.5, "DtoPFallKept": 0.5, "REINew": 1}
    fallen = total_energy(steady_cell([256, *[1] * 40]), **given)
    assert_allclose(fallen[[1, 2, 3, 40]], 100 / np.array([64, 128, 128 * 2**0.5, 256]))
    assert_allclose(total_energy(steady_cell([1, 4, 4]), **given), [100, 200, 200])


def test_a_share_trend_fades_to_the_lasting_one():
    base_use = 50.0 * np.isin(FUELS, ["NG", "EL"])
    given = {"FsTrendKept": 0.5, "FsLastingGr[electricity]": 0.04}
    given |= {f"{vintage}FsNGr[electricity]": 0.2 for vintage in "RN"}
    use = WIM.run(TABLE.vector("food", given), replace(steady_cell([1, 1, 1]), base_use=base_use))
    ratio = use[:, GROUPS.index("electricity")] / use[:, GROUPS.index("gas")]
    assert_allclose(ratio, [1, 1.12, 1.12 * 1.08])


@pytest.mark.parametrize(("in_logs", "expected"), [(0, [1, 0.1, 0.1375]), (1, [1, 0.5, 1])])
def test_only_in_logs_does_a_share_return_with_its_price(in_logs, expected):
    cell = steady_cell([1, 1, 1], prices=[1, 4, 1])
    cell = replace(cell, base_use=50.0 * np.isin(FUELS, ["NG", "EL"]))
    given = {"FuelElas[gas,gas]": -0.5, "FuelElas[electricity,electricity]": 0}
    use = WIM.run(TABLE.vector("food", given | {"FuelElasLog": in_logs}), cell)
    assert_allclose(use[:, GROUPS.index("gas")] / use[:, GROUPS.index("electricity")], expected)


def test_a_price_rise_has_a_lasting_effect():
    energy = total_energy(steady_cell([10, 10, 10], prices=[1, 4, 4]), TPCRemElas=-0.5)
    assert_allclose(energy, [100, 50, 50])


def test_a_lagged_price_starts_with_the_first_one_given_and_not_at_the_base_year():
    cell = steady_cell([10] * 4, prices=[1, 16, 16, 1])  # perceived as 1, 4, 8 and the root of 8
    later = cell.between(cell.years[1:], cell.base_use)
    energy = total_energy(later, TPCRemElas=-1, PrcLag=0.5)
    assert_allclose(energy, [100, 100 * 4 / 8, 100 * 4 / 8**0.5])


def test_output_may_stop_and_resume():
    assert_allclose(total_energy(steady_cell([10, 0, 10])), [100, 0, 100])


@seeded
@given(seeds)
def test_agrees_with_plain_python(seed):
    cell, values = random_case(seed)
    expected = run_plain({p.name: values[p.index] for p in TABLE}, *plain_drivers(cell))
    assert_allclose(WIM.run(values, cell), expected, rtol=1e-9, atol=1e-12)


@seeded
@given(seeds)
def test_capacity_in_use_equals_physical_output_and_nothing_is_negative(seed):
    cell, values = random_case(seed)
    vintages = WIM.vintages(values, cell)
    assert_allclose(vintages.capacity.sum(axis=1), WIM.physical_output(values[None], cell)[0])
    assert min(vintages.capacity.min(), vintages.idle.min(), vintages.use.min()) >= 0
    assert not (vintages.idle * vintages.capacity[:, 2]).any()
    assert_allclose(vintages.use.sum(axis=1), WIM.run(values, cell))


@seeded
@given(seeds)
def test_shares_sum_to_one_so_switching_fuels_leaves_the_total(seed):
    cell, values = random_case(seed)
    cell = replace(cell, process_mix=0 * cell.process_mix)
    of_shares = [parameter.index for parameter in TABLE if parameter.labels]
    other = values.copy()
    other[of_shares] = TABLE.vector(cell.industry)[of_shares]
    assert_allclose(WIM.run(values, cell).sum(axis=1), WIM.run(other, cell).sum(axis=1))


@seeded
@given(seeds)
def test_jacobian_matches_finite_differences(seed):
    cell, values = random_case(seed)
    directions, step = np.eye(len(values)), 1e-7
    up, down = (WIM.run_batch(values + sign * step * directions, cell) for sign in (1, -1))
    scale = WIM.run(values, cell).sum(axis=1, keepdims=True)
    exact = WIM.jacobian(values, directions, cell)
    assert_allclose(exact / scale, (up - down) / (2 * step) / scale, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_no_run_of_a_batch_affects_the_next(seed):
    cell, _ = random_case(seed)
    batch = np.array([random_case(other)[1] for other in range(5)])
    assert np.array_equal(WIM.run_batch(batch, cell), [WIM.run(row, cell) for row in batch])


def test_a_run_has_the_same_digits_alone_and_in_a_large_batch():
    cell = reference_histories()["CHI", "steel"].cell(2000, 2020)
    values = WIM.parameters.vector("steel", {"FsTrendYear": 2010})
    batch = values + 0.01 * np.random.default_rng(0).random((LARGE_BATCH, len(values)))
    assert np.array_equal(WIM.run_batch(batch, cell), [WIM.run(row, cell) for row in batch])
