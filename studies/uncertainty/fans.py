"""Intervals around projections, for the errors of the parameters, the model and output."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.cell import Cell
from model.errors import CalibError
from model.notes import Note
from studies.fitting.diagnostics import covariance_at
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.solver import solve
from studies.fitting.years import TooLittleHistory
from studies.projection.plan import Projection
from studies.tables import CELL, stack
from studies.uncertainty.intervals import (
    SERIES,
    ForecastError,
    TrackRecord,
    error_from_output,
    from_model,
    parameter_error,
    with_total,
)
from targets.selection import describe_cells

COLUMNS = [*CELL, "fuel", "year", "value", "lower", "upper", "lower_50", "upper_50"]

_WIDEST_OF_USE = 10


def fan_table(projections: Sequence[Projection], plan: FitPlan) -> tuple[pd.DataFrame, list[str]]:
    """The 90% and 50% bounds of each fuel and of the total, and notes on absent or vast ones."""
    parts, failures = [], {}
    for projection in projections:
        try:
            parts.append(_fan(projection, _evidence(projection, plan)))
        except CalibError as reason:
            failures[projection.history.key] = str(reason)
    table = stack(parts) if parts else pd.DataFrame(columns=COLUMNS)
    return table, [*describe_cells("No intervals", failures), *_too_wide(table)]


def _too_wide(table: pd.DataFrame) -> Iterator[Note]:
    wide = table[(table["fuel"] == "total") & (table["upper"] > _WIDEST_OF_USE * table["value"])]
    for region, industry, year in wide.drop_duplicates(CELL)[[*CELL, "year"]].to_numpy():
        text = (
            f"From {year} the upper bound is over {_WIDEST_OF_USE} times the projection, which "
            "says little. The bounds grow with the cell's past swings. If one was a change in "
            "reporting, list its year under `breaks` in a study."
        )
        yield Note(text, "Very wide intervals").for_cell(region, industry)


def _evidence(projection: Projection, plan: FitPlan) -> CellSetup:
    """The history up to the base year, or all of it for a projection from its first years."""
    try:
        return replace(plan, to_year=int(projection.cell.years[0])).set_up(projection.history)
    except TooLittleHistory:
        return plan.set_up(projection.history)


def _fan(projection: Projection, setup: CellSetup) -> dict[str, Any]:
    problem, cell, values = setup.problem, projection.cell, projection.values
    # Values that are not the best fit are in doubt by their distance from it as well.
    best = solve(problem, starts=1, seed=0).x
    distance = problem.start - best
    covariance = covariance_at(problem, best) + np.outer(distance, distance)
    error = ForecastError.of(
        TrackRecord.of(setup.history, setup.years, setup.shifts),
        from_model(problem.model, values),
        cell,
        np.hypot(parameter_error(problem, values, covariance, cell), _from_output(projection)),
    )
    use = with_total(projection.outcome.use)
    used = use.any(axis=0)
    numbers = (use, *error.bounds(use, 0.9), *error.bounds(use, 0.5))
    return {
        "region": cell.region,
        "industry": cell.industry,
        "fuel": np.repeat(np.array(SERIES)[used], len(cell.years)),
        "year": np.tile(cell.years, used.sum()),
        **{name: each.T[used].ravel() for name, each in zip(COLUMNS[4:], numbers, strict=True)},
    }


def _from_output(projection: Projection) -> Floats:
    def forecast(cell: Cell) -> Floats:
        return projection.with_cell(cell).outcome.use

    return error_from_output(forecast, projection.cell, projection.drivers.output_error)
