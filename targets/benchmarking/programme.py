"""The linear programme: the table that meets the limits and is nearest to the pro-rata one.

Its unknowns are the relative changes from pro rata. All costs are zero where there is no change,
and one is positive everywhere else, so pro rata is the only optimum whenever it is feasible.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from model.arrays import Floats
from model.errors import CalibError
from targets.benchmarking.constraints import TOLERANCE, Limit

_INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
_ADVICE = "Look for figures or weights of very unlike sizes, or limits that are only just met."

Terms = Iterable[tuple[float, Any]]
"""Coefficients, each with its variable."""

# What each kind of departure costs, beside the others.
SHARE_COST, GROWTH_COST, LEVEL_COST, UNEVEN_COST = 1.0, 1.0, 0.1, 1e-4

Pieces = Sequence[tuple[float | None, float]]
"""The width and slope of each piece of a convex cost."""

# An absolute value would load a whole correction on one row. A square spreads it.
_KNOTS = (0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
SQUARE: Pieces = (*((b - a, a + b) for a, b in pairwise(_KNOTS)), (None, 4.0))
ABSOLUTE: Pieces = ((None, 1.0),)

# These keep the costs of the smallest rows above the solver's tolerance.
_MEAN_SIZE, _LEAST_SIZE = 1000.0, 1.0

MOST_NAMED = 20
_SLACK = TOLERANCE / 4  # so that a limit that is only just met gets no dual price


def nearest_table(table: pd.DataFrame, weights: Floats, limits: Sequence[Limit]) -> Floats | None:
    """The value of each row, or None if the limits conflict."""
    programme = _Programme(table, weights, limits)
    # The small programme settles the usual cases: pro rata is feasible, or nothing is.
    programme.penalise_levels(ABSOLUTE)
    values = programme.solve()
    if values is None or np.array_equal(values, programme.pro_rata, equal_nan=True):
        return values

    programme = _Programme(table, weights, limits)
    programme.penalise_levels(SQUARE)
    programme.penalise_shares()
    programme.penalise_growth()
    programme.penalise_uneven_changes()
    if (values := programme.solve()) is None:
        raise CalibError(f"HiGHS missed limits that it had already met. {_ADVICE}")
    return values


class _Programme:
    def __init__(self, table: pd.DataFrame, weights: Floats, limits: Sequence[Limit]) -> None:
        self.pro_rata = table["pro_rata"].to_numpy()
        self.free = table[table["pro_rata"] > 0]
        sizes = np.maximum(_MEAN_SIZE * self.pro_rata / self.free["pro_rata"].mean(), _LEAST_SIZE)
        self.sizes: list[float] = sizes.tolist()
        self.penalties: list[float] = (sizes * weights).tolist()
        self.weights: list[float] = weights.tolist()

        self.model = model = pyo.ConcreteModel()
        model.change = pyo.Var(self.free.index.tolist(), bounds=(-1, None))
        model.means = pyo.VarList()
        model.pieces = pyo.VarList(domain=pyo.NonNegativeReals)
        model.rows = pyo.ConstraintList()
        self.change = model.change
        self.costs: list[tuple[float, Any]] = []
        self.limits = limits
        for limit in limits:
            self._require(limit)

    def _require(self, limit: Limit) -> None:
        if not len(limit.rows):
            return
        amounts = self.pro_rata[limit.rows]
        total = float(amounts.sum())
        lower, upper = limit.lower - total, limit.upper - total
        if limit.holds(self.pro_rata):  # rounding alone must not move a benchmarked table
            lower, upper = min(lower, 0), max(upper, 0)
        unit = min(total, 1.0)
        changes = (self.change[row] for row in limit.rows.tolist())
        moved = linear(zip((amounts / unit).tolist(), changes, strict=True))
        self.model.rows.add((lower / unit, moved, upper / unit))

    def penalise_levels(self, pieces: Pieces) -> None:
        for row in self.change:
            self._penalise([(1, self.change[row])], LEVEL_COST * self.penalties[row], pieces)

    def penalise_shares(self) -> None:
        """A fuel keeps its share if it changes as its industry's total does."""
        for rows in self._rows_by("industry", "year"):
            shares = (self.pro_rata[rows] / self.pro_rata[rows].sum()).tolist()
            overall = self.model.means.add()
            parts = [(share, self.change[row]) for share, row in zip(shares, rows, strict=True)]
            self.model.rows.add(linear([*parts, (-1, overall)]) == 0)
            for row in rows:
                departure = [(1, self.change[row]), (-1, overall)]
                self._penalise(departure, SHARE_COST * self.penalties[row], SQUARE)

    def penalise_growth(self) -> None:
        """A series keeps its growth if it changes as it does in the year before (Denton's rule)."""
        years = self.free["year"].to_dict()
        for rows in self._rows_by("industry", "fuel", "use"):
            for earlier, row in pairwise(rows):
                penalty = min(self.penalties[earlier], self.penalties[row])
                penalty /= years[row] - years[earlier]
                departure = [(1, self.change[row]), (-1, self.change[earlier])]
                self._penalise(departure, GROWTH_COST * penalty, SQUARE)

    def penalise_uneven_changes(self) -> None:
        """Break ties: where the pieces cost the same, a fuel's users share a correction evenly."""
        missed = (limit for limit in self.limits if not limit.holds(self.pro_rata))
        forced = {row for limit in missed for row in limit.rows.tolist()}
        for rows in self._rows_by("group", "year"):
            common = self.model.means.add()
            for row in sorted(set(rows) - forced):
                departure = [(self.weights[row], self.change[row]), (-1, common)]
                self._penalise(departure, UNEVEN_COST * self.sizes[row], ABSOLUTE)

    def _rows_by(self, *columns: str) -> list[list[int]]:
        return [rows.tolist() for rows in self.free.groupby(list(columns)).groups.values()]

    def _penalise(self, departure: Terms, penalty: float, pieces: Pieces) -> None:
        """Split a departure into pieces above and below zero, each with its cost."""
        terms = list(departure)
        for sign in (1, -1):
            for width, slope in pieces:
                piece = self.model.pieces.add()
                piece.setub(width)
                terms.append((sign, piece))
                self.costs.append((penalty * slope, piece))
        self.model.rows.add(linear(terms) == 0)

    def solve(self) -> Floats | None:
        values = self.pro_rata.copy()
        if not self.free.empty:
            self.model.cost = pyo.Objective(expr=linear(self.costs))
            if solve(self.model) is None:
                return None
            changes = np.array([change.value for change in self.change.values()])
            values[self.free.index] *= np.maximum(1 + changes, 0)
        if not np.array_equal(values, self.pro_rata, equal_nan=True):
            for limit in self.limits:  # a locked value stays to the last digit
                if len(limit.rows) == 1:
                    values[limit.rows] = np.clip(values[limit.rows], limit.lower, limit.upper)
        return values if all(limit.holds(values) for limit in self.limits) else None


