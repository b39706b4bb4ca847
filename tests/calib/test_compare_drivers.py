"""Which drivers explain a gap, and in which cells."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import calib
from targets.builtin import open_dataset
from tests.calib.test_compare import parts
from tests.calib.test_sensitivity import fixing
from tests.support import run_calib

# No plant retires and output never grows, so energy is output times price to the power -1.
STUDY = fixing(RetRate=0, TPCRemGR=0, TPCRemElas=-1, DtoPFrac=1)


def projected(region="Kenya", *, output=10, price=5, money="USD", **options):
    """100 TBtu of gas in 2020, with an output of 10 at a price of 5; then the values for 2021."""
    place, years = {"region": region, "industry": "food"}, [2020, 2021]
    scale = 1 if money == "USD" else 100
    tables = {
        "consumption": {**place, "fuel": "NG", "year": [2020], "value": 100, "unit": "TBtu"},
        "output": {**place, "year": years, "value": [10, output], "unit": "billion 2015 USD"},
        "prices": {"region": region, "fuel": "gas", "year": years, "unit": f"2015 {money}/MMBtu"},
    }
    tables["prices"]["value"] = [5 * scale, price * scale]
    data = calib.dataset_from_frames(**{name: pd.DataFrame(t) for name, t in tables.items()})
    return calib.project(**place, data=data, study=STUDY, to_year=2021, **options)


def by_driver(result):
    effects = result.by_driver.groupby("driver")["effect"].sum()
    assert effects.sum() == pytest.approx(result.waterfall["drivers"].sum())
    return effects.to_dict()


def test_each_driver_gets_its_mean_effect_over_the_orders():
    """Output falls to 0.8 and the price doubles: 100, 80, 50 and 40 TBtu."""
    first, other = projected(), projected(output=8, price=10)
    result = calib.compare(first, other)
    assert by_driver(result) == pytest.approx({"output": -15, "prices": -45})
    assert "prices -45" in result.findings[1]
    assert by_driver(calib.compare(other, first)) == pytest.approx({"output": 15, "prices": 45})


def test_carbon_is_told_from_other_prices():
    taxed = {"carbon_price": 100, "carbon_from": 2021}
    energy = [
        projected(price=price, **case).summary["energy"].iloc[-1]
        for case in ({}, taxed)
        for price in (5, 10)
    ]
    carbon = np.mean(energy[2:]) - np.mean(energy[:2])
    found = by_driver(calib.compare(projected(), projected(price=10, **taxed)))
    assert found == pytest.approx({"carbon": carbon, "prices": energy[3] - energy[0] - carbon})


def test_output_that_follows_gdp_counts_as_gdp():
    data, cell = open_dataset("un"), {"region": "IND", "industry": "food", "to_year": 2040}
    macro = data.macro.copy()
    macro.loc[(macro["variable"] == "gdp") & (macro["year"] > 2025), "value"] *= 1.1
    richer = replace(data, macro=macro)
    result = calib.compare(*(calib.project(**cell, data=each) for each in (data, richer)))
    assert by_driver(result) == pytest.approx({"gdp": result.waterfall["gap"].item()})
    assert result.waterfall["gap"].item() > 0


@pytest.mark.slow
def test_a_scenario_is_divided_and_its_cells_are_ranked(tmp_path):
    rows = [
        ("steel", "EAF", 0.6, ""),
        ("food", "output", 0.99, "x"),
        ("all", "carbon_price", 9, ""),
    ]
    table = pd.DataFrame(rows, columns=["industry", "variable", "value", "unit"])
    table.assign(scenario="s", region="CHI", year=2030).to_csv(tmp_path / "s.csv", index=False)
    cells = {"region": "CHI", "industry": "food,steel", "to_year": 2030}
    calib.project(**cells, out=tmp_path / "a")
    calib.project(**cells, scenario=tmp_path / "s.csv", out=tmp_path / "b")
    finished = run_calib("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c")
    assert "What moved most: CHI steel" in finished.out.splitlines()[0]
    found = pd.read_csv(tmp_path / "c" / "by_driver.csv").groupby("industry")["driver"].agg(set)
    assert found.to_dict() == {"steel": {"routes", "carbon"}, "food": {"output", "carbon"}}


def test_a_case_that_the_other_data_cannot_take_leaves_the_gap_unexplained():
    result = calib.compare(projected(carbon_price=50, carbon_from=2021), projected(money="KES"))
    assert set(parts(result)) == {"unexplained"}


@pytest.mark.parametrize("spelling", ["KENYA", "KEN"])
def test_a_region_is_the_same_in_any_spelling(spelling, tmp_path):
    projected(spelling, output=8, out=tmp_path)
    result = calib.compare(projected(), tmp_path)
    assert parts(result) == pytest.approx({"drivers": -20})
    assert set(result.projection["region"]) == set(result.summary["region"]) == {"Kenya"}
