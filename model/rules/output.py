"""Gross output: by its trend, after the 2010 macroeconomic report, or by income, after APERC."""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers, ratio
from model.rules.trends import fading_sum, median_slope


def gdp_at_oil_price(gdp: Floats, relative_oil_price: Floats, elasticity: Floats) -> Floats:
    """GDP when the world oil price is a multiple of the one that it assumed (WOPElas)."""
    return gdp * relative_oil_price**elasticity


def gdp_adjustment(model_gdp: Floats, input_gdp: Floats) -> Floats:
    """What makes output that assumed one GDP consistent with another (AdjFactor)."""
    return ratio(model_gdp, input_gdp, otherwise=1.0)


def recent_growth(first: float, last: float, span: float) -> float:
    """The yearly factor between two values (GrowthRate); 1 if they show no rate."""
    return (last / first) ** (1 / span) if min(first, last, span) > 0 else 1.0


def follow_trend(last: float, growth: float, count: int, *, kept: float) -> Floats:
    """`last`, and `count` more years (TempGO). At `kept` = 1 growth is constant, else it fades."""
    return last * growth ** fading_sum(count, kept)


def with_extra_growth(output: Floats, years: Integers, rate: float, *, after: int) -> Floats:
    return output * (1 + rate) ** np.maximum(years - after, 0)


def rescale_to_total(preliminary: Floats, total_growth: Floats) -> Floats:
    """Keep the shares, by year and sector, of a total that grows as given (FinalGO).

    `total_growth` holds a factor for each year but the first. Where it is NaN, the total grows as
    the sectors' sum does.
    """
    total = preliminary.sum(axis=1)
    own_growth = ratio(total[1:], total[:-1], otherwise=1.0)
    correction = np.cumprod(np.nan_to_num(total_growth / own_growth, nan=1.0))
    return preliminary * np.concatenate([[1.0], correction])[:, None]


def follow_liquids_demand(last: float, liquids_demand: Floats) -> Floats:
    """Refinery activity in step with all sectors' demand for liquids, from its first year."""
    return last * ratio(liquids_demand, liquids_demand[:1], otherwise=1.0)


REFERENCE_INCOME = 30_000.0
"""U.S. dollars of 2017 at purchasing power parity. `income` is the log of GDP a head over this."""
POSSIBLE_INCOMES = (0.1, 300.0)
"""Thousand dollars a head."""
RECENT_YEARS = 10

_INCOMES_SEEN = np.log(np.array([1_000, 100_000]) / REFERENCE_INCOME)
# Of an industry's recent lead or lag on the rule: the part that carries on, how much of that is
# kept each year, and the most that counts.
_PART_CARRIED, _KEPT, _LARGEST_LEAD = 0.3, 0.9, 0.1


@dataclass(frozen=True)
class IncomeRule:
    """Log output a head changes by (elasticity + slope x income) x the change in income + drift."""

    elasticity: float
    slope: float
    drift: float
    """A year."""

    def elasticity_at(self, income: Floats) -> Floats:
        """Beyond the incomes that economies have had, it stays as at the nearest."""
        return self.elasticity + self.slope * np.clip(income, *_INCOMES_SEEN)

    def change(self, years: Integers, income: Floats) -> Floats:
        """In log output a head, since the first year."""
        steps = self.elasticity_at((income[1:] + income[:-1]) / 2) * np.diff(income)
        return np.append(0.0, np.cumsum(steps)) + self.drift * (years - years[0])

    def lead(self, years: Integers, income: Floats, log_output_a_head: Floats) -> float:
        """By how much a year the industry outgrew the rule in these years."""
        slope = median_slope(years, log_output_a_head - self.change(years, income))
        return float(np.clip(slope, -_LARGEST_LEAD, _LARGEST_LEAD))

    def index(self, years: Integers, income: Floats, population: Floats, lead: float) -> Floats:
        """Output over consecutive years, as a multiple of the first year's."""
        carried = _PART_CARRIED * lead * fading_sum(len(years) - 1, _KEPT)
        return np.exp(self.change(years, income) + carried) * population / population[0]
