"""Learning how each industry's output grows with income."""

from collections.abc import Mapping

import numpy as np

from model.arrays import Floats
from model.rules.income import REFERENCE_INCOME, IncomeRule
from model.vocabulary import INDUSTRIES
from studies.learnt.regression import recency, robust_fit, spans
from studies.outlook.macro import dollars_of_2017
from studies.outlook.series import Measured

ByRegion = Mapping[str, Mapping[str, Measured]]

# Small producers are erratic, and regions are large; but China must not set the rule alone.
_WEIGHT_POWER_OF_SIZE = 0.25


def learn_income_rules(output: ByRegion, macro: ByRegion) -> dict[str, IncomeRule]:
    rules = {}
    for industry in INDUSTRIES:
        parts = [_changes(own[industry], macro[r]) for r, own in output.items() if industry in own]
        if parts and (changes := np.hstack(parts)).size:
            first_year, size, a_head, *terms = changes
            weights = recency(first_year) * size**_WEIGHT_POWER_OF_SIZE
            rules[industry] = IncomeRule(*robust_fit(np.array(terms), a_head, weights).tolist())
    return rules


def _changes(output: Measured, macro: Mapping[str, Measured]) -> Floats:
    """By span: its first year and output, the change in log output a head, and the rule's terms."""
    gdp, population = macro["gdp"], macro["population"].series
    years = output.series.years[output.series.values > 0]
    years = years[np.isin(years, gdp.series.years) & np.isin(years, population.years)]
    people, size = population.at(years), output.series.at(years)
    dollars = 1e3 * dollars_of_2017(gdp.unit) * gdp.series.at(years)
    a_head, income = np.log(size / people), np.log(dollars / people / REFERENCE_INCOME)
    first, last = spans(years)
    rise, midway = income[last] - income[first], (income[last] + income[first]) / 2
    terms = (rise, midway * rise, years[last] - years[first])
    return np.array([years[first], size[first], a_head[last] - a_head[first], *terms])
