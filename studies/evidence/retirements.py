"""The retirement rate against the share of standing capacity that closed."""

from dataclasses import replace

import numpy as np

from model.arrays import Floats
from model.parameters import Prior
from studies.evidence.target import Target
from targets.history import CellKey, Closures, year_ranges

RETIREMENT_RATE = "RetRate"

# Our own assumptions, as parts of the rate.
_SMALLEST_YEARLY_SD = 0.5  # however steady the record
_LONG_RUN_SD = 0.15  # which no number of recent years removes
_FEWEST_CLOSURES = 0.25  # the count used where there was none

_MANY_CLOSURES = 10
_SPREAD_BETWEEN_FLEETS = 0.02  # of the rates of the regions in `un` with ten furnaces or more


class RetirementTarget(Target):
    """Its variance has parts for the number of closures, yearly variation and the long run."""

    name = "retirements"

    def __init__(self, key: CellKey, closures: Closures, assumed_rate: float) -> None:
        rate, yearly = closures.rate, closures.retired / closures.capacity
        # A young fleet may have no closure yet, so the spread scales with the usual rate at least.
        size = max(rate, assumed_rate)
        yearly_sd = max(yearly.std(ddof=1) if len(yearly) > 1 else size, _SMALLEST_YEARLY_SD * size)
        variance = (
            size**2 / max(closures.count, _FEWEST_CLOSURES)
            + yearly_sd**2 / len(yearly)
            + (_LONG_RUN_SD * size) ** 2
        )
        self.inputs = [(key, RETIREMENT_RATE)]
        self.items = [f"share of capacity closed a year, {year_ranges(closures.years)}"]
        self.asked, self.spread = np.array([rate]), np.sqrt([variance])

    def modelled(self, values: Floats) -> Floats:
        return values


class RetirementFloor(RetirementTarget):
    """Closures of whole sites miss the lines replaced in place, so any higher rate meets them."""

    def __init__(self, key: CellKey, closures: Closures, assumed_rate: float) -> None:
        super().__init__(key, closures, assumed_rate)
        years = year_ranges(closures.years)
        self.items = [f"lower bound: share of capacity closed a year as whole sites, {years}"]

    def errors(self, values: Floats) -> Floats:
        return np.minimum(super().errors(values), 0)


def retirement_target(key: CellKey, closures: Closures, assumed_rate: float) -> RetirementTarget:
    kind = RetirementFloor if closures.whole_sites else RetirementTarget
    return kind(key, closures, assumed_rate)


def prior_beside(closures: Closures, prior: Prior) -> Prior:
    """The assumed rate is a U.S. one, so its prior is widened where a cell has many closures."""
    if closures.count < _MANY_CLOSURES or (closures.whole_sites and closures.rate < prior.centre):
        return prior
    return replace(prior, spread=max(prior.spread, _SPREAD_BETWEEN_FLEETS))
