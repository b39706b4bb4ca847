"""How well a published outlook was met, what had to move for it, and the cost to history's fit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from model.notes import Note, Severity
from model.rules.parameters import EXTRA_OUTPUT_GROWTH
from model.wim.model import SHARE_TREND_KEPT
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.fitting.cells import CellFit
from studies.fitting.notes import SIGNIFICANT_COST
from studies.projection.plan import Projection
from studies.projection.published import LABELS, Counterpart, published_table, subject_of
from studies.tables import CELL
from studies.unknowns import Unknown
from targets.dataset import WORLD, regions_within
from targets.history import CellKey
from targets.schemas import ALL

OBJECTS, ACCEPTS, NO_SAY = "objects", "accepts", "has no say"
LEFT_OUT = "Outlook series left out"
LARGE_MISS = 0.1
LARGE_SHIFT = 2.0
"""In prior standard deviations."""

_SHORT_GAP = 2  # years
_SET_BY_AN_OUTLOOK = (EXTRA_OUTPUT_GROWTH, "ProcessTrend", SHARE_TREND_KEPT)
_SHIFT_COLUMNS = [
    *(*CELL, "parameter", "before", "after"),
    *("prior_deviations", "history_deviations", "history", "meaning"),
]


def growth_table(
    pairs: Sequence[Counterpart], before: Sequence[Projection], after: Sequence[Projection]
) -> pd.DataFrame:
    """Each value is a multiple of that in `from_year`."""
    table = published_table(pairs, before).rename(columns={"projected": "before"})
    return table.assign(after=published_table(pairs, after)["projected"])


def shift_table(
    before: Sequence[CellFit],
    after: Sequence[CellFit],
    freed: Mapping[CellKey, Mapping[Unknown, float]],
) -> pd.DataFrame:
    """The parameters that moved, the furthest first."""
    rows = [
        (*key, *shift, INDUSTRY_ELEMENTS[shift[0]].meaning)
        for alone, tuned in zip(before, after, strict=True)
        if (key := alone.setup.history.key) in freed
        for shift in _shifts(alone, tuned, freed[key])
        if shift[1] != shift[2]
    ]
    table = pd.DataFrame(rows, columns=_SHIFT_COLUMNS)
    return table.sort_values("prior_deviations", key=abs, ascending=False, ignore_index=True)


def _shifts(
    alone: CellFit, tuned: CellFit, freed: Mapping[Unknown, float]
) -> Iterator[tuple[Any, ...]]:
    objects = tuned.history_cost - np.nan_to_num(alone.history_cost) > SIGNIFICANT_COST
    moves = tuned.solution.x - alone.solution.x
    in_deviations = moves / np.sqrt(np.diag(alone.covariance))
    # Moves that are each small can together worsen the fit; the largest then counts as the cause.
    is_cause = np.abs(in_deviations) >= min(1, np.abs(in_deviations).max(initial=0))
    for i, unknown in enumerate(alone.setup.problem.unknowns):
        values = alone.solution.x[i], tuned.solution.x[i]
        verdict = OBJECTS if objects and is_cause[i] else ACCEPTS
        yield unknown.name, *values, moves[i] / unknown.prior.spread, in_deviations[i], verdict
    for estimate in tuned.freed:
        unknown, was = estimate.unknown, freed[estimate.unknown]
        deviations = (estimate.value - was) / unknown.prior.spread
        yield unknown.name, was, estimate.value, deviations, np.nan, NO_SAY


def outlook_notes(
    growth: pd.DataFrame, shifts: pd.DataFrame, left_out: Mapping[str, str]
) -> Iterator[Note]:
    for _, rows in growth.groupby(LABELS, sort=False):
        misses = (rows["after"] / rows["published"] - 1).to_numpy()
        worst = rows.iloc[int(np.abs(misses).argmax())]
        if abs(miss := worst["after"] / worst["published"] - 1) > LARGE_MISS:
            subject = subject_of(*worst[["region", "industry", "variable", "fuel"]])
            text = f"The outlook for {subject} is missed by {miss:+.0%} in {worst['year']}."
            if worst["variable"] == "output" and worst["after"] == worst["before"]:
                text += " Output that the dataset gives is never changed."
            where = worst[CELL].tolist()
            region, industry = (
                None if name in (WORLD, ALL) or regions_within(name) else name for name in where
            )
            yield Note(text, "Outlook not met", Severity.WARNING, cells=[(region, industry)])
    for key, rows in shifts.groupby(CELL, sort=False):
        if len(names := rows["parameter"][rows["prior_deviations"].abs() > LARGE_SHIFT]):
            size = f"{LARGE_SHIFT:g} prior standard deviations"
            text = f"The outlook moved {', '.join(names)} by over {size}."
            yield Note(text, "Large shifts").for_cell(*map(str, key))
    for subject, why in left_out.items():
        yield Note(f"The outlook for {subject} is not a target: {why}.", LEFT_OUT)


def beyond_the_outlook(
    pairs: Sequence[Counterpart], before: Sequence[Projection], after: Sequence[Projection]
) -> Iterator[Note]:
    """Warn of what an outlook leaves open: the years before it starts, and the other fuels."""
    base_years = {each.history.key: int(each.cell.years[0]) for each in before}
    with_total = {key for p in pairs if p.published.fuel in (ALL, "") for key in p.cells}
    for pair in pairs:
        base_year, start = max(base_years[key] for key in pair.cells), int(pair.years[0])
        if start > base_year:
            text = (
                f"The outlook for {pair.published.subject} starts in {start}, so growth from "
                f"{base_year} until then is not a target. Add a row for {base_year}."
            )
            severity = Severity.WARNING if start > base_year + _SHORT_GAP else Severity.CAUTION
            yield Note(text, "Outlooks that start late", severity, cells=pair.cells)
    for was, tuned in zip(before, after, strict=True):
        own = [pair for pair in pairs if was.history.key in pair.cells]
        if not own or was.history.key in with_total:
            continue
        year = max(int(pair.years[-1]) for pair in own)
        old, new = (each.outcome.use[year - each.cell.years[0]] for each in (was, tuned))
        others = ~np.any([pair.published.fuels for pair in own], axis=0)[: len(old)]
        if old[others].any() and abs(new[others].sum() / old[others].sum() - 1) > LARGE_MISS:
            text = (
                f"The outlook gives only {', '.join(pair.published.fuel for pair in own)}, but "
                f"meeting it changes total energy in {year} by {new.sum() / old.sum() - 1:+.0%}, "
                f"and the other fuels by {new[others].sum() / old[others].sum() - 1:+.0%}. To "
                "prevent that, add a series for output or for all fuels."
            )
            yield Note(text, "Outlooks of single fuels", Severity.WARNING).for_cell(
                *was.history.key
            )


def carried_over(params: WimInput, cells: Iterable[CellKey]) -> Iterator[Note]:
    """A refit keeps what an earlier outlook set for the future, and undoes the rest of that fit."""
    for key in cells:
        given = params.given(*key)
        if given.get(EXTRA_OUTPUT_GROWTH):
            names = [name for name in given if name.startswith(_SET_BY_AN_OUTLOOK)]
            text = (
                f"--params holds {', '.join(names)}, as a file tuned to an outlook does. History "
                "does not determine them, so this fit keeps them or starts from them. For a "
                "projection from history alone, fit without that file."
            )
            yield Note(text, "Future values carried over").for_cell(*key)
