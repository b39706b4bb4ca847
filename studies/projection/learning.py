"""Learning how GDP and output grow, from all the data or from what was known in a past year."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from model.arrays import Floats, Integers
from model.errors import InputError
from model.rules.gdp import FRONTIER_YEAR, Accounts, CobbDouglas, log_productivity
from model.rules.output import REFERENCE_INCOME, IncomeRule
from model.vocabulary import INDUSTRIES
from model.wiminput import WimInput
from studies.projection import Extrapolator
from studies.projection.coefficients import TABLE_FILE, Coefficients, ErrorRule
from studies.projection.economy import Economy, yearly_swing
from studies.projection.macro import Macro, Methods, accounts, dollars_of_2017, why_no_accounts
from studies.projection.series import Measured, measured_by_region, rule_settings
from targets.builtin import read_builtin
from targets.dataset import TONNES_UNIT, Dataset

LONGEST_SPAN = 20

_ITERATIONS = 30
_YEARS_TO_FADE = 10  # a span that starts this much earlier counts for 1/e as much


def spans(years: Integers) -> tuple[Integers, Integers]:
    """The positions of the first and last years of every span."""
    first, last = np.triu_indices(len(years), 1)
    kept = years[last] - years[first] <= LONGEST_SPAN
    return first[kept], last[kept]


def recency(first_years: Integers | Floats) -> Floats:
    return np.exp((first_years - first_years.max()) / _YEARS_TO_FADE)


def robust_fit(
    terms: Floats, outcome: Floats, weights: Floats, *, small: float = 0.05, quantile: float = 0.5
) -> Floats:
    """Least absolute errors, so that a war or a first plant cannot steer it. Terms are by row.

    Errors below `small` count by their squares, as in Huber's loss.
    """
    scale = np.ones(len(outcome))
    for _ in range(_ITERATIONS):
        weighted = terms * (weights * scale)
        found = np.linalg.solve(weighted @ terms.T, weighted @ outcome)
        errors = outcome - found @ terms
        scale = np.where(errors > 0, quantile, 1 - quantile) / np.maximum(np.abs(errors), small)
    return found.astype(np.float64)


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


FRONTIER_REGION = "USA"
_SPAN = 10


def learn_cobb_douglas(macro: ByRegion) -> CobbDouglas:
    records = {}
    for region, given in macro.items():
        last = min(int(each.series.years[-1]) for each in given.values())
        if not why_no_accounts(given, last):
            records[region] = accounts(given, given["population"].series, last)
    everywhere = records.values()
    first_year = _ends(everywhere, lambda past: past.years.astype(float))[0]
    weights, ones = recency(first_year), np.ones(len(first_year))

    gdp = _change(everywhere, lambda past: np.log(past.gdp / past.labour))
    capital = _change(everywhere, lambda past: np.log(past.capital / past.labour))
    share, _ = robust_fit(np.array([capital, ones]), gdp, weights).tolist()

    leader = records[FRONTIER_REGION]
    growth, frontier = np.polyfit(leader.years - FRONTIER_YEAR, log_productivity(leader, share), 1)

    def gap(past: Accounts) -> Floats:
        return frontier + growth * (past.years - FRONTIER_YEAR) - log_productivity(past, share)

    before, after = _ends(everywhere, gap)
    (gap_kept,) = robust_fit(before[None], after, weights)

    before, after = _ends(everywhere, lambda past: past.investment_share)
    kept, constant = robust_fit(np.array([before, ones]), after, weights, small=0.01).tolist()
    return CobbDouglas(
        capital_share=share,
        frontier=float(frontier),
        frontier_growth=float(growth),
        catch_up=max(1 - float(gap_kept) ** (1 / _SPAN), 0.0),
        usual_investment=constant / (1 - kept),
        investment_kept=kept ** (1 / _SPAN),
    )


def learn_usual_growth(macro: ByRegion) -> float:
    """The median yearly growth of log GDP a head."""
    rates = []
    for given in macro.values():
        gdp, population = given["gdp"].series, given["population"].series
        rates.append(np.diff(np.log(gdp.values / population.at(gdp.years))) / np.diff(gdp.years))
    return float(np.median(np.concatenate(rates)))


def _ends(records: Collection[Accounts], measure: Callable[[Accounts], Floats]) -> Floats:
    """At the start and at the end of every span of every economy."""
    return np.hstack([(each[:-_SPAN], each[_SPAN:]) for each in map(measure, records)])


def _change(records: Collection[Accounts], measure: Callable[[Accounts], Floats]) -> Floats:
    before, after = _ends(records, measure)
    return after - before


FIRST_ORIGIN = 1996
"""Before this year, the shipped economies have too little history to learn from."""

_ORIGINS_OF_ERRORS = (1980, 1995, 2000, 2005, 2010, 2015)
_LEVEL = 0.9
_WEIGHT_POWER_OF_GDP = 0.5  # regions are large, and small economies err more


def rebuild() -> None:
    learn(read_builtin("economies")).write(TABLE_FILE)


def extrapolator_known_in(
    dataset: Dataset, origin: int, params: WimInput | None = None
) -> Extrapolator:
    """Drivers as they would have been forecast in that year, with nothing from after it."""
    return Extrapolator(dataset.until(origin), params or WimInput(), coefficients=learnt_by(origin))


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
