"""Fitting a region's electricity model with Optuna, to its generation and its additions."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import optuna
import pandas as pd

from model.arrays import Floats
from model.notes import Note, Severity, whole_regions
from model.power import NEW_PLANT, POWER_PARAMETERS
from model.vocabulary import POWER
from model.wiminput.file import Changes
from studies.config import Study
from studies.parallel.engine import Progress
from studies.supply.grid import Grid, notes_on_assumptions
from studies.supply.paths import Paths, defaults_from_data, reference_paths
from studies.supply.plants import Planner
from studies.supply.programme import Solver
from studies.unknowns import fixed_values

_YEARS = 10
_GENERATION_SPREAD, _CAPACITY_SPREAD = 0.01, 0.1  # of the region's total, and its fossil plant
_POOR_FIT = 0.05
_ADDERS = ("CostAdder[coal]", "CostAdder[gas]")
_AVAILABILITIES = ("Availability[coal]", "Availability[gas]")
_SEARCHES = {
    "CostAdder": (25.0, 5.0, 14),
    "Availability": (0.08, 0.03, 4),
    "CapitalFactor": (0.25, 0.1, 4),
}
"""The prior's spread, the grid's step, and its points on each side."""

Misses = Callable[[Mapping[str, float]], Floats]


@dataclass(frozen=True, eq=False)
class PowerFit:
    values: Mapping[str, float]
    table: pd.DataFrame
    notes: Sequence[Note]


def fit_grids(
    grids: Mapping[str, Grid], study: Study, progress: Progress | None
) -> tuple[Changes, pd.DataFrame, list[Note]]:
    """The values for WIMInput.xml, the fit beside what was observed, and notes."""
    fits = {}
    for number, (region, grid) in enumerate(grids.items(), start=1):
        fixed = fixed_values(study, POWER_PARAMETERS, region, POWER)
        fits[region, POWER] = fit_power(grid, grid.params.given(region, POWER), fixed)
        if progress:
            progress("Fitting power", number, len(grids))
    return (
        {key: fit.values for key, fit in fits.items()},
        pd.concat((fit.table for fit in fits.values()), ignore_index=True),
        [*notes_on_assumptions(grids.values()), *(n for fit in fits.values() for n in fit.notes)],
    )


def fit_power(grid: Grid, given: Mapping[str, float], fixed: Mapping[str, float]) -> PowerFit:
    """Dispatch is fitted to the base year, and then the cost of capital to ten years' building."""
    priors = {**dict.fromkeys(_ADDERS, 0.0), "CapitalFactor": 1.0, **defaults_from_data(grid)}
    kept = {name: given[name] for name in given if name not in priors or name == "NewCoalShare"}
    solver, values = Solver(), {**priors, **kept, **fixed}
    now, total = _observed_paths(grid, grid.year, values), float(grid.total(np.array(grid.year)))

    def run(start: Grid, paths: Paths, trial: Mapping[str, float], what: str) -> Floats:
        planner = Planner(start, replace(paths, values={**values, **trial}))
        last = getattr(solver.solve(planner.problem), what)[:, -1]
        return np.array([last[[p.fleet == f for p in planner.plants]].sum() for f in NEW_PLANT])

    def fit(name: str, misses: Misses) -> None:
        if name not in fixed:
            values[name] = _search(name, priors[name], misses)

    scale = total * _GENERATION_SPREAD
    generated = np.array([grid.generated(fleet) for fleet in NEW_PLANT])

    def in_generation(trial: Mapping[str, float]) -> Floats:
        return (run(grid, now, trial, "generation") - generated) / scale

    # Only the adders' difference shows, so the fleet that runs too little gets a discount.
    for name in (_ADDERS[int(in_generation({}).argmin())], *_AVAILABILITIES):
        fit(name, in_generation)
    fitted = run(grid, now, {}, "generation")
    rows = [_rows(grid, "generation", "TWh", generated, fitted)]

    first = max(grid.year - _YEARS, int(grid.generation["coal"].years[0]))
    standing = np.array([grid.standing(fleet) for fleet in NEW_PLANT])
    if first < grid.year and standing.any():
        then = replace(grid, year=first)
        past, spread = _observed_paths(then, grid.year, values), _CAPACITY_SPREAD * standing.sum()
        fit("CapitalFactor", lambda trial: (run(then, past, trial, "capacity") - standing) / spread)
        before = np.array([then.standing(fleet) for fleet in NEW_PLANT])
        built = run(then, past, {}, "capacity") - before
        rows.append(_rows(grid, f"net additions since {first}", "GW", standing - before, built))

    notes = []
    if (miss := np.abs(fitted - generated).max() / total) > _POOR_FIT:
        text = f"{grid.region} power: coal or gas misses {grid.year} by {miss:.0%} of generation."
        notes.append(Note(text, "Poor fits", Severity.WARNING, cells=whole_regions([grid.region])))
    return PowerFit(values, pd.concat(rows, ignore_index=True), notes)


def _observed_paths(grid: Grid, to_year: int, values: Mapping[str, float]) -> Paths:
    years = np.arange(grid.year, to_year + 1)
    return reference_paths(grid, years, grid.total(years), values)


def _rows(grid: Grid, quantity: str, unit: str, observed: Floats, fitted: Floats) -> pd.DataFrame:
    labels = {"region": grid.region, "technology": list(NEW_PLANT), "year": grid.year}
    numbers = {"observed": observed, "fitted": fitted, "unit": unit}
    return pd.DataFrame({**labels, "quantity": quantity, **numbers})


def _search(name: str, centre: float, misses: Misses) -> float:
    """The least sum of squares of the misses and the prior, in standard deviations.

    Results change in steps as plant swaps places, so the search is of a grid.
    """
    parameter = POWER_PARAMETERS[name]
    spread, step, count = _SEARCHES[parameter.family.element]
    points = (centre + step * np.arange(-count, count + 1)).clip(*parameter.family.valid)
    choices = np.unique(points.clip(max=0 if name in _ADDERS else np.inf).round(3)).tolist()

    def objective(trial: optuna.Trial) -> float:
        value = trial.suggest_float(name, choices[0], choices[-1])
        return math.hypot((value - centre) / spread, *misses({name: value}))

    with _quiet():
        study = optuna.create_study(sampler=optuna.samplers.GridSampler({name: choices}, seed=0))
        study.optimize(objective, n_trials=len(choices))
    return float(study.best_params[name])


@contextmanager
def _quiet() -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
