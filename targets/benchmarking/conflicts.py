"""Which limits cannot hold together, and by how much.

A second programme lets every limit give way, and minimises the TBtu by which they do. The limits
with a dual price at its optimum are those in conflict.
"""

from collections.abc import Sequence

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from targets.benchmarking.limits import TOLERANCE, Limit
from targets.benchmarking.solver import linear, solve

MOST_NAMED = 20
_PLAY = TOLERANCE / 4  # so that a limit that is only just met gets no price


def explain_conflicts(region: str, limits: Sequence[Limit], ceiling: float) -> list[str]:
    """One message for each set of limits that conflict, by year. No sum can reach `ceiling`."""
    capped = {limit.capped(ceiling): limit for limit in limits}
    gives = {
        capped[limit]: give + max(capped[limit].lower - ceiling, 0)
        for limit, give in _least_give(list(capped)).items()
    }
    messages = []
    for linked in _linked_sets(list(gives)):
        names = list(dict.fromkeys(limit.name for limit in linked))
        if len(names) > MOST_NAMED:
            names[MOST_NAMED:] = [f"and {len(names) - MOST_NAMED} more"]
        size = sum(gives[limit] for limit in linked)
        messages.append(
            f"{region} {linked[0].year}: a conflict of {size:,.6g} TBtu. These cannot all hold "
            f"while zeros stay zero and nothing is negative: {'; '.join(names)}."
        )
    return messages or [
        f"{region}: the constraints conflict by about {TOLERANCE:g} TBtu. Leave out a total that "
        "the others imply, or give them more digits."
    ]


def _least_give(limits: Sequence[Limit]) -> dict[Limit, float]:
    """The limits in conflict, each with the TBtu by which it gives way."""
    model = pyo.ConcreteModel()
    rows = sorted({row for limit in limits for row in limit.rows.tolist()})
    model.use = pyo.Var(rows, domain=pyo.NonNegativeReals)
    model.short = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)
    model.over = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)
    model.limits = pyo.ConstraintList()
    for at, limit in enumerate(limits):
        terms = [(1, model.use[row]) for row in limit.rows.tolist()]
        total = linear([*terms, (1, model.short[at]), (-1, model.over[at])])
        model.limits.add((limit.lower - _PLAY, total, limit.upper + _PLAY))
    model.give = pyo.Objective(expr=pyo.quicksum([*model.short.values(), *model.over.values()]))
    solution = solve(model)
    assert solution is not None, "every limit can give way"
    duals = solution.get_duals()
    return {
        limit: model.short[at].value + model.over[at].value + _PLAY
        for at, (limit, row) in enumerate(zip(limits, model.limits.values(), strict=True))
        if abs(duals[row]) > TOLERANCE
    }


def _linked_sets(limits: Sequence[Limit]) -> list[list[Limit]]:
    """Limits are linked if they have a row in common."""
    if not limits:
        return []
    rows = np.concatenate([limit.rows for limit in limits])
    starts = np.cumsum([0, *(len(limit.rows) for limit in limits)])
    covers = csr_array((np.ones(len(rows)), rows, starts), (len(limits), rows.max(initial=0) + 1))
    count, labels = connected_components(covers @ covers.T, directed=False)
    sets = [
        [limits[at] for at in np.flatnonzero(labels == label).tolist()] for label in range(count)
    ]
    return sorted(sets, key=lambda linked: linked[0].year)
