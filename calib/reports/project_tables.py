"""Projections in brief, for the terminal and the report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from calib.reports.cells import subject
from calib.reports.unit import Unit
from model.arrays import Floats, Integers, ratio, sum_by_group
from model.vocabulary import GROUPS
from studies.outlook import REFERENCE
from studies.outlook.projection import Projection
from studies.outlook.tables import Cases
from studies.outlook.totals import Timeline, by_region, is_the_world
from studies.tables import CELL

FORMATS = {
    **dict.fromkeys(("growth a year", "output a year", "intensity a year"), "+z.1%"),
    **dict.fromkeys(("energy vs ref", "CO2 vs ref"), "+z.1%"),
    "share": ".1%",
}


def chosen(cases: Cases) -> Sequence[Projection]:
    """The case that was asked for, which comes last."""
    return list(cases.values())[-1]


def scope(cases: Cases) -> str:
    """What the totals are of."""
    projections = chosen(cases)
    if is_the_world(projections):
        return "World industry"
    return subject([each.history.key for each in projections])


def overview(cases: Cases, unit: Unit, *, most_rows: int | None = None) -> dict[str, list[Any]]:
    """The first and last years, by the first of region, industry and fuel that has several.

    The largest comes first, and the sum last.
    """
    projections = chosen(cases)
    timelines = [Timeline.of(cells) for cells in reversed(list(cases.values()))]
    years, regions = timelines[0].years, len(by_region(projections))
    if len(projections) == 1:
        label, names = "fuel", np.array(GROUPS)
        sums = [_by_group(timeline) for timeline in timelines]
    else:
        label = "region" if 1 < regions <= (most_rows or regions) else "industry"
        names = np.array([getattr(each.cell, label) for each in projections])
        sums = [(timeline.use.sum(axis=2), timeline.co2) for timeline in timelines]

    shown = list(dict.fromkeys(names[sums[0][0].any(axis=1)].tolist()))
    shown.sort(key=lambda name: -sums[0][0][names == name, 0].sum())
    rows = [*(names == name for name in shown), np.ones(len(names), dtype=bool)]
    (energy, co2), (reference_energy, reference_co2) = (
        [np.array([values[members].sum(axis=0) for members in rows]) for values in pair]
        for pair in (sums[0], sums[-1])
    )
    columns = {
        f"{unit} {years[0]}": unit.of(energy[:, 0]),
        f"{unit} {years[-1]}": unit.of(energy[:, -1]),
        "growth a year": _yearly_growth(energy[:, 0], energy[:, -1], len(years) - 1),
        f"Mt CO2 {years[-1]}": co2[:, -1],
    }
    if len(cases) > 1:
        del columns["growth a year"]
        columns["energy vs ref"] = _relative_change(energy, reference_energy)[:, -1]
        columns["CO2 vs ref"] = _relative_change(co2, reference_co2)[:, -1]
    return {label: [*shown, "sum"]} | {name: column.tolist() for name, column in columns.items()}


def by_cell(cases: Cases, unit: Unit) -> pd.DataFrame:
    """Each cell, from its own base year to the last year."""
    projections = chosen(cases)
    base, last = np.array([each.cell.years[[0, -1]] for each in projections]).T
    output = np.array([each.cell.output[[0, -1]] for each in projections]).T
    energy, reference = (
        np.array([each.outcome.use[[0, -1]].sum(axis=1) for each in cells]).T
        for cells in (projections, cases[REFERENCE.name])
    )
    intensity = ratio(energy, output, otherwise=np.nan)
    columns = {
        "base year": base,
        f"{unit} {last[0]}": unit.of(energy[1]),
        "share": ratio(energy[1], energy[1].sum(), otherwise=np.nan),
        **{
            f"{name} a year": _yearly_growth(ends[0], ends[1], last - base)
            for name, ends in (("growth", energy), ("output", output), ("intensity", intensity))
        },
    }
    if len(cases) > 1:
        columns["energy vs ref"] = _relative_change(energy[1], reference[1])
    return pd.DataFrame([each.history.key for each in projections], columns=CELL).assign(**columns)


def _yearly_growth(first: Floats, last: Floats, years: int | Integers) -> Floats:
    return np.asarray(ratio(last, first, otherwise=np.nan) ** (1 / np.maximum(years, 1)) - 1)


def _relative_change(values: Floats, reference: Floats) -> Floats:
    return ratio(values, reference, otherwise=np.nan) - 1


def _by_group(timeline: Timeline) -> tuple[Floats, Floats]:
    """One cell's TBtu and Mt of CO2, by group and year."""
    return sum_by_group(timeline.use[0]).T, sum_by_group(timeline.co2_by_fuel[0]).T
