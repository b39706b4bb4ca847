"""Intervals around projections, for the errors of the parameters, the model and output."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtrit

from model.arrays import GROUP_INDEX, Floats, Integers, ratio
from model.cell import Cell
from model.errors import CalibError
from model.interface import Model
from model.notes import Note, name_cells
from model.vocabulary import FUELS, RESULT_FUELS
from studies.evidence.history import SMALLEST_TOTAL_NOISE
from studies.fitting.diagnostics import covariance_at
from studies.fitting.problem import Problem
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.solver import solve
from studies.fitting.years import TooLittleHistory
from studies.projection.plan import Projection
from studies.tables import CELL, stack
from targets.history import CellKey, History
from targets.selection import describe_cells

SERIES = (*FUELS, "total")
FAN_SERIES = (*RESULT_FUELS, "total")
MOST_DEGREES_OF_FREEDOM = 6  # however long the history, errors have heavy tails
_SHARE_DRIFT = 0.0006  # a year: the least error of any fuel, as a part of total energy
_LARGEST_LOG_WIDTH = 100  # more would overflow
_MOST_NAMED = 3
_VERY_WIDE = 10  # times the projection
_FAN_COLUMNS = [*CELL, "fuel", "year", "value", "lower", "upper", "lower_50", "upper_50"]

Forecaster = Callable[[Cell], Floats]
"""From a cell to TBtu by year and fuel."""


def from_model(model: Model, values: Floats) -> Forecaster:
    return lambda cell: cell.split_by_fuel(model.run(values, cell))


def with_total(by_fuel: Floats) -> Floats:
    """Extend the last axis from the fuels to `SERIES`."""
    return np.concatenate([by_fuel, by_fuel.sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class OneStepForecasts:
    """From each year of a cell's history to the next, with what was then observed."""

    steps: Sequence[Cell]
    observed: Floats
    """By step and series."""

    @classmethod
    def of(cls, history: History, years: Integers, breaks: Collection[int]) -> "OneStepForecasts":
        """The step into a break is a change of definition, and no error of the model."""
        pairs = [pair for pair in itertools.pairwise(years.tolist()) if pair[1] not in breaks]
        observed = history.use_in(np.array([year for _, year in pairs]))
        return cls([history.cell(*pair) for pair in pairs], with_total(observed))

    def yearly_error(self, forecast: Forecaster) -> Floats:
        """By series, the standard deviation of the log error a year ahead."""
        predicted = with_total(np.array([forecast(step)[-1] for step in self.steps]))
        lengths = np.array([[len(step.years) - 1] for step in self.steps])
        measurable = (predicted > 0) & (self.observed > 0)
        errors = np.log(np.where(measurable, ratio(self.observed, predicted, otherwise=1.0), 1.0))
        squares = (errors**2 / lengths).sum(axis=0)
        size = np.sqrt(ratio(squares, measurable.sum(axis=0, dtype=float), otherwise=np.nan))
        # Small past errors are weak evidence, so a fuel's is at least the median of larger fuels'.
        use, own = self.observed[-1, :-1], size[:-1].copy()
        for fuel in np.flatnonzero(use):
            if len(larger := own[(use >= use[fuel]) & ~np.isnan(own)]):
                size[fuel] = np.fmax(own[fuel], np.median(larger))
        return np.maximum(np.nan_to_num(size, nan=np.nanmax(size)), SMALLEST_TOTAL_NOISE)


@dataclass(frozen=True, eq=False)
class ForecastError:
    """Standard deviations of the log of a projection, by year and series."""

    of_model: Floats
    of_parameters: Floats
    degrees_of_freedom: int
    """Of the model error, whose size is itself estimated from a few years."""

    @classmethod
    def of(
        cls, past: OneStepForecasts, forecast: Forecaster, cell: Cell, of_parameters: Floats | None
    ) -> "ForecastError":
        """Model errors add up from year to year, as in a random walk."""
        of_model = np.outer(np.sqrt(cell.years - cell.years[0]), past.yearly_error(forecast))
        of_parameters = np.zeros_like(of_model) if of_parameters is None else of_parameters
        return cls(of_model, of_parameters, min(len(past.steps), MOST_DEGREES_OF_FREEDOM))

    def bounds(self, predicted: Floats, level: float) -> tuple[Floats, Floats]:
        """The ends of the central interval around a projection, all by year and series."""
        tail = (1 + level) / 2
        model = stdtrit(self.degrees_of_freedom, tail) * self.of_model
        width = np.minimum(np.hypot(model, ndtri(tail) * self.of_parameters), _LARGEST_LOG_WIDTH)
        # A small fuel may start or stop, which no relative error covers.
        drift = ndtri(tail) * _SHARE_DRIFT * np.arange(len(predicted))[:, None] * predicted[:, -1:]
        lower = np.minimum(predicted * np.exp(-width), np.maximum(predicted - drift, 0))
        upper = np.maximum(predicted * np.exp(width), predicted + drift)
        return lower, np.minimum(upper, upper[:, -1:])  # none above the total


