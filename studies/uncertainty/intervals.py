"""Intervals around a projection, from what was known in its base year."""

import itertools
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from model.arrays import GROUP_INDEX, Floats, Integers, ratio
from model.cell import Cell
from model.interface import Model
from model.vocabulary import FUELS
from studies.evidence.history import SMALLEST_TOTAL_NOISE
from studies.fitting.problem import Problem
from targets.history import History

SERIES = (*FUELS, "total")
MOST_DEGREES_OF_FREEDOM = 6  # however long the record, errors have heavy tails
_SHARE_DRIFT = 0.0006  # a year: the least doubt in any fuel, as a part of total energy
_WIDEST = 100  # in logs; more would overflow

Forecaster = Callable[[Cell], Floats]
"""From a cell to TBtu by year and fuel."""


def from_model(model: Model, values: Floats) -> Forecaster:
    return lambda cell: cell.split_by_fuel(model.run(values, cell))


def with_total(by_fuel: Floats) -> Floats:
    """Extend the last axis from the fuels to `SERIES`."""
    return np.concatenate([by_fuel, by_fuel.sum(axis=-1, keepdims=True)], axis=-1)


@dataclass(frozen=True, eq=False)
class TrackRecord:
    """A cell's history, as forecasts from each of its years to the next."""

    steps: Sequence[Cell]
    outcomes: Floats
    """By step and series."""

    @classmethod
    def of(cls, history: History, years: Integers, breaks: Collection[int]) -> "TrackRecord":
        """The step into a break is a change of definition, and no error of the model."""
        pairs = [pair for pair in itertools.pairwise(years.tolist()) if pair[1] not in breaks]
        outcomes = history.use_in(np.array([year for _, year in pairs]))
        return cls([history.cell(*pair) for pair in pairs], with_total(outcomes))

    def yearly_error(self, forecast: Forecaster) -> Floats:
        """By series, the standard deviation of the log error a year ahead."""
        predicted = with_total(np.array([forecast(step)[-1] for step in self.steps]))
        lengths = np.array([[len(step.years) - 1] for step in self.steps])
        measurable = (predicted > 0) & (self.outcomes > 0)
        errors = np.log(np.where(measurable, ratio(self.outcomes, predicted, otherwise=1.0), 1.0))
        squares = (errors**2 / lengths).sum(axis=0)
        size = np.sqrt(ratio(squares, measurable.sum(axis=0, dtype=float), otherwise=np.nan))
        # A calm record is weak evidence: no fuel is taken as steadier than most larger ones.
        use, own = self.outcomes[-1, :-1], size[:-1].copy()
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
        cls, record: TrackRecord, forecast: Forecaster, cell: Cell, of_parameters: Floats | None
    ) -> "ForecastError":
        """Model errors add up from year to year, as in a random walk."""
        of_model = np.outer(np.sqrt(cell.years - cell.years[0]), record.yearly_error(forecast))
        of_parameters = np.zeros_like(of_model) if of_parameters is None else of_parameters
        return cls(of_model, of_parameters, min(len(record.steps), MOST_DEGREES_OF_FREEDOM))

    def bounds(self, predicted: Floats, level: float) -> tuple[Floats, Floats]:
        """The ends of the central interval around a projection, all by year and series."""
        tail = (1 + level) / 2
        model = stdtrit(self.degrees_of_freedom, tail) * self.of_model
        width = np.minimum(np.hypot(model, ndtri(tail) * self.of_parameters), _WIDEST)
        # Small fuels come and go, which no multiple of their size can show.
        reach = ndtri(tail) * _SHARE_DRIFT * np.arange(len(predicted))[:, None] * predicted[:, -1:]
        lower = np.minimum(predicted * np.exp(-width), np.maximum(predicted - reach, 0))
        upper = np.maximum(predicted * np.exp(width), predicted + reach)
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
