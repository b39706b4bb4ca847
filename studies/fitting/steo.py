"""Fitting a region's cells together, with its liquids in the STEO's years as a soft target."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from studies.engine import Engine
from studies.evidence.future import MovableCell
from studies.evidence.steo import SteoTarget
from studies.fitting.cellfit import CellFit
from studies.fitting.joint import CellGroup, JointFit
from studies.fitting.problem import Comparison
from studies.fitting.setup import FitPlan
from studies.outlook import REFERENCE, Outlook
from studies.outlook.macro import TREND, Methods
from studies.outlook.plan import ProjectionPlan
from studies.outlook.steo import calibrate_to_steo
from targets.dataset import Dataset
from targets.history import CellKey, cell_histories

_COLUMNS = ["region", "year", "target", "before", "after", "gap_before", "gap_after", "factor"]
LARGE_SHIFT = 2.0
"""In standard deviations of the estimate from history alone."""


@dataclass(frozen=True, eq=False)
class SteoFit(JointFit):
    gaps: pd.DataFrame
    """By region and year."""
    notes: list[str]


def fit_to_steo(
    fits: Sequence[CellFit], plan: FitPlan, dataset: Dataset, engine: Engine
) -> SteoFit:
    groups, before, notes = steo_groups(fits, plan, dataset)
    if not groups:
        return SteoFit(fits, [], pd.DataFrame(columns=_COLUMNS), notes)
    by_cell = {fit.setup.history.key: fit for fit in fits}
    comparisons: list[Comparison] = []
    outcomes = engine.map(CellGroup.fit_or_explain, groups, "Fitting to the STEO")
    for group, joint in zip(groups, outcomes, strict=True):
        if isinstance(joint, str):
            notes.append(
                f"{group.label} is fitted to history alone: its fit to the STEO failed ({joint})."
            )
            continue
        by_cell |= {fit.setup.history.key: fit for fit in joint.fits}
        comparisons += joint.comparisons
        # A few fitted cells may be bent to close a gap that belongs to the other industries.
        if moved := group.moved_far(joint, LARGE_SHIFT):
            notes.append(
                f"The STEO moved estimates of {group.label} {', '.join(moved)} by more than "
                f"{LARGE_SHIFT:g} standard deviations from what history says. To pull less, fit "
                "more of the region's industries together, or raise `steo_sd` under [fit] in a "
                "study."
            )
    fits, table = list(by_cell.values()), before.rename(columns={"model": "before"})
    return SteoFit(fits, comparisons, gaps_after(fits, plan, dataset, table), notes)


def gaps_after(
    fits: Sequence[CellFit], plan: FitPlan, dataset: Dataset, before: pd.DataFrame
) -> pd.DataFrame:
    _, after, _ = steo_groups(fits, plan, dataset)
    table = before[["region", "year", "target", "before"]]
    table = table.merge(after.drop(columns="target").rename(columns={"model": "after"}), "left")
    gaps = {f"gap_{when}": table[when] / table["target"] - 1 for when in ("before", "after")}
    return table.assign(**gaps)[_COLUMNS]


def steo_groups(
    fits: Sequence[CellFit],
    plan: FitPlan,
    dataset: Dataset,
    rules: Mapping[CellKey, Sequence[str]] | None = None,
) -> tuple[list[CellGroup], pd.DataFrame, list[str]]:
    """Each region that has a target; and the table and notes of `calib project --steo`.

    `rules` are the rule parameters of each cell that are unknowns too.
    """
    if plan.to_year is not None:
        dataset = _known_in(dataset, plan.to_year)
    tuned = plan.params.with_values({fit.setup.history.key: fit.tuned for fit in fits})
    last_year = max(dataset.totals["year"][dataset.totals["source"] == "steo"].tolist(), default=0)
    as_released = plan.study.fit.as_release is not None
    outlook = Outlook(dataset, tuned, Methods(TREND, TREND) if as_released else Methods())
    projections = ProjectionPlan(plan.model, outlook, last_year, study=plan.study)
    known, regions = cell_histories(dataset), [fit.setup.history.region for fit in fits]
    calibration = calibrate_to_steo(projections, known, list(dict.fromkeys(regions)))
    table, groups = calibration.table.dropna(subset="target"), []
    for region, rows in table.groupby("region", sort=False):
        own = [fit for fit in fits if fit.setup.history.region == region]
        cells = []
        for history in (known[fit.setup.history.key] for fit in own):
            ahead = replace(projections, to_year=max(last_year, int(history.years[-1])))
            freed = (rules or {}).get(history.key, ())
            cells.append(MovableCell(ahead, ahead.project(history, REFERENCE), freed))
        years, asked, total = (rows[name].to_numpy() for name in ("year", "target", "model"))
        sd = plan.study.fit.steo_sd
        target = SteoTarget(cells, years, asked=asked, total=total, log_spread=sd)
        groups.append(CellGroup(str(region), own, [target]))
    return groups, table, list(calibration.notes)


def _known_in(dataset: Dataset, year: int) -> Dataset:
    """Without anything later but the STEO, and the IES years that a later STEO is chained to."""
    known, totals = dataset.until(year), dataset.totals
    overlapping = totals["region"].isin(known.totals.query("source == 'steo'")["region"])
    needed = (totals["source"] == "steo") | ((totals["source"] == "ies") & ~overlapping)
    return replace(known, totals=totals[needed | (totals["year"] <= year)])
