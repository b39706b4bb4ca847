from dataclasses import astuple, replace

import numpy as np
import pytest
from pytest import approx

from model.errors import InputError
from studies.projection import learning as growth
from studies.projection.coefficients import shipped_coefficients
from studies.projection.learning import learn_income_rules
from studies.projection.series import Measured
from targets.builtin import read_builtin
from targets.history import Series, cell_histories


def test_the_shipped_coefficients_are_current():
    learnt, shipped = (
        {row[:2]: row[2] for row in each.rows()}
        for each in (growth.learn(read_builtin("economies")), shipped_coefficients())
    )
    assert learnt == approx(shipped, abs=2e-5), "run: python -m studies.learnt"


def test_a_known_rule_is_recovered_despite_an_economy_that_collapses():
    years, output, macro = np.arange(2000, 2021), {}, {}
    for number, (start, rate) in enumerate(
        [(-2, 0.06), (-1, 0.01), (0, 0.03), (0.5, 0), (-1, 0.04)]
    ):
        income, people = start + rate * (years - 2000), 10 * 1.01 ** (years - 2000)
        tonnes = people * np.exp(0.7 * income - 0.3 * income**2 / 2 - 0.01 * years + 20)
        tonnes[-1] *= 0.01 if number == 4 else 1
        output[number] = {"steel": Measured(Series(years, tonnes), "Mt")}
        macro[number] = {
            "gdp": Measured(Series(years, 30 * people * np.exp(income)), "billion 2017 USD PPP"),
            "population": Measured(Series(years, people), "million people"),
        }
    found = astuple(learn_income_rules(output, macro)["steel"])
    assert found == approx((0.7, -0.3, -0.01), rel=0.05)


def test_a_forecast_from_an_origin_uses_nothing_from_after_it(monkeypatch):
    def spoilt(data):
        later = {name: getattr(data, name) for name in ("output", "macro")}
        changes = {
            name: rows.assign(value=rows["value"] * np.where(rows["year"] > 2005, 1.5, 1))
            for name, rows in later.items()
        }
        return replace(data, **changes)

    def forecast(data):
        history = cell_histories(data)["CHI", "steel"].until(2005)
        growth.learnt_by.cache_clear()
        return growth.extrapolator_known_in(data, 2005).with_output(history, 2020).output

    data = read_builtin("reference")
    honest = forecast(data)
    monkeypatch.setattr(growth, "read_builtin", lambda name: spoilt(read_builtin(name)))
    assert honest.years[-1] == 2020
    assert forecast(spoilt(data)).values.tolist() == honest.values.tolist()
    with pytest.raises(InputError, match="Choose a later origin"):
        growth.extrapolator_known_in(data, 1993)
