"""CO2 from data in net heat."""

import pandas as pd
import pytest

import calib

YEARS = range(2010, 2021)
GROSS = 100 * 0.05306 + 50 * 0.09467  # Mt, by the EPA's factors


def dataset(**bases):
    cell = {"region": "JPN", "industry": "food"}
    use = [
        cell | {"fuel": fuel, "year": year, "value": value, "unit": "TBtu"}
        for fuel, value in (("NG", 100), ("CL", 50))
        for year in YEARS
    ]
    total = {"region": "JPN", "source": "balance", "year": 2020, "value": 900, "unit": "TBtu"}
    return calib.dataset_from_frames(
        consumption=pd.DataFrame(use),
        output=pd.DataFrame([cell | {"year": y, "value": 10, "unit": "Mt"} for y in YEARS]),
        totals=pd.DataFrame([total | {"fuel": g, "heat_basis": b} for g, b in bases.items()]),
    )


def projected(data, params):
    result = calib.project("JPN", "food", data=data, params=params, to_year=2021)
    return result.summary["co2"].iloc[0], " ".join(result.notes)


@pytest.mark.parametrize(
    ("bases", "co2"),
    [
        ({"gas": "net"}, 5.306 / 0.9 + 4.7335 / 0.95),
        ({"gas": "gross", "coal": "net"}, 5.306 + 4.7335 / 0.95),
        ({"gas": ""}, GROSS),
    ],
)
def test_a_fit_restates_the_groups_that_are_known_to_be_net(bases, co2):
    data = dataset(**bases)
    found, notes = projected(data, calib.fit("JPN", "food", data=data))
    assert found == pytest.approx(co2)
    assert ("restated as gross" in notes) == (co2 != GROSS)


def test_the_method_of_0_2_leaves_co2_as_it_was_and_says_so():
    data = dataset(gas="net")
    fit = calib.fit("JPN", "food", data=data, study={"fit": {"as_release": "0.2"}})
    found, notes = projected(data, fit)
    assert found == pytest.approx(GROSS) and "5% too low" in notes


def test_a_users_own_factor_is_taken_as_it_is(tmp_path):
    region = '<Region name="JPN"><CO2Factor fuel="NG">59</CO2Factor></Region>'
    (path := tmp_path / "own.xml").write_text(f"<WIMInput>{region}</WIMInput>")
    data = dataset(gas="net")
    found, _ = projected(data, calib.fit("JPN", "food", data=data, params=path))
    assert found == pytest.approx(5.9 + 4.7335)