def error_from_output(forecast: Forecaster, cell: Cell, log_deviation: Floats) -> Floats:
    """By year and series: half the log gap between runs with output a deviation up and down."""
    if not log_deviation.any():
        return np.zeros((len(cell.years), len(SERIES)))
    moved = (replace(cell, output=cell.output * np.exp(sign * log_deviation)) for sign in (1, -1))
    high, low = (with_total(forecast(each)) for each in moved)
    return np.abs(np.log(ratio(high, low, otherwise=1.0))) / 2


def parameter_error(problem: Problem, values: Floats, covariance: Floats, cell: Cell) -> Floats:
    """By year and series, the log standard deviation that uncertain unknowns give a run."""
    use = with_total(problem.model.run(values, cell))
    slopes = with_total(problem.model.jacobian(values, problem.directions, cell))
    relative = ratio(slopes, use, otherwise=0.0)
    by_group = np.sqrt(np.einsum("iyg,ij,jyg->yg", relative, covariance, relative))
    return by_group[:, [*GROUP_INDEX, -1]]


def fan_table(projections: Sequence[Projection], plan: FitPlan) -> tuple[pd.DataFrame, list[str]]:
    """The 90% and 50% bounds of each fuel and the total, with notes on their limits."""
    parts, failures, broken = [], {}, []
    for projection in projections:
        try:
            setup = _fit_setup(projection, plan)
            parts.append(_fan(projection, setup))
            broken += [setup.history.key] if setup.shifts else []
        except CalibError as reason:
            failures[projection.history.key] = str(reason)
    table = stack(parts) if parts else pd.DataFrame(columns=_FAN_COLUMNS)
    return table, [
        *describe_cells("No intervals", failures),
        *_too_wide(table),
        *_on_breaks(broken),
    ]


def _on_breaks(cells: Sequence[CellKey]) -> Iterator[Note]:
    if cells:
        text = (
            "The bounds are for energy as it was counted in the base year. They do not allow for "
            "another break in the statistics, after which published figures often fall outside them"
        )
        where = name_cells(cells, most=_MOST_NAMED)
        kind = "Future breaks"
        yield Note(f"{text}. There were breaks in {where}.", kind, cells=cells, body=f"{text}.")


def _too_wide(table: pd.DataFrame) -> Iterator[Note]:
    wide = table[(table["fuel"] == "total") & (table["upper"] > _VERY_WIDE * table["value"])]
    for region, industry, year in wide.drop_duplicates(CELL)[[*CELL, "year"]].to_numpy():
        text = (
            f"From {year} the upper bound is over {_VERY_WIDE} times the projection. The "
            "bounds grow with the year-to-year changes in the cell's history. If one was a change "
            "in reporting, list its year under `breaks` in a study."
        )
        yield Note(text, "Very wide intervals").for_cell(region, industry)


def _fit_setup(projection: Projection, plan: FitPlan) -> CellSetup:
    """The history up to the base year, or all of it for a projection from its first years."""
    try:
        return replace(plan, to_year=int(projection.cell.years[0])).set_up(projection.history)
    except TooLittleHistory:
        return plan.set_up(projection.history)


def _fan(projection: Projection, setup: CellSetup) -> dict[str, Any]:
    problem, cell, values = setup.problem, projection.cell, projection.values
    # Values that are not the best fit are also uncertain by their distance from it.
    best = solve(problem, starts=1, seed=0).x
    distance = problem.start - best
    covariance = covariance_at(problem, best) + np.outer(distance, distance)
    error = ForecastError.of(
        OneStepForecasts.of(setup.history, setup.years, setup.shifts),
        from_model(problem.model, values),
        cell,
        np.hypot(parameter_error(problem, values, covariance, cell), _from_output(projection)),
    )
    use = with_total(projection.outcome.by_fuel)
    # Hydrogen has no history, and takes the errors of the total.
    columns = [*range(len(SERIES)), -1]
    error = replace(
        error, of_model=error.of_model[:, columns], of_parameters=error.of_parameters[:, columns]
    )
    used = use.any(axis=0)
    numbers = (use, *error.bounds(use, 0.9), *error.bounds(use, 0.5))
    return {
        "region": cell.region,
        "industry": cell.industry,
        "fuel": np.repeat(np.array(FAN_SERIES)[used], len(cell.years)),
        "year": np.tile(cell.years, used.sum()),
        **{
            name: each.T[used].ravel() for name, each in zip(_FAN_COLUMNS[4:], numbers, strict=True)
        },
    }


def _from_output(projection: Projection) -> Floats:
    def forecast(cell: Cell) -> Floats:
        return projection.with_cell(cell).outcome.use

    return error_from_output(forecast, projection.cell, projection.drivers.output_error)
