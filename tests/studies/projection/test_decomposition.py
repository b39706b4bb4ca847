from math import log

import numpy as np
import pandas as pd
import pytest

import calib
from studies.projection.decomposition import EFFECTS, lmdi

MONEY = "billion 2010 USD"
FROZEN = {"REINew": 1, "TPCRemGR": 0, "TPCNewGR": 0, "DtoPFrac": 1}


def projected(cells, gdp=None):
    """`cells` gives each industry's TBtu in 2010, its output in 2010 and 2020, and the unit."""
    use = [("CHI", name, "NG", "TBtu", cell[0]) for name, cell in cells.items()]
    output = [("CHI", name, *cell[1:]) for name, cell in cells.items()]
    tables = {
        "consumption": pd.DataFrame(use, columns=["region", "industry", "fuel", "unit", 2010]),
        "output": pd.DataFrame(output, columns=["region", "industry", 2010, 2020, "unit"]),
    }
    if gdp:
        columns = ["region", "variable", "unit", 2010, 2020]
        tables["macro"] = pd.DataFrame([("CHI", "gdp", MONEY, *gdp)], columns=columns)
    study = {"parameters": {name: {"fixed": float(value)} for name, value in FROZEN.items()}}
    data = calib.dataset_from_frames(**tables)
    table = calib.project("CHI", list(cells), data=data, study=study, to_year=2020).decomposition
    return table[table["year"] == 2020].set_index("industry")


def test_two_industries_by_hand():
    energy, output = np.array([[30.0, 80], [20, 16]]), np.array([[10.0, 40], [40, 40]])
    effects = lmdi(energy, output, output.sum(axis=0))
    one, two = 50 / log(80 / 30), -4 / log(16 / 20)
    assert effects[:, 0, 1] == pytest.approx([one * log(1.6), one * log(2.5), one * log(2 / 3)])
    assert effects[:, 1, 1] == pytest.approx([two * log(1.6), two * log(0.625), two * log(0.8)])
    assert not effects[:, :, 0].any()


def test_effects_that_cancel_are_still_shown():
    effects = lmdi(np.array([[10.0, 10]]), np.array([[1.0, 2]]), np.array([1.0, 2]))
    assert effects[:, 0, 1] == pytest.approx([10 * log(2), 0, -10 * log(2)])


@pytest.mark.parametrize(
    ("energy", "output", "activity", "expected"),
    [
        ([10, 0], [5, 0], [9, 8], [0, -10, 0]),  # the industry closes
        ([0, 10], [0, 5], [9, 8], [0, 10, 0]),  # or opens
        ([10, 0], [5, 0], [5, 0], [-10, 0, 0]),  # all industry closes
        ([10, 0], [5, 6], [9, 8], [0, 0, -10]),
        ([10, 4], [5, 0], [9, 8], [0, -6, 0]),
        ([0, 0], [0, 0], [9, 8], [0, 0, 0]),
    ],
)
def test_a_factor_that_is_zero_takes_the_whole_change(energy, output, activity, expected):
    effects = lmdi(np.array([energy], float), np.array([output], float), np.array(activity, float))
    assert effects[:, 0, 1].tolist() == expected


def test_output_in_one_money_is_added():
    table = projected({"food": (100, 10, 10, MONEY), "paper": (300, 10, 30, MONEY)}, gdp=(1, 9))
    assert set(table["activity_measure"]) == {"output"}
    weight = 600 / log(3)
    expected = [[100 * log(2), -100 * log(2), 0], [weight * log(2), weight * log(1.5), 0]]
    assert table[list(EFFECTS)].to_numpy() == pytest.approx(np.array(expected), abs=1e-9)


def test_one_industry_has_no_mix():
    row = projected({"steel": (100, 10, 25, "Mt")}, gdp=(1, 9)).loc["steel"]
    assert row[list(EFFECTS)].tolist() == pytest.approx([150, 0, 0], abs=1e-9)


@pytest.mark.parametrize(
    "units", [("Mt", MONEY), ("Mt", "Mt"), ("index 2010=100", "index 2010=100")]
)
def test_outputs_that_cannot_be_added_are_set_against_gdp(units):
    cells = {"steel": (100, 100, 100, units[0]), "paper": (300, 100, 300, units[1])}
    table = projected(cells, gdp=(10, 30))
    assert set(table["activity_measure"]) == {"GDP"}
    expected = [[100 * log(3), -100 * log(3), 0], [600, 0, 0]]
    assert table[list(EFFECTS)].to_numpy() == pytest.approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize("tonnes", [1, 5000])
def test_without_gdp_output_is_weighted_by_energy_whatever_its_level(tonnes):
    table = projected({"steel": (100, tonnes, tonnes, "Mt"), "paper": (300, 10, 30, MONEY)})
    assert set(table["activity_measure"]) == {"output weighted by energy"}
    assert table.loc["steel", "activity"] == pytest.approx(100 * log(1000 / 400))


def test_cells_with_different_base_years_start_together_and_sum_to_the_change():
    result = calib.project("CHI", "steel,food", to_year=2030, oil_price="high")
    table = result.decomposition
    assert result.projection.groupby("industry")["year"].min().nunique() == 2
    assert table.groupby("industry")["year"].min().nunique() == 1
    assert table[list(EFFECTS)].sum(axis=1).to_numpy() == pytest.approx(table["change"], abs=1e-8)
    last = result.projection.query("year == 2030")["value"].sum()
    assert table.query("year == 2030")["energy"].sum() == pytest.approx(last)
