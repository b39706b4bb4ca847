"""All that is learnt about growth, from everything known or from what was known in a past year."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from model.arrays import Floats, Integers
from model.errors import InputError
from model.wiminput import WimInput
from studies.learnt.gdp import learn_cobb_douglas, learn_usual_growth
from studies.learnt.income import ByRegion, learn_income_rules
from studies.learnt.regression import LONGEST_SPAN, robust_fit
from studies.outlook import Outlook
from studies.outlook.coefficients import TABLE_FILE, Coefficients, ErrorRule
from studies.outlook.economy import Economy, yearly_swing
from studies.outlook.macro import Macro, Methods
from studies.outlook.series import Measured, measured_by_region
from studies.outlook.settings import rule_settings
from targets.builtin import read_builtin
from targets.dataset import TONNES_UNIT, Dataset

FIRST_ORIGIN = 1996
"""Before this year, the shipped economies have too little history to learn from."""

_ORIGINS_OF_ERRORS = (1980, 1995, 2000, 2005, 2010, 2015)
_LEVEL = 0.9
_WEIGHT_POWER_OF_GDP = 0.5  # regions are large, and small economies err more


def rebuild() -> None:
    learn(read_builtin("economies")).write(TABLE_FILE)


def outlook_known_in(dataset: Dataset, origin: int, params: WimInput | None = None) -> Outlook:
    """Drivers as they would have been forecast in that year, with nothing from after it."""
    return Outlook(dataset.until(origin), params or WimInput(), coefficients=learnt_by(origin))


@cache
def learnt_by(origin: int) -> Coefficients:
    if origin < FIRST_ORIGIN:
        raise InputError(
            f"Output cannot be forecast from {origin}: its rules need history to {FIRST_ORIGIN}. "
            "Choose a later origin, or give the hindcast the actual output."
        )
    return learn(read_builtin("economies").until(origin))


def learn(economies: Dataset) -> Coefficients:
    output = measured_by_region(economies.output, "industry")
    macro = measured_by_region(economies.macro, "variable")
    macro = {r: given for r, given in macro.items() if {"gdp", "population"} <= given.keys()}
    output = {region: own for region, own in output.items() if region in macro}
    rules = Coefficients(
        learn_income_rules(output, macro),
        learn_cobb_douglas(macro),
        learn_usual_growth(macro),
        ErrorRule(1.0, 1.0, 0.5),  # a random walk's, until the rules have been tried
    )
    weight, swing, horizon, error = np.hstack(list(_past_errors(output, macro, rules)))
    if np.ptp(horizon) == 0:
        return rules
    terms = np.array([np.ones(len(error)), np.log(swing), np.log(horizon)])
    size = np.log(np.maximum(np.abs(error), 1e-4))
    bound, *powers = robust_fit(terms, size, weight, quantile=_LEVEL).tolist()
    return replace(rules, error=ErrorRule(float(np.exp(bound) / ndtri(0.5 + _LEVEL / 2)), *powers))


def _past_errors(output: ByRegion, macro: ByRegion, rules: Coefficients) -> Iterator[Floats]:
    """The weight, swing, horizon and log error of forecasts for which GDP was forecast too."""
    for region, origin in itertools.product(output, _ORIGINS_OF_ERRORS):
        economy = economy_in(origin, region, {}, known_in(macro[region], origin), rules, Methods())
        for industry, years, errors in forecast_errors(economy, output[region], origin):
            weight = macro[region]["gdp"].series.values[-1] ** _WEIGHT_POWER_OF_GDP
            swing = yearly_swing(output[region][industry].series, origin)
            yield np.array(np.broadcast_arrays(weight, swing, years - origin, errors))


def economy_in(
    origin: int,
    region: str,
    output: Mapping[str, Measured],
    macro: Mapping[str, Measured],
    rules: Coefficients,
    methods: Methods,
) -> Economy:
    settings = rule_settings(WimInput(), region)
    ahead = Macro(macro, settings, methods, rules, origin, origin + LONGEST_SPAN)
    return Economy(known_in(output, origin), ahead)


def forecast_errors(
    economy: Economy, output: Mapping[str, Measured], origin: int
) -> Iterator[tuple[str, Integers, Floats]]:
    """For each industry that produced in the origin: the later years, and log actual / forecast."""
    for industry, own in known_in(output, origin).items():
        actual = output[industry].series
        years = actual.years[(actual.years > origin) & (actual.values > 0)]
        years = years[years <= economy.macro.to_year]
        if own.series.years[-1] == origin and own.series.values[-1] > 0 and len(years):
            in_tonnes = own.unit == TONNES_UNIT
            rule = economy.macro.coefficients.income_rule(industry, in_tonnes=in_tonnes)
            path = economy.output_path(industry, own, origin, rule).series
            yield industry, years, np.log(actual.at(years) / path.at(years))


def known_in(series: Mapping[str, Measured], year: int) -> dict[str, Measured]:
    return {
        name: Measured(known, each.unit)
        for name, each in series.items()
        if (known := each.series.until(year))
    }
