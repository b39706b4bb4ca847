"""`python -m studies.learnt [MODEL...]` rebuilds the tables learnt from the shipped data."""

import sys
from collections.abc import Iterable

import numpy as np
import pandas as pd

from model.interface import Model
from model.registry import WIM
from model.sectors import BUILT_IN, model_for
from model.vocabulary import MEMBERS
from studies.config import Study
from studies.fitting.pooling import pool_priors
from studies.fitting.setup import FitPlan, table_file
from studies.parallel.engine import Engine
from studies.projection import learning
from targets.builtin import read_builtin
from targets.history import History, cell_histories

FIRST_YEAR = 1995
"""Before it the countries have too little history to learn from."""

_ANOTHER_COUNTRY = ""


def learn_priors(histories: Iterable[History], through: int, model: Model = WIM) -> pd.DataFrame:
    """The centres for each member that runs on the model, from nothing later than a year."""
    members = [member for member in MEMBERS if model_for(member) is model]
    assumed = {name: model.parameters[name].assumption(members[0]) for name in model.learnt}
    # With a bound at zero, noise alone would make the mean elasticity negative.
    open_bounds = {name: {"bounds": (-2, 2)} for name in assumed if assumed[name].bounds[1] == 0}
    # The WIM's one table also serves `as_release`, so it is learnt by the method of that release.
    fit = {"priors": "assumed", "as_release": "0.2" if model is WIM else None}
    study = Study.model_validate({"fit": fit, "parameters": open_bounds})
    with Engine() as engine:
        known = [history.until(through) for history in histories if history.industry in members]
        pooled = pool_priors(FitPlan(WIM, study), known, engine)
    assert pooled is not None
    trends = [name for name in model.learnt if name.partition("[")[0] in model.share_trends]
    rows = []
    for member in members:
        priors = {name: model.parameters[name].assumption(member).prior for name in model.learnt}
        priors |= pooled((_ANOTHER_COUNTRY, member))
        centres = pd.Series({name: priors[name].centre for name in model.learnt})
        # Shares are normalised, so history says nothing of the trends' mean: it is set to zero.
        centres[trends] = (1 + centres[trends]) / (1 + centres[trends].mean()) - 1
        rows.append([through, member, *np.round(centres, 4) + 0.0])
    return pd.DataFrame(rows, columns=["through", "industry", *model.learnt])


def rebuild_priors(model: Model) -> None:
    """One set of rows for each last year, so that a hindcast can keep to its origin."""
    histories = cell_histories(read_builtin("countries", sectors=True)).values()
    last_year = max(int(history.years[-1]) for history in histories)
    tables = [learn_priors(histories, year, model) for year in range(FIRST_YEAR, last_year + 1)]
    pd.concat(tables).to_csv(table_file(model), index=False, lineterminator="\n")


if __name__ == "__main__":
    if not (named := sys.argv[1:]):
        learning.rebuild()
    models = {model.name: model for model in BUILT_IN if model.learnt}
    for name in named or models:
        rebuild_priors(models[name])
