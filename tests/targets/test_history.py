from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from model.errors import InputError
from model.vocabulary import FUELS, GROUPS
from targets.history import Series, cell_histories
from targets.jumps import find_breaks
from targets.reading import dataset_from_frames
from tests.synthetic import made_history


def frame(columns, *rows, **shared):
    return pd.DataFrame(rows, columns=columns.split()).assign(region="DEU", **shared)


@pytest.fixture(scope="module")
def history():
    use = [(fuel, y, q) for fuel, q in {"DS": 30, "RS": 10, "NG": 60}.items() for y in (2000, 2002)]
    prices = [("DS", 2000, 2), ("DS", 2002, 6), ("petroleum", 2000, 1), ("petroleum", 2002, 1)]
    dataset = dataset_from_frames(
        consumption=frame("fuel year value", *use, ("DS", 2001, 5), industry="food", unit="TBtu"),
        output=frame("year value", (2000, 1), (2001, 2), (2002, 3), industry="food", unit="Mt"),
        prices=frame("fuel year value", *prices, unit="2010 USD/MMBtu"),
    )
    return cell_histories(dataset)["DEU", "food"]


def test_a_year_that_lacks_a_fuel_is_missing_not_low(history):
    assert history.observed_years.tolist() == [2000, 2002]
    with pytest.raises(
        InputError, match="cannot start from 2001: consumption of RS, NG is missing"
    ):
        history.cell(2001, 2002)


def test_a_fuel_takes_its_own_price_or_else_its_groups(history):
    cell = history.cell(2000, 2002)
    cost = np.array([30 * 2 + 10, 30 * 4 + 10, 30 * 6 + 10])  # gas has no price
    assert np.exp(cell.log_price_change[1:]) == pytest.approx(cost[1:] / cost[:-1])
    assert cell.group_price_change[1, GROUPS.index("gas")] == 1
    assert cell.split_by_fuel(np.full(len(GROUPS), 8.0))[FUELS.index("RS")] == 2


def test_until_forgets_later_drivers_too(history):
    assert (
        history.until(2001).cell(2000, 2002).fuel_prices[:, FUELS.index("DS")].tolist() == [2] * 3
    )


def test_a_break_is_a_jump_of_energy_that_output_does_not_share():
    calm = made_history(("USA", "food"), {})
    step = np.where(calm.years >= 2007, 1.6, 1)
    more_energy = replace(calm, use=calm.use * step[:, None])
    more_output = Series(calm.years, calm.output_in(calm.years) * step)
    (found,) = find_breaks(more_energy)
    assert (found.year, found.factor) == (2007, pytest.approx(1.6, rel=0.03))
    assert not find_breaks(calm)
    assert not find_breaks(replace(more_energy, output=more_output))
