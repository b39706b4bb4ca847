"""Dividing the gap between two runs among their parameters, drivers and data.

A cell is projected with each of the three taken from either run. A part is the effect of changing
over one of them, averaged over every order of the three changes (its Shapley value).
"""

import contextlib
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from model.arrays import Floats, ratio
from model.errors import RunFailed
from model.notes import Note, Severity
from model.vocabulary import RESULT_GROUPS
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.comparison.parameters import differences, tables_in_use
from studies.comparison.run import Run
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection
from studies.tables import CELL, stack
from targets.dataset import output_measure
from targets.history import CellKey
from targets.selection import describe_cells

CAUSES = ("parameters", "drivers", "data")
PARTS = (*CAUSES, "model", "unexplained")

Combination = tuple[int, ...]
"""For each cause, 0 to take it from the first run and 1 from the other."""

_COMBINATIONS = list(itertools.product((0, 1), repeat=len(CAUSES)))
_DRIVERS = ("output", "fuel_prices", "group_prices", "process_mix", "gdp", "population")
_ROUNDING = 1e-12
_NEGLIGIBLE = 1e-3  # of the energy in the last year


def shapley_values(outcomes: Mapping[Combination, Floats]) -> Floats:
    """Each cause's mean effect over all orders, from the outcome of every combination."""
    count = len(next(iter(outcomes)))
    steps = []
    for order in itertools.permutations(range(count)):
        places = np.argsort(order)
        path = [outcomes[tuple((places < done).tolist())] for done in range(count + 1)]
        steps.append(np.diff(path, axis=0)[places])
    mean: Floats = np.mean(steps, axis=0)
    return mean


def gap_table(first: Run, other: Run, cells: Sequence[CellKey]) -> pd.DataFrame:
    """TBtu in the last year, by cell and fuel group."""
    mixed_runs, rows = _MixedRuns(first, other), []
    can_be_combined = first.has_parameters or other.has_parameters
    for key in cells:
        start, end = first.last_use(key), other.last_use(key)
        parts = dict.fromkeys(PARTS, np.zeros(len(RESULT_GROUPS)))
        if can_be_combined:
            parts |= zip(CAUSES, mixed_runs.effects(key), strict=True)
        if mixed_runs.models_differ:
            parts["model"], parts["parameters"] = parts["parameters"], parts["model"]
        parts["unexplained"] = end - start - sum(parts.values())
        place = {"run": other.name, "region": key[0], "industry": key[1], "fuel": RESULT_GROUPS}
        numbers = {"year": first.plan.to_year, "start": start, **parts, "end": end}
        rows.append(place | numbers | {"gap": end - start})
    table = stack(rows)
    return _without_rounding(table[table[["start", *PARTS]].any(axis=1)])


def summed_over_fuels(gaps: pd.DataFrame) -> pd.DataFrame:
    by_cell = gaps.drop(columns="fuel").groupby(["run", *CELL, "year"], sort=False)
    return _without_rounding(by_cell.sum().reset_index())


def _without_rounding(gaps: pd.DataFrame) -> pd.DataFrame:
    """So that a cause that has no effect shows exactly zero."""
    least = _ROUNDING * (gaps["start"] + gaps["end"])
    cleaned = {name: gaps[name].where(gaps[name].abs() > least, 0.0) for name in (*PARTS, "gap")}
    return gaps.assign(**cleaned).reset_index(drop=True)


class _MixedRuns:
    """The projections that take each cause from one of two runs."""

    def __init__(self, first: Run, other: Run) -> None:
        runs = (first, other)
        known = [run for run in runs if run.has_parameters] or [first]
        self._parameters_from = (known[0], known[-1])
        self.models_differ = known[0].plan.model.name != known[-1].plan.model.name
        self._runs = {}
        for parameters, data in itertools.product((0, 1), repeat=2):
            run = runs[data].with_parameters_of(self._parameters_from[parameters])
            for drivers in (0, 1):
                self._runs[parameters, drivers, data] = run.in_case_of(runs[drivers])

    def effects(self, key: CellKey) -> Floats:
        """By cause and fuel group; zero if any projection fails, so the gap is unexplained."""
        with contextlib.suppress(CannotProject, RunFailed), np.errstate(all="ignore"):
            effects = shapley_values(
                {combination: self._use(key, combination) for combination in _COMBINATIONS}
            )
            if np.isfinite(effects).all():
                return effects
        return np.zeros((len(CAUSES), len(RESULT_GROUPS)))

    def _use(self, key: CellKey, combination: Combination) -> Floats:
        parameters, drivers, data = combination
        projection = self._runs[parameters, drivers, data].project(key)
        driven = self._runs[parameters, drivers, drivers].project(key)
        if driven is not projection:
            projection = _with_drivers_of(projection, driven)
        own = self._parameters_from[parameters].project(key)
        if driven.history.output_unit != own.history.output_unit:
            projection = _in_output_unit_of(projection, own)
        return projection.outcome.by_group[-1]


