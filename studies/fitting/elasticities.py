"""The price elasticities of demand that a fit implies, with their intervals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from studies.config.study import LONG_RUN
from studies.evidence.elasticities import QUANTITIES, PriceResponse
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import HALF_WIDTH
from studies.fitting.setup import FitPlan
from studies.tables import CELL, stack

HORIZONS = (1, LONG_RUN)
_COLUMNS = [*CELL, "fuel", "price", "years", "elasticity", "sd", "lower", "upper"]


def elasticity_table(fits: Sequence[CellFit], plan: FitPlan) -> pd.DataFrame:
    """Empty for a slow model, whose response `calib sensitivity` measures."""
    if plan.model.slow or not fits:
        return pd.DataFrame(columns=_COLUMNS)
    return stack([_columns(fit, plan) for fit in fits])


def _columns(fit: CellFit, plan: FitPlan) -> dict[str, Any]:
    projection = plan.projection(fit.setup.history, LONG_RUN)
    response, values = PriceResponse(projection), fit.values
    used = np.flatnonzero([True, *projection.cell.base_group_use])
    with np.errstate(all="ignore"):  # a run that overflows gives empty values
        value, slopes = response.with_slopes(values, fit.setup.problem.directions)
        value, slopes = (each[..., HORIZONS, :][..., used] for each in (value, slopes))
        variance = np.einsum("piyq,ij,pjyq->pyq", slopes, fit.covariance, slopes)
    sd = np.sqrt(np.maximum(variance, 0)) * (np.nan if fit.solution.unconverged else 1)
    fuel, price, years = np.meshgrid(
        np.array(QUANTITIES)[used], response.prices, HORIZONS, indexing="ij"
    )
    numbers = (value, sd, value - HALF_WIDTH * sd, value + HALF_WIDTH * sd)
    columns = (fuel, price, years, *(each.transpose(2, 0, 1) for each in numbers))
    return dict(zip(_COLUMNS, [*fit.setup.history.key, *map(np.ravel, columns)], strict=True))
