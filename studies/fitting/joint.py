"""Refitting cells together, for targets that span them, such as a region's liquids in the STEO."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from model.errors import CalibError
from studies.evidence.future import MovableCell, SteoTarget
from studies.evidence.priors import PriorTarget
from studies.evidence.target import Input, Target
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import Information, estimates_at
from studies.fitting.problem import Calibration, Comparison
from studies.fitting.setup import FitPlan
from studies.fitting.solver import descend
from studies.parallel.engine import Engine
from studies.projection import REFERENCE, Extrapolator
from studies.projection.macro import TREND, Methods
from studies.projection.plan import ProjectionPlan
from studies.projection.steo import calibrate_to_steo
from studies.unknowns import Unknown
from targets.dataset import Dataset
from targets.history import CellKey, cell_histories


@dataclass(frozen=True, eq=False)
class JointFit:
    fits: Sequence[CellFit]
    comparisons: Sequence[Comparison]
    """Of the targets that the cells share."""


@dataclass(frozen=True, eq=False)
class CellGroup:
    """Cells as each was fitted alone, and the targets that they share."""

    label: str
    fits: Sequence[CellFit]
    shared: Sequence[Target]
    freed: Mapping[CellKey, Mapping[Unknown, float]] = field(default_factory=dict)
    """More unknowns, which act on the future only, each with its value before."""

    def problem(self) -> Calibration:
        """Each cell's own unknowns come before those that are freed in it."""
        values: dict[Input, float] = {}
        unknowns: dict[CellKey, list[Unknown]] = {}
        targets: list[Target] = []
        for fit in self.fits:
            key, own = fit.setup.history.key, fit.setup.problem
            freed = self.freed.get(key, {})
            values |= zip(own.inputs, fit.values.tolist(), strict=True)
            values |= {(key, name): value for each, value in freed.items() for name in each.names}
            unknowns[key] = [*own.unknowns, *freed]
            targets += [*own.targets, PriorTarget(key, [*freed])] if freed else own.targets
        problem = Calibration(self.label, values, unknowns, [*targets, *self.shared])
        problem.as_release = self.fits[0].setup.problem.as_release
        return problem

    def fit_or_explain(self) -> JointFit | str:
        problem = self.problem()
        try:
            found = descend(problem, problem.start)
            information = Information.at(problem, found.x)
        except (ValueError, ArithmeticError, CalibError) as error:
            return str(error).rstrip(".")
        fits, first, each_unknown = [], 0, np.eye(len(found.x))
        for fit in self.fits:
            unknowns = [*self.freed.get(fit.setup.history.key, {})]
            own = slice(first, first + len(fit.solution.x))
            more = slice(own.stop, first := own.stop + len(unknowns))
            solution = replace(
                fit.solution,
                x=found.x[own],
                objective=fit.setup.problem.objective(found.x[own]),
                notes=tuple(dict.fromkeys((*fit.solution.notes, *found.notes))),
                unconverged=found.unconverged,
            )
            on_freed = None if found.unconverged else information.of(each_unknown[more])
            freed = estimates_at(unknowns, found.x[more], on_freed)
            alone = fit.solution.x if fit.alone is None else fit.alone
            on_own = information.of(each_unknown[own])
            fits.append(
                replace(fit, solution=solution, information=on_own, alone=alone, freed=freed)
            )
        of_cells = {target for fit in self.fits for target in fit.setup.problem.targets}
        shared = [target for target in problem.targets if target not in of_cells]
        return JointFit(fits, problem.compare(found.x, shared))

    def moved_far(self, joint: JointFit, deviations: float) -> list[str]:
        """The industries with an estimate this far from where it was when fitted alone."""
        return [
            alone.setup.history.industry
            for alone, pulled in zip(self.fits, joint.fits, strict=True)
            if np.any(
                np.abs(pulled.solution.x - alone.solution.x)
                > deviations * np.sqrt(np.diag(alone.covariance))
            )
        ]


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
        # A few fitted cells may be distorted to close a gap that belongs to the other industries.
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
    as_released = plan.study.fit.as_release == "0.1"
    extrapolator = Extrapolator(dataset, tuned, Methods(TREND, TREND) if as_released else Methods())
    projections = ProjectionPlan(plan.model, extrapolator, last_year, study=plan.study)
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
