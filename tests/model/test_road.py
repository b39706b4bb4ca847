"""The road model against a plain implementation, and against cases worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from model.cell import Cell, Runs
from model.registry import ROAD
from model.road import simulate
from model.vocabulary import FUELS, GROUPS, PROCESSES
from tests.model.plain_road import plain_road

TABLE = ROAD.parameters
YEARS = np.arange(2000, 2041)
BASE_USE = {"MG": 60.0, "DS": 30.0, "NG": 3.0, "BM": 6.0, "EL": 0.5}


def cell_from(base_year, gdp, population, petroleum, electricity, use=BASE_USE):
    ones = np.ones(len(YEARS))
    prices = np.full((len(YEARS), len(FUELS)), np.nan)
    for fuel, price in {"MG": petroleum, "DS": petroleum, "EL": electricity}.items():
        prices[:, FUELS.index(fuel)] = price
    base_use = np.array([use.get(fuel, 0.0) for fuel in FUELS])
    whole = Cell(
        *("USA", "road", YEARS, base_use, gdp * ones, False, prices),
        group_prices=np.full((len(YEARS), len(GROUPS)), np.nan),
        process_mix=np.zeros((len(YEARS), len(PROCESSES))),
        gdp=gdp * ones,
        population=population * ones,
    )
    return whole.between(YEARS[base_year <= YEARS], base_use)


def drawn_drivers(rng):
    def walk(first, growth, swing):
        return first * np.exp(np.cumsum(rng.normal(growth, swing, len(YEARS))))

    population = walk(50, 0.005, 0.005)
    population[30:] *= 0.7  # so that the survivors are more than enough
    return population * walk(8, 0.03, 0.04), population, walk(12, 0, 0.2), walk(25, 0, 0.1)


def drawn_values(rng, fade_year):
    values = {"FsTrendKept": 0.9, "FsTrendYear": fade_year}
    for parameter in TABLE:
        assumed = parameter.assumption("road")
        drawn = np.clip(rng.normal(assumed.default, assumed.spread), *assumed.bounds)
        values.setdefault(parameter.name, float(drawn))
    return values


@pytest.mark.parametrize("seed", range(8))
def test_the_model_agrees_with_the_plain_one(seed):
    rng, base_year = np.random.default_rng(seed), 2000 + 3 * seed
    drivers, before = drawn_drivers(rng), drawn_values(rng, [0, 2018][seed % 2])
    after = drawn_values(rng, before["FsTrendYear"]) if seed % 3 == 0 else before
    values = TABLE.vector("road", after)
    change = values - TABLE.vector("road", before)
    cell = replace(cell_from(base_year, *drivers), parameter_change=change)
    by_year = dict(zip(YEARS.tolist(), np.column_stack(drivers).tolist(), strict=True))
    base_use = dict(zip(GROUPS, cell.base_group_use, strict=True))
    plain = plain_road(before, after, base_year, base_use, by_year)

    fleet = simulate(values[None], cell)
    for name in ("stock", "sales", "electric_stock", "electric_share"):
        expected = [row[name] for row in plain.values()]
        assert getattr(fleet, name)[0] == approx(expected, rel=1e-8, abs=1e-12), name
    assert min(row["sales"] for row in plain.values()) == 0
    expected = [list(plain[year]["use"].values()) for year in cell.years]
    assert ROAD.run(values, cell) == approx(np.array(expected), rel=1e-8)


def test_a_saturated_fleet_replaces_itself_once_in_a_mean_life():
    values = TABLE.vector("road", {"OwnMax": 600, "VehLife": 15, "VehLifeShape": 2})
    fleet = simulate(values[None], cell_from(2020, 10_000, 10, 12, 25))
    mean_life = 15 * np.sqrt(np.pi) / 2 + 0.5  # Weibull's, and the year of sale counts whole
    assert fleet.stock[0] == approx(6) and fleet.sales[0] == approx(6 / mean_life, rel=1e-4)


def test_dearer_fuel_cuts_travel_by_the_short_and_then_the_long_run_elasticity():
    values = TABLE.vector("road", {"PumpMargin": 10, "VehUseGR": 0, "EVPref": -60})
    cell = cell_from(2010, 10_000, 10, np.where(YEARS > 2010, 30, 10), 25)
    total = ROAD.run(values, cell).sum(axis=1) - BASE_USE["EL"]
    assert total[[1, -1]] / total[0] == approx([2**-0.15, 2**-0.3])


@pytest.mark.parametrize("fade_year", [0, 2018])
def test_restarted_runs_and_derivatives_are_those_of_single_runs(fade_year):
    rng = np.random.default_rng(1)
    cell = cell_from(2005, *drawn_drivers(rng))
    values = TABLE.vector("road", drawn_values(rng, fade_year))
    restarted = cell.between(np.array([2012, 2025]), 2 * cell.base_use)
    for other in (restarted, replace(cell, fuel_prices=2 * cell.fuel_prices)):
        singly = np.concatenate([ROAD.run(values, each) for each in (cell, other)])
        assert ROAD.run_each(values[None], Runs((cell, other)))[0] == approx(singly)

    directions = np.diag(values)[:-1]  # all but the year
    above, below = (ROAD.run_batch(values + step * directions, cell) for step in (1e-6, -1e-6))
    assert ROAD.jacobian(values, directions, cell) == approx((above - below) / 2e-6, abs=1e-4)