def _with_drivers_of(projection: Projection, other: Projection) -> Projection:
    """The other's drivers from the later base year on; until then, its own growth."""
    cell, years = projection.cell, projection.cell.years
    shared = min(len(years), len(other.cell.years))
    joined = {
        name: _joined(getattr(cell, name), getattr(other.cell, name), shared) for name in _DRIVERS
    }
    cell = replace(cell, **joined)  # type: ignore[arg-type]
    substituted = np.append(
        projection.drivers.substituted[:-shared], other.drivers.substituted[-shared:]
    )
    without_oil_case = None
    if substituted.any():
        without_oil_case = _with_drivers_of(
            projection.without_oil_case or projection, other.without_oil_case or other
        )
    mixed = projection.with_cell(cell)
    drivers = replace(mixed.drivers, substituted=substituted)
    return replace(mixed, drivers=drivers, without_oil_case=without_oil_case)


def _joined(own: Floats | None, other: Floats | None, shared: int) -> Floats | None:
    """The other's last years, and before them its own, scaled to meet them."""
    if own is None or other is None:
        return own
    meeting, target = own[[-shared]], other[[-shared]]
    earlier = own[:-shared] * ratio(target, meeting, otherwise=np.nan)
    earlier = np.where(np.isnan(earlier), target, earlier)
    return np.concatenate([np.where(meeting == target, own[:-shared], earlier), other[-shared:]])


def _in_output_unit_of(projection: Projection, other: Projection) -> Projection:
    """A parameter may be an intensity, which holds only in the unit that it was fitted in."""
    cell = projection.cell
    shared = min(len(cell.years), len(other.cell.years))
    scale = ratio(other.cell.output[[-shared]], cell.output[[-shared]], otherwise=1.0)
    rescaled = projection.with_cell(replace(cell, output=cell.output * scale))
    without_oil_case = projection.without_oil_case
    return replace(
        rescaled,
        drivers=replace(rescaled.drivers, substituted=projection.drivers.substituted),
        without_oil_case=without_oil_case and _in_output_unit_of(without_oil_case, other),
    )


def notes_on_gap(
    first: Run, other: Run, cells: Sequence[CellKey], gaps: pd.DataFrame
) -> Iterator[str]:
    pair = f"{first.name} and {other.name}"
    if (rest := gaps["unexplained"].abs().sum()) > 0:
        share = rest / max(gaps["start"].sum(), gaps["end"].sum())
        yield Note(
            f"Between {pair}, {100 * share:.2g}% of the energy is unexplained, and is shown "
            "apart: a run cannot be repeated exactly, or fails with the other's inputs.",
            "Unexplained gaps",
            Severity.WARNING if share > _NEGLIGIBLE else Severity.CAUTION,
        )
    if gaps["model"].any():
        yield Note(
            f"{pair} use different models. A model cannot be told apart from its parameters, so "
            "`model` holds the effect of both.",
            "Different models",
        )
    projections = [(first.project(key), other.project(key)) for key in cells]
    if any(one.cell.years[0] != two.cell.years[0] for one, two in projections):
        yield Note(
            f"{pair} start from different base years. All that happens until the later one counts "
            "as data, since it is history in one run and projected in the other.",
            "Different base years",
        )
    units = {
        one.history.key: f"{one.history.output_unit} and {two.history.output_unit}"
        for one, two in projections
        if output_measure(one.history.output_unit) != output_measure(two.history.output_unit)
    }
    lead = f"{pair} measure output differently; only its growth counts"
    yield from describe_cells(lead, units, "Different units of output")
    both_fitted = first.source.estimates and other.source.estimates
    if both_fitted and gaps["parameters"].any() and gaps["data"].any():
        yield Note(
            f"The data of {pair} differ. Their effect on the fitted values counts as "
            "`parameters`; `data` is only the effect of the base year's values.",
            "Data act through the fit too",
        )
    if first.has_parameters and other.has_parameters:
        yield from _on_unused_parameters(first, other, cells)


def _on_unused_parameters(first: Run, other: Run, cells: Sequence[CellKey]) -> Iterator[Note]:
    if first.plan.model.name != other.plan.model.name:
        return
    unused = {
        each.family.element
        for key in cells
        for each in differences(first, other, INDUSTRY_ELEMENTS, key)
        if not any(each.name in table for table in tables_in_use(first, other, key))
    }
    if unused:
        yield Note(
            f"{first.name} and {other.name} also differ in {', '.join(sorted(unused))}, which the "
            f"model {first.plan.model.name} does not use. See --model.",
            "Parameters of another model",
        )
