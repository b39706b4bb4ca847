"""Output as income grows, after APERC's annex: industry leads early growth, and then gives way.

`income` is the log of GDP a head over `REFERENCE_INCOME`.
"""

from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, Integers
from model.rules.trends import fading_sum, median_slope

REFERENCE_INCOME = 30_000.0
"""U.S. dollars of 2017 at purchasing power parity."""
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
