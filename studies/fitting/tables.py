"""Finished fits as the tables that users get."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from model.vocabulary import FUELS
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import Estimate, Verdict, trade_offs
from studies.fitting.problem import Comparison
from studies.tables import CELL, stack
from targets.history import CellKey

_PARAMETER_COLUMNS = [
    *CELL,
    *("parameter", "prior", "prior_sd", "before", "estimate", "sd", "lower", "upper"),
    *("verdict", "tied_to"),
]
_SUMMARY_COLUMNS = [
    *CELL,
    *("first_year", "last_year", "error_before", "error_after", "error_shifted"),
    *("objective", "starts", "starts_agreed"),
]


@dataclass(frozen=True, eq=False, kw_only=True)
class FitTables:
    parameters: pd.DataFrame
    fitted: pd.DataFrame
    summary: pd.DataFrame
    targets: pd.DataFrame
    tradeoffs: pd.DataFrame
    breaks: pd.DataFrame
    skipped: pd.DataFrame
    steo: pd.DataFrame | None
    trials: pd.DataFrame | None


def parameter_table(
    fits: Sequence[CellFit], borrowed: Mapping[CellKey, Sequence[Estimate]]
) -> pd.DataFrame:
    """`borrowed` holds the pooled values of cells that have no history."""
    rows = [row for fit in fits for row in _parameter_rows(fit)]
    for key, estimates in borrowed.items():
        rows += [row for estimate in estimates for row in _estimate_rows(key, estimate)]
    return pd.DataFrame(rows, columns=_PARAMETER_COLUMNS)


def _parameter_rows(fit: CellFit) -> Iterator[dict[str, Any]]:
    key, problem = fit.setup.history.key, fit.setup.problem
    for estimate in fit.estimates:
        for row in _estimate_rows(key, estimate):
            yield row | {"before": problem.values[problem.model.parameters[row["parameter"]].index]}
    for name, value in fit.setup.settled.items():
        fixed = {"parameter": name, "estimate": value, "verdict": str(Verdict.FIXED), "tied_to": ""}
        yield dict(zip(CELL, key, strict=True)) | fixed


def _estimate_rows(key: CellKey, estimate: Estimate) -> Iterator[dict[str, Any]]:
    unknown = estimate.unknown
    for name in unknown.names:
        yield {
            "region": key[0],
            "industry": key[1],
            "parameter": name,
            "prior": unknown.prior.centre,
            "prior_sd": unknown.prior.spread,
            "estimate": estimate.value,
            "sd": estimate.deviation,
            "lower": estimate.lower,
            "upper": estimate.upper,
            "verdict": str(estimate.verdict),
            "tied_to": "" if name == unknown.name else unknown.name,
        }


def fitted_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    if not fits:
        return pd.DataFrame(columns=[*CELL, "fuel", "year", "observed", "fitted", "shift"])
    return stack([_fitted_columns(fit) for fit in fits])


def _fitted_columns(fit: CellFit) -> dict[str, Any]:
    history, cell = fit.setup.history, fit.setup.problem.cell
    observed, fitted = history.use_in(cell.years), cell.split_by_fuel(fit.use)
    used = (observed != 0).any(axis=0)
    return {
        "region": cell.region,
        "industry": cell.industry,
        "fuel": np.repeat(np.array(FUELS)[used], len(cell.years)),
        "year": np.tile(cell.years, used.sum()),
        "observed": observed.T[used].ravel(),
        "fitted": fitted.T[used].ravel(),
        "shift": (cell.split_by_fuel(fit.shifted_use) - fitted).T[used].ravel(),
    }


def summary_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = [
        (
            *fit.setup.history.key,
            *fit.setup.years[[0, -1]].tolist(),
            *(fit.error(use) for use in (fit.use_before, fit.use, fit.shifted_use)),
            *(fit.solution.objective, fit.solution.starts, fit.solution.starts_agreed),
        )
        for fit in fits
    ]
    return pd.DataFrame(rows, columns=_SUMMARY_COLUMNS)


def target_table(fits: Sequence[CellFit], shared: Sequence[Comparison]) -> pd.DataFrame:
    rows = [*(row for fit in fits for row in fit.comparisons), *shared]
    return pd.DataFrame(rows, columns=Comparison._fields)


def trade_off_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = [
        (*fit.setup.history.key, *pair)
        for fit in fits
        for pair in trade_offs(fit.setup.problem.unknowns, fit.covariance)
    ]
    return pd.DataFrame(rows, columns=[*CELL, "parameter", "other", "correlation"])


def break_table(fits: Sequence[CellFit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        history, years = fit.setup.history, fit.setup.years
        for year, source in fit.setup.breaks.items():
            before, after = history.intensity_in(np.array([years[years < year][-1], year]))
            rows.append((*history.key, year, after / before, source))
    return pd.DataFrame(rows, columns=[*CELL, "year", "factor", "source"])
