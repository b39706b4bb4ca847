"""The ways of forecasting that a hindcast compares."""

from functools import partial

import numpy as np

from model.arrays import Floats
from model.cell import Cell
from studies.fitting.cellfit import CellFit
from studies.intervals import Forecaster, from_model

CALIBRATED = "calibrated"
FROZEN = "frozen_intensity"
APERC_METHOD = "aperc"


def baselines(fit: CellFit) -> dict[str, Forecaster]:
    """The methods that need no calibration. They see only the history that the fit saw."""
    problem = fit.setup.problem
    years = fit.setup.years
    growth = np.polyfit(years - years[0], np.log(fit.setup.history.intensity_in(years)), 1)[0]
    at_priors = np.clip(problem.centre, problem.lower, problem.upper)
    return {
        "defaults": from_model(problem.model, problem.values),
        "priors": from_model(problem.model, problem.full_values(at_priors)),
        FROZEN: partial(_intensity_trend, growth=0.0),
        "flat_consumption": lambda cell: np.outer(np.ones(len(cell.years)), cell.base_use),
        "intensity_trend": partial(_intensity_trend, growth=float(growth)),
    }


def _intensity_trend(cell: Cell, *, growth: float) -> Floats:
    intensity = np.exp(growth * (cell.years - cell.years[0]))
    return np.outer(intensity * cell.output / cell.output[0], cell.base_use)
