"""What a study takes from the fit behind its parameters: intervals, trade-offs and objective."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from model.notes import Note
from studies.fitting.problem import Problem
from studies.fitting.setup import FitPlan
from studies.result_folder import ResultFolder
from studies.sensitivity.factors import Range
from studies.tables import CELL
from targets.history import CellKey

Pair = tuple[str, str, float]
"""Two parameters, and the correlation of their estimates."""

_COLUMNS = {
    "parameters.csv": (["parameter", "tied_to"], ["lower", "upper", "prior", "prior_sd"]),
    "tradeoffs.csv": (["parameter", "other"], ["correlation"]),
    "summary.csv": ([], ["objective"]),
}
FILES = tuple(_COLUMNS)
_NOT_REPEATED = {"steo": "--steo", "outlook": "--outlook", "targets": "own targets"}
_SAME_WITHIN = 1e-4


@dataclass(frozen=True)
class FitFindings:
    options: Mapping[str, Any] = field(default_factory=dict)
    """As its `run.json` holds them."""
    intervals: Mapping[CellKey, Mapping[str, Range]] = field(default_factory=dict)
    priors: Mapping[CellKey, Mapping[str, tuple[float, float]]] = field(default_factory=dict)
    """The centre and the spread."""
    pairs: Mapping[CellKey, Sequence[Pair]] = field(default_factory=dict)
    objectives: Mapping[CellKey, float] = field(default_factory=dict)
    notes: Sequence[str] = ()

    @classmethod
    def read(cls, folder: ResultFolder) -> Self:
        tables = (folder.table(name, [*CELL, *a], b) for name, (a, b) in _COLUMNS.items())
        return cls.of(folder.options, *tables)

    @classmethod
    def of(
        cls,
        options: Mapping[str, Any],
        estimates: pd.DataFrame,
        trade_offs: pd.DataFrame,
        summary: pd.DataFrame,
    ) -> Self:
        intervals: dict[CellKey, dict[str, Range]] = {}
        priors: dict[CellKey, dict[str, tuple[float, float]]] = {}
        pairs: dict[CellKey, list[Pair]] = {}
        for row in estimates.to_dict("records"):
            key, name = (row["region"], row["industry"]), row["parameter"]
            if row["lower"] < row["upper"]:
                intervals.setdefault(key, {})[name] = (row["lower"], row["upper"])
            if row["prior_sd"] > 0:
                priors.setdefault(key, {})[name] = (row["prior"], row["prior_sd"])
            if row["tied_to"]:
                pairs.setdefault(key, []).append((row["tied_to"], name, 1.0))
        for region, industry, one, other, correlation in trade_offs.itertuples(index=False):
            pairs.setdefault((region, industry), []).append((one, other, correlation))
        keys = zip(summary["region"], summary["industry"], strict=True)
        objectives = dict(zip(keys, summary["objective"], strict=True))
        return cls(options, intervals, priors, pairs, objectives)

    def correlated(self, key: CellKey, names: Collection[str]) -> list[Pair]:
        pairs = (pair for pair in self.pairs.get(key, ()) if pair[0] in names and pair[1] in names)
        return sorted(pairs, key=lambda pair: -abs(pair[2]))

    def as_fitted(self, plan: FitPlan, key: CellKey) -> FitPlan:
        """With the fit's `--elasticity` and, in this cell, its pooled priors."""
        if (elasticity := self.options.get("elasticity")) is not None and not plan.model.slow:
            plan = replace(plan, study=plan.study.with_elasticity(elasticity))
        if not self.options.get("pool"):
            return plan
        table = plan.model_for(key[1]).parameters
        pooled = {
            name: replace(table[name].assumption(key[1]).prior, centre=centre, spread=spread)
            for name, (centre, spread) in self.priors.get(key, {}).items()
            if name in table
        }
        return replace(plan, pooled=lambda key: pooled)

    def notes_on_objective(self, key: CellKey, problem: Problem) -> Iterator[Note]:
        if (fitted := self.objectives.get(key)) is None:
            return
        if left_out := [words for name, words in _NOT_REPEATED.items() if self.options.get(name)]:
            why = f"it leaves out that fit's {' and '.join(left_out)}"
        elif problem.model.slow or math.isclose(
            0.5 * sum(problem.residuals_at(problem.values) ** 2), fitted, rel_tol=_SAME_WITHIN
        ):
            return
        else:
            why = "the data, the study, the model or the release differ"
        yield Note(f"The objective is not that of the fit behind --params: {why}.")
