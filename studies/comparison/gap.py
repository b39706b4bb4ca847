"""Dividing the gap between two runs among their parameters, drivers and data.

A cell is projected with each of the three taken from either run. A part is the effect of changing
over one of them, averaged over every order of the three changes (its Shapley value). The part of
the drivers is divided among them in the same way.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from model.notes import Note, Severity
from model.vocabulary import RESULT_GROUPS
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.comparison.mixing import CAUSES, UNEXPLAINED, MixedRuns
from studies.comparison.parameters import differences, tables_in_use
from studies.comparison.run import Run
from studies.tables import CELL, stack
from targets.dataset import output_measure
from targets.history import CellKey
from targets.selection import describe_cells

PARTS = (*CAUSES, "model", UNEXPLAINED)

_ROUNDING = 1e-12
_NEGLIGIBLE = 1e-3  # of the energy in the last year


def gap_tables(first: Run, other: Run, cells: Sequence[CellKey]) -> tuple[pd.DataFrame, ...]:
    """TBtu in the last year: the parts by cell and fuel group, and `drivers` by cell and driver."""
    mixed_runs, rows, driver_rows = MixedRuns(first, other), [], []
    can_be_combined, year = first.has_parameters or other.has_parameters, first.plan.to_year
    for key in cells:
        start, end = first.last_use(key), other.last_use(key)
        parts = dict.fromkeys(PARTS, np.zeros(len(RESULT_GROUPS)))
        if can_be_combined:
            effects = mixed_runs.effects(key)
            parts |= effects.by_cause
            driver_rows += [
                (other.name, *key, year, driver, effect.sum())
                for driver, effect in effects.by_driver.items()
                if abs(effect.sum()) > _ROUNDING * (start + end).sum()
            ]
        if mixed_runs.models_differ:
            parts["model"], parts["parameters"] = parts["parameters"], parts["model"]
        parts[UNEXPLAINED] = end - start - sum(parts.values())
        place = {"run": other.name, "region": key[0], "industry": key[1], "fuel": RESULT_GROUPS}
        numbers = {"year": year, "start": start, **parts, "end": end}
        rows.append(place | numbers | {"gap": end - start})
    table = stack(rows)
    by_driver = pd.DataFrame(driver_rows, columns=["run", *CELL, "year", "driver", "effect"])
    return (
        _without_rounding(table[table[["start", *PARTS]].any(axis=1)]),
        by_driver.astype({"year": int, "effect": float}),
    )


def summed_over_fuels(gaps: pd.DataFrame) -> pd.DataFrame:
    by_cell = gaps.drop(columns="fuel").groupby(["run", *CELL, "year"], sort=False)
    return _without_rounding(by_cell.sum().reset_index())


def _without_rounding(gaps: pd.DataFrame) -> pd.DataFrame:
    """So that a cause that has no effect shows exactly zero."""
    least = _ROUNDING * (gaps["start"] + gaps["end"])
    cleaned = {name: gaps[name].where(gaps[name].abs() > least, 0.0) for name in (*PARTS, "gap")}
    return gaps.assign(**cleaned).reset_index(drop=True)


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
