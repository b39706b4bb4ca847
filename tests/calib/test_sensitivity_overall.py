"""Whole regions, on plants whose energy is known in closed form."""

import numpy as np
import pandas as pd
import pytest

import calib
from tests.calib.test_sensitivity import fixing, plant
from tests.support import run_calib

SIZES = {("USA", "food"): 1, ("USA", "paper"): 2, ("CAN", "food"): 4}
DEARER = (60 * 4 + 40 * 5) / (60 * 2 + 40 * 5)


@pytest.fixture(scope="module")
def plants():
    one, frames = plant(), {}
    for name in ("consumption", "output"):
        table = getattr(one, name)
        frames[name] = pd.concat(
            table.assign(region=region, industry=industry, value=size * table["value"])
            for (region, industry), size in SIZES.items()
        )
    prices = pd.concat(one.prices.assign(region=region) for region in ("USA", "CAN"))
    return calib.dataset_from_frames(**frames, prices=prices)


def studied(data, spans, cells=(), **options):
    """No plant retires, so E = size * 100 (1 + TPCRemGR)^10 DEARER^TPCRemElas."""
    study = fixing(RetRate=0, TPCRemGR=0, TPCRemElas=0) | {"cells": list(cells)}
    for name, span in spans.items():
        study["parameters"][name] |= {"range": span}
    options = {"parameters": list(spans), "price_shock": "coal=100", "year": 2030} | options
    return calib.sensitivity("all", "all", data=data, study=study, **options)


def test_changes_add_up_over_cells_each_in_its_own_range(plants):
    own = {"industry": "paper", "parameters": {"TPCRemElas": {"range": [-1, 0]}}}
    result = studied(plants, {"TPCRemElas": [-0.5, 0]}, [own])
    total = result.overall.query("quantity == 'total'").set_index("region")
    assert total["baseline"].to_dict() == pytest.approx({"USA": 300, "CAN": 400, "all": 700})
    assert total["derivative"].tolist() == pytest.approx(total["baseline"] * np.log(DEARER))
    assert total["effect_lower"]["USA"] == pytest.approx(-(50 + 200) * np.log(DEARER))
    lowest = 500 * DEARER**-0.5 + 200 / DEARER
    assert total["change_lower"]["all"] == pytest.approx(lowest - 700)
    assert f"from {1 - lowest / 700:.1%} lower to unchanged" in result.findings[0]
    assert set(result.overall["quantity"]) == {"total", "gas", "coal", "co2"}
    assert next(iter(result.figures())) == "What moves total energy in 2030"


@pytest.mark.parametrize("method", ["morris", "sobol"])
def test_a_parameter_moves_in_all_cells_together(plants, method):
    """A trend in one cell rivals the elasticity in all, whose effects add rather than average."""
    own = {"region": "CAN", "parameters": {"TPCRemGR": {"range": [0, 0.001]}}}
    ranges = {"TPCRemElas": [-0.02, 0], "TPCRemGR": [0, 1e-9]}
    result = studied(plants, ranges, [own], method=method, samples=512 if method == "sobol" else 16)
    total = result.overall.query("quantity == 'total'").set_index(["region", "parameter"])
    swings = np.array([700 * 0.02 * np.log(DEARER), 400 * 10 * 0.001])
    column, expected = ("mu", swings) if method == "morris" else ("ST", swings**2 / sum(swings**2))
    assert total.loc["all"].loc[list(ranges), column].tolist() == pytest.approx(expected, rel=0.05)
    assert total.loc[("USA", "TPCRemElas"), "rank"] == 1


def test_published_ranges_reach_each_industrys_value_and_take_the_lag(plants):
    result = studied(plants, {}, parameters="TPCRemElas", ranges="published")
    lower = result.ranges.groupby("industry")["lower"].max()
    assert lower.to_dict() == {"food": -0.30, "paper": -0.53}
    perceived = DEARER ** (1 - 0.9**10)
    whole = result.overall.query("region == 'all' and quantity == 'total'").iloc[0]
    expected = 500 * perceived**-0.30 + 200 * perceived**-0.53
    assert whole.baseline + whole.change_published == pytest.approx(expected)
    assert f"published elasticities, energy is {1 - expected / 700:.1%} lower" in result.findings[1]
    with pytest.raises(calib.InputError, match="widens the range of none"):
        studied(plants, {}, parameters="RetElas", ranges="published")


def test_the_terminal_opens_with_the_whole_and_says_what_it_leaves_out(tmp_path):
    cells = ("--region", "CHI,USA", "--industry", "steel,food", "--base-year", 2020)
    finished = run_calib("sensitivity", *cells, "--out", tmp_path)
    opening = " ".join(finished.out.splitlines()[2:7])
    assert "leaves out 3 skipped cells" in opening and "matters most" in opening
    assert "#|" in finished.out
    columns = pd.read_csv(tmp_path / "overall.csv").columns
    assert list(columns[:5]) == ["region", "quantity", "parameter", "baseline", "derivative"]
