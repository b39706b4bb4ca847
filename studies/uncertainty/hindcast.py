"""Running a hindcast. A fit sees only `History.until(origin)`, never later years."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from model.arrays import Floats, Integers
from model.cell import Cell
from model.errors import InputError
from model.notes import Note, name_cells
from model.registry import APERC
from model.wim.parameters import LONG_RUN_VALUES
from studies.fitting.cells import CellFit, fit_cells
from studies.fitting.pooling import pool_priors
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.years import FEWEST_YEARS, TooLittleHistory
from studies.parallel.engine import Engine
from studies.projection import Extrapolator
from studies.projection.learning import FIRST_ORIGIN, extrapolator_known_in
from studies.projection.macro import TREND, CannotProject, Methods
from studies.tables import CELL, stack
from studies.uncertainty.intervals import (
    SERIES,
    Forecaster,
    ForecastError,
    OneStepForecasts,
    error_from_output,
    from_model,
    parameter_error,
    with_total,
)
from studies.unknowns import fixed_values
from targets.dataset import Dataset
from targets.history import CellKey, History, cell_histories, year_ranges

CALIBRATED = "calibrated"
FROZEN = "frozen_intensity"
PER_HEAD = "frozen_per_head"
APERC_METHOD = "aperc"
SKIPPED_ORIGINS = "Skipped origins"
_MOST_NAMED = 3


def baselines(fit: CellFit, untuned: Floats, *, per_head: bool = False) -> dict[str, Forecaster]:
    """The methods that need no calibration. They see only the history that the fit saw."""
    problem = fit.setup.problem
    years = fit.setup.years
    growth = np.polyfit(years - years[0], np.log(fit.setup.history.intensity_in(years)), 1)[0]
    at_priors = np.clip(problem.centre, problem.lower, problem.upper)
    return {
        "defaults": from_model(problem.model, untuned),
        "priors": from_model(problem.model, problem.full_values(at_priors)),
        FROZEN: partial(_intensity_trend, growth=0.0),
        **({PER_HEAD: _with_population} if per_head else {}),
        "flat_consumption": lambda cell: np.outer(np.ones(len(cell.years)), cell.base_use),
        "intensity_trend": partial(_intensity_trend, growth=float(growth)),
    }


def _intensity_trend(cell: Cell, *, growth: float) -> Floats:
    intensity = np.exp(growth * (cell.years - cell.years[0]))
    return np.outer(intensity * cell.output / cell.output[0], cell.base_use)


def _with_population(cell: Cell) -> Floats:
    assert cell.population is not None
    return np.outer(cell.population / cell.population[0], cell.base_use)


OriginsLike = int | str | Sequence[int | str]

_FIRST_YEAR = 1000  # a smaller number is a count
_SHORT_FIT = 5  # years


@dataclass(frozen=True)
class Origins:
    """Given years, or else each cell's latest `count` origins that leave a whole horizon."""

    years: tuple[int, ...] = ()
    count: int = 0

    @classmethod
    def parse(cls, given: OriginsLike) -> "Origins":
        text = str(given) if isinstance(given, int | str) else ",".join(map(str, given))
        numbers = [number for item in re.findall(r"[^,\s]+", text) for number in _numbers(item)]
        if len(numbers) == 1 and 0 < numbers[0] < _FIRST_YEAR:
            return cls(count=numbers[0])
        if not numbers or min(numbers) < _FIRST_YEAR:
            raise _refusal(text)
        return cls(years=tuple(sorted(set(numbers))))

    def for_cell(self, history: History, horizon: int) -> list[int]:
        """A cell too short for a whole horizon is forecast from early on, as far as it goes."""
        observed = history.observed_years
        whole = observed[observed <= observed[-1] - horizon]
        if len(whole) < FEWEST_YEARS:
            return list(self.years) or observed[_SHORT_FIT - 1 : -1][: self.count].tolist()
        return list(self.years) or whole[-self.count :].tolist()


def _numbers(item: str) -> range:
    parts = re.fullmatch(r"(\d{1,4})(?:-(\d{4}))?", item)
    if parts and (numbers := range(int(parts[1]), int(parts[2] or parts[1]) + 1)):
        return numbers
    raise _refusal(item)


