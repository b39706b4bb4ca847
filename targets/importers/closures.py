"""Find the year from which a plant list records closures.

Lists are mostly made of the plants that stand when the listing begins. Those that closed earlier
are absent, and their years would show a fleet that never retires.
"""

import numpy as np
import pandas as pd

LARGEST_RATE_BEFORE = 0.2
"""Of the rate at which plants close afterwards."""
SIGNIFICANCE = 0.001


def recorded_from(plants: pd.DataFrame, years: range) -> int | None:
    """The earliest year before which plants old enough to close hardly ever did, if there is one.

    `plants` has `start` and `end`, either of which may be NaN.
    """
    from scipy.stats import binom

    start, end = plants["start"].to_numpy(), plants["end"].to_numpy()
    ages = (end - start)[~np.isnan(end - start)]
    # A young fleet has no closures for a good reason, so only the old plants are looked at.
    old_from = start + (np.quantile(ages, 0.25) if len(ages) else 1)
    grid = np.array(years)[:, None]
    at_risk = ~(grid < old_from) & ~(grid > end)
    standing, closed = at_risk.sum(axis=1), (at_risk & (grid == end)).sum(axis=1)
    found, span = None, len(years)
    while span > 1:
        # Each split: the plant-years and closures before it, and then of the whole span.
        exposure, count = np.cumsum(standing[:span]), np.cumsum(closed[:span])
        share = exposure[:-1] / max(exposure[-1], 1)
        chance = binom.cdf(count[:-1], count[-1], share)
        is_step = count[:-1] * (1 - share) <= LARGEST_RATE_BEFORE * (count[-1] - count[:-1]) * share
        chance = np.where(is_step & (closed[1:span] > 0), chance, 1.0)
        if chance.min() >= SIGNIFICANCE:
            break
        span = int(chance.argmin()) + 1
        found = years[span]
    return found
