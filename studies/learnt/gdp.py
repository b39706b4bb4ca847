"""Learning the numbers of the Cobb-Douglas model of GDP."""

from collections.abc import Callable, Collection

import numpy as np

from model.arrays import Floats
from model.rules.gdp import FRONTIER_YEAR, Accounts, CobbDouglas, log_productivity
from studies.learnt.income import ByRegion
from studies.learnt.regression import recency, robust_fit
from studies.outlook.macro import accounts, why_no_accounts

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
