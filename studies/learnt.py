"""`python -m studies.learnt` rebuilds every table that is learnt from the shipped data."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from model.registry import WIM
from model.vocabulary import GROUPS, INDUSTRIES, SWITCHING_GROUPS
from studies.config import Study
from studies.fitting.pooling import pool_priors
from studies.fitting.setup import TABLE_FILE, FitPlan
from studies.parallel.engine import Engine
from studies.projection import learning
from targets.builtin import read_builtin
from targets.history import History, cell_histories

FIRST_YEAR = 1995
"""Before it the countries have too little history to learn from."""

_ELASTICITIES = ("TPCRemElas", "TPCAddElas", *(f"FuelElas[{g},{g}]" for g in SWITCHING_GROUPS))
_TRENDS = tuple(f"RFsNGr[{group}]" for group in GROUPS)
_ANOTHER_COUNTRY = ""


def learn_priors(histories: Iterable[History], through: int) -> pd.DataFrame:
    """The centres for each industry, from nothing later than a year."""
    # With a bound at zero, noise alone would make the mean elasticity negative.
    open_bounds = {name: {"bounds": (-2, 2)} for name in _ELASTICITIES}
    study = Study.model_validate({"fit": {"priors": "assumed"}, "parameters": open_bounds})
    with Engine() as engine:
        known = [history.until(through) for history in histories]
        pooled = pool_priors(FitPlan(WIM, study), known, engine)
    assert pooled is not None
    rows = []
    for industry in INDUSTRIES:
        priors = pooled((_ANOTHER_COUNTRY, industry))
        # Shares are normalised, so history says nothing of the trends' mean: it is set to zero.
        growth = 1 + np.array([priors[name].centre for name in _TRENDS])
        centres = [*(priors[name].centre for name in _ELASTICITIES), *growth / growth.mean() - 1]
        rows.append([through, industry, *np.round(centres, 4) + 0.0])
    return pd.DataFrame(rows, columns=["through", "industry", *_ELASTICITIES, *_TRENDS])


def rebuild_priors() -> None:
    """One set of rows for each last year, so that a hindcast can keep to its origin."""
    histories = cell_histories(read_builtin("countries")).values()
    last_year = max(int(history.years[-1]) for history in histories)
    tables = [learn_priors(histories, year) for year in range(FIRST_YEAR, last_year + 1)]
    pd.concat(tables).to_csv(TABLE_FILE, index=False, lineterminator="\n")


if __name__ == "__main__":
    learning.rebuild()
    rebuild_priors()
