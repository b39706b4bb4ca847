"""GDP by APERC's equation 1: productivity x capital^alpha x labour^(1 - alpha).

Money is in billions of 2017 U.S. dollars, and labour in millions of people.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers
from model.rules.trends import fading_sum, median_slope

DEPRECIATION = 0.06
FRONTIER_YEAR = 2017
RECENT_YEARS = 10
# Of productivity's recent lead or lag on the rule: the part that carries on, and how much of that
# is kept each year.
_PART_CARRIED, _KEPT = 0.5, 0.9


@dataclass(frozen=True, eq=False)
class Accounts:
    """An economy's record, by consecutive year."""

    years: Integers
    gdp: Floats
    capital: Floats
    labour: Floats
    investment_share: Floats


def next_capital(capital: float, investment: float) -> float:
    return (1 - DEPRECIATION) * capital + investment


def perpetual_inventory(first: float, investment: Floats) -> Floats:
    """Capital by year. A year's investment is at work from the next."""
    capital = [first]
    for invested in investment[:-1].tolist():
        capital.append(next_capital(capital[-1], invested))
    return np.array(capital)


def log_productivity(accounts: Accounts, capital_share: float) -> Floats:
    inputs = accounts.capital**capital_share * accounts.labour ** (1 - capital_share)
    return np.log(accounts.gdp / inputs)


@dataclass(frozen=True)
class CobbDouglas:
    capital_share: float
    """Alpha."""
    frontier: float
    """The leading economy's log productivity in `FRONTIER_YEAR`."""
    frontier_growth: float
    catch_up: float
    """The part of the gap to the frontier that closes each year."""
    usual_investment: float
    """The share of GDP that investment tends to."""
    investment_kept: float
    """The part of a departure from that share that is kept each year."""

    def productivity_growth(self, years: Integers | int, productivity: Floats | float) -> Floats:
        frontier = self.frontier + self.frontier_growth * (np.asarray(years) - FRONTIER_YEAR)
        return self.frontier_growth + self.catch_up * (frontier - productivity)

    def project(self, past: Accounts, labour: Floats) -> Floats:
        """GDP in the years after the record, for which `labour` is given."""
        record, recent = log_productivity(past, self.capital_share), slice(-RECENT_YEARS - 1, None)
        by_rule = np.cumsum(self.productivity_growth(past.years, record))
        lead = median_slope(past.years[recent], (record - by_rule)[recent])
        carried = _PART_CARRIED * lead * np.diff(fading_sum(len(labour), _KEPT))
        departure = np.median(past.investment_share[recent]) - self.usual_investment

        productivity, capital, gdp = record[-1], past.capital[-1], [past.gdp[-1]]
        for ahead, workers in enumerate(labour):
            share = self.usual_investment + departure * self.investment_kept**ahead
            capital = next_capital(capital, share * gdp[-1])
            growth = self.productivity_growth(past.years[-1] + ahead, productivity)
            productivity += growth + carried[ahead]
            inputs = capital**self.capital_share * workers ** (1 - self.capital_share)
            gdp.append(np.exp(productivity) * inputs)
        return np.array(gdp[1:])