def _refusal(text: str) -> InputError:
    return InputError(
        f"--origins takes years (2007,2009 or 2005-2009) or how many to use (3), not '{text}'."
    )


LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class _Trial:
    """One cell at one origin."""

    history: History
    """Whole, for the outcomes and the drivers; its output may be a forecast."""
    origin: int
    years: Integers
    """Those that are scored."""
    setups: dict[str, CellSetup]
    """By method."""
    untuned: Floats
    """The model's parameters before the fit."""
    output_error: Floats
    """By year from the origin, the standard deviation of log output; zero if it is given."""
    per_head: bool
    """Whether holding energy a head is among the rivals."""


def forecast_from_origins(
    plan: FitPlan,
    histories: Sequence[History],
    engine: Engine,
    *,
    dataset_at: Callable[[int], Dataset],
    origins: Origins,
    horizon: int,
    pool: bool,
    forecast_output: bool,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecasts, and the cells and origins that were skipped.

    `dataset_at` gives the whole dataset, with its years up to an origin as they were known then.
    """
    if not 1 <= horizon < 10_000:
        raise InputError(f"--horizon must be at least 1, and a number of years, not {horizon}.")
    skipped: list[tuple[str, str, int | None, str]] = []
    by_origin: dict[int, list[tuple[CellKey, Integers]]] = {}
    for history in histories:
        if not (chosen := origins.for_cell(history, horizon)):
            skipped.append((*history.key, None, "too little history to fit and to forecast"))
        usable = plan.years.usable(history)
        for origin in chosen:
            years = usable[(usable > origin) & (usable <= origin + horizon)]
            if reason := _why_no_trial(origin, usable, years):
                skipped.append((*history.key, origin, reason))
            else:
                by_origin.setdefault(origin, []).append((history.key, years))

    # A rival must forecast every cell, or its score could not be compared.
    with_aperc = not any(history.sector.models for history in histories)
    per_head = any("population" in history.sector.drivers for history in histories)
    per_head &= all("population" in history.macro for history in histories)
    trials = []
    for origin, cells in sorted(by_origin.items()):
        dataset = dataset_at(origin)
        has_elasticities = plan.study != plan.study.without_elasticities()
        if forecast_output or (has_elasticities and origin >= FIRST_ORIGIN):
            extrapolator = extrapolator_known_in(dataset, origin, plan.params)
        else:  # for any elasticity targets; the trend rules were learnt from no year
            extrapolator = Extrapolator(dataset.until(origin), plan.params, Methods(TREND, TREND))
        then, whole = (
            replace(plan, to_year=origin, extrapolator=extrapolator),
            cell_histories(dataset),
        )
        known = [history.until(origin) for history in whole.values()] if pool else []
        plans = {CALIBRATED: then} | (
            {APERC_METHOD: replace(then, model=APERC)} if with_aperc else {}
        )
        plans = {m: replace(p, pooled=pool_priors(p, known, engine)) for m, p in plans.items()}
        for key, years in cells:
            history, past = whole[key], whole[key].until(origin)
            try:
                setups = {method: each.set_up(past) for method, each in plans.items()}
                fitted = setups[CALIBRATED].history
                history = history.with_default_prices(fitted.default_prices)
                history = replace(history, feedstock_part=fitted.feedstock_part)
                span = np.arange(origin, years[-1] + 1)
                error = np.zeros(len(span))
                if forecast_output:
                    output = extrapolator.with_output(past, int(span[-1])).output
                    error = extrapolator.output_error(past, span)
                    macro = extrapolator.macro(history.region, int(span[-1])).projected
                    history = replace(history, output=output, macro={**history.macro, **macro})
                untuned = _without_long_run_rules(plan, setups[CALIBRATED])
                trials.append(_Trial(history, origin, years, setups, untuned, error, per_head))
            except (TooLittleHistory, CannotProject) as reason:
                skipped.append((*history.key, origin, str(reason)))

    forecast = partial(_forecast, starts=plan.study.fit.starts, seed=seed)
    outcomes = engine.map(forecast, trials, "Hindcasting")
    parts = [part for outcome in outcomes if not isinstance(outcome, str) for part in outcome]
    skipped += [
        (*trial.history.key, trial.origin, outcome)
        for trial, outcome in zip(trials, outcomes, strict=True)
        if isinstance(outcome, str)
    ]
    table = pd.DataFrame(skipped, columns=[*CELL, "origin", "reason"]).astype({"origin": "Int64"})
    return (stack(parts) if parts else pd.DataFrame()), table


def _without_long_run_rules(plan: FitPlan, setup: CellSetup) -> Floats:
    """The fit's starting values, less the rules that it adds for the years after its last."""
    table, key = setup.problem.model.parameters, setup.history.key
    given = table.vector(
        key[1], {**plan.params.given(*key), **fixed_values(plan.study, table, *key)}
    )
    is_rule = [each.family.element in (*LONG_RUN_VALUES, "FsLastingGr") for each in table]
    return np.where(is_rule, given, setup.problem.values)


def skip_notes(skipped: pd.DataFrame) -> Iterator[Note]:
    """One note for each reason, however many origins and cells share it."""
    for reason, rows in skipped.groupby("reason", sort=False):
        cells = list(dict.fromkeys(zip(rows["region"], rows["industry"], strict=True)))
        origins = rows["origin"].dropna().unique()
        lead = kind = "Skipped"
        if len(origins):
            lead += f" the origin{'s' if len(origins) > 1 else ''} {year_ranges(origins)}"
            kind = SKIPPED_ORIGINS
        yield Note(f"{lead} ({reason}): {name_cells(cells, most=_MOST_NAMED)}.", kind, cells=cells)


def _why_no_trial(origin: int, usable: Integers, scored: Integers) -> str | None:
    if origin not in usable:
        return "the origin is not a usable year"
    if origin == usable[0]:
        return "no history before the origin"
    return None if len(scored) else "no history after the origin"


def _forecast(trial: _Trial, *, starts: int, seed: int) -> list[dict[str, Any]] | str:
    fits, failures = fit_cells(list(trial.setups.values()), Engine(), starts=starts, seed=seed)
    if failures:
        return failures[trial.history.key]
    if cause := fits[0].solution.unconverged:
        return f"the fit has not converged ({cause.rstrip('.')})"
    return list(_columns(trial, dict(zip(trial.setups, fits, strict=True))))


def _columns(trial: _Trial, fits: dict[str, CellFit]) -> Iterator[dict[str, Any]]:
    setup = fits[CALIBRATED].setup
    record = OneStepForecasts.of(setup.history, setup.years, setup.shifts)
    cell = trial.history.cell(trial.origin, int(trial.years[-1]))
    rows = trial.years - trial.origin
    observed = with_total(trial.history.use_in(trial.years))
    used = (observed > 0).any(axis=0) | (with_total(cell.base_use) > 0)

    calibrated = {
        name: from_model(fit.setup.problem.model, fit.values) for name, fit in fits.items()
    }
    rivals = baselines(fits[CALIBRATED], trial.untuned, per_head=trial.per_head)
    methods = {CALIBRATED: calibrated[CALIBRATED], **rivals, **calibrated}
    for method, forecast in methods.items():
        fit = fits.get(method)
        of_inputs = error_from_output(forecast, cell, trial.output_error)
        if fit:
            of_parameters = parameter_error(fit.setup.problem, fit.values, fit.covariance, cell)
            of_inputs = np.hypot(of_inputs, of_parameters)
        predicted = with_total(forecast(cell))
        error = ForecastError.of(record, forecast, cell, of_inputs)
        lower, upper = error.bounds(predicted, LEVEL)
        yield {
            "region": cell.region,
            "industry": cell.industry,
            "method": method,
            "origin": trial.origin,
            "year": np.repeat(trial.years, used.sum()),
            "fuel": np.tile(np.array(SERIES)[used], len(rows)),
            "observed": observed[:, used].ravel(),
            "predicted": predicted[rows][:, used].ravel(),
            "lower": lower[rows][:, used].ravel(),
            "upper": upper[rows][:, used].ravel(),
        }