def explain_conflicts(region: str, limits: Sequence[Limit], ceiling: float) -> list[str]:
    """One message for each set of limits that conflict, by year. No sum can reach `ceiling`."""
    capped = {limit.capped(ceiling): limit for limit in limits}
    violations = {
        capped[limit]: violation + max(capped[limit].lower - ceiling, 0)
        for limit, violation in _least_violations(list(capped)).items()
    }
    messages = []
    for linked in _linked_sets(list(violations)):
        names = list(dict.fromkeys(limit.name for limit in linked))
        if len(names) > MOST_NAMED:
            names[MOST_NAMED:] = [f"and {len(names) - MOST_NAMED} more"]
        size = sum(violations[limit] for limit in linked)
        messages.append(
            f"{region} {linked[0].year}: a conflict of {size:,.6g} TBtu. These cannot all hold "
            f"while zeros stay zero and nothing is negative: {'; '.join(names)}."
        )
    return messages or [
        f"{region}: the constraints conflict by about {TOLERANCE:g} TBtu. Leave out a total that "
        "the others imply, or give them more digits."
    ]


def _least_violations(limits: Sequence[Limit]) -> dict[Limit, float]:
    """The limits in conflict, each with the TBtu by which it must be relaxed.

    This programme minimises the sum of the violations. The limits in conflict have a dual price.
    """
    model = pyo.ConcreteModel()
    rows = sorted({row for limit in limits for row in limit.rows.tolist()})
    model.use = pyo.Var(rows, domain=pyo.NonNegativeReals)
    model.short = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)
    model.over = pyo.Var(range(len(limits)), domain=pyo.NonNegativeReals)
    model.limits = pyo.ConstraintList()
    for at, limit in enumerate(limits):
        terms = [(1, model.use[row]) for row in limit.rows.tolist()]
        total = linear([*terms, (1, model.short[at]), (-1, model.over[at])])
        model.limits.add((limit.lower - _SLACK, total, limit.upper + _SLACK))
    model.violation = pyo.Objective(
        expr=pyo.quicksum([*model.short.values(), *model.over.values()])
    )
    if (solution := solve(model)) is None:  # though every limit can be relaxed
        raise CalibError(f"HiGHS could not tell which limits conflict. {_ADVICE}")
    duals = solution.get_duals()
    return {
        limit: model.short[at].value + model.over[at].value + _SLACK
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


def linear(terms: Terms) -> Any:
    """Several times faster to build than `sum(a * x for a, x in terms)`."""
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def solve(model: Any) -> Any | None:
    """Load the optimum into the model and return its loader; None if the model is infeasible."""
    solver = Highs()
    results = solver.solve(
        model,
        load_solutions=False,  # loading raises if there is no solution
        raise_exception_on_nonoptimal_result=False,
        solver_options={"output_flag": False},
    )
    # Pyomo does not look at the status with which HiGHS refuses rows, and solves what is left.
    if solver._solver_model.getNumRow() != model.nconstraints():
        raise CalibError(f"HiGHS refused some of the constraints. {_ADVICE}")
    if results.termination_condition in _INFEASIBLE:
        return None
    if results.termination_condition != TerminationCondition.convergenceCriteriaSatisfied:
        raise CalibError(f"HiGHS did not finish: {results.termination_condition.name}. {_ADVICE}")
    results.solution_loader.load_vars()
    return results.solution_loader
