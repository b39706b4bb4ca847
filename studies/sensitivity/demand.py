"""The price elasticities of demand that the parameters imply, found by moving the prices."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats, sum_by_group
from model.vocabulary import GROUPS
from studies.outlook.projection import Projection
from studies.outlook.shock import PriceShock, priced_groups
from studies.sensitivity.response import with_retries

ALL_PRICES = "all"
_LOG_STEP = 0.01  # large enough to show in the rounded output of an outside model


@dataclass(frozen=True)
class DemandElasticity:
    quantity: str
    price: str
    short_run: float
    """In the first year of a lasting change in the price."""
    long_run: float
    """In the last year of the study."""


def demand_elasticities(projection: Projection) -> Iterator[DemandElasticity]:
    """Of total energy and each group in use, to all prices at once and to each alone."""
    used = np.flatnonzero(projection.cell.base_group_use)
    quantities = ["total", *(GROUPS[g] for g in used)]
    priced = priced_groups(projection.cell)

    def log_demand(groups: list[str], log_step: float) -> Floats:
        shock = PriceShock(dict.fromkeys(groups, 100 * np.expm1(log_step)))
        run = shock.apply(projection).run
        use = sum_by_group(with_retries(lambda sets: run(sets).use, projection.values)[[1, -1]])
        demand = np.column_stack([use.sum(axis=1), use[:, used]])
        return np.log(np.where(demand > 0, demand, np.nan))

    for price, groups in {ALL_PRICES: priced, **{group: [group] for group in priced}}.items():
        slopes = (log_demand(groups, _LOG_STEP) - log_demand(groups, -_LOG_STEP)) / (2 * _LOG_STEP)
        for quantity, (short_run, long_run) in zip(quantities, slopes.T.tolist(), strict=True):
            yield DemandElasticity(quantity, price, short_run, long_run)
