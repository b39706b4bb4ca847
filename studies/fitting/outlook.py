"""Opening a published outlook, and refitting cells so that their projections grow as it does."""

import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from pathlib import Path

import numpy as np
import pandas as pd

from model.countries import find_region
from model.errors import InputError
from model.notes import Note, Severity
from model.rules.parameters import EXTRA_OUTPUT_GROWTH, INDUSTRY_RULE_PARAMETERS
from model.vocabulary import did_you_mean, spelling_key
from model.wim.model import SHARE_TREND_KEPT
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.config import ParameterSettings
from studies.evidence.elasticities import ElasticityTarget
from studies.evidence.future import MovableCell, OutlookTarget, SharedShift, SteoTarget
from studies.evidence.history import HistoryTarget
from studies.evidence.priors import PriorTarget
from studies.evidence.target import Input, Target
from studies.fitting.cells import CellFit, fit_or_explain
from studies.fitting.diagnostics import Information, estimates_at, values_of
from studies.fitting.joint import CellGroup, JointFit, SteoFit, fit_to_steo, gaps_after, steo_groups
from studies.fitting.outlook_tables import (
    LEFT_OUT,
    beyond_the_outlook,
    growth_table,
    outlook_notes,
    shift_table,
)
from studies.fitting.problem import Calibration, Comparison
from studies.fitting.setup import FitPlan
from studies.fitting.solver import descend
from studies.parallel.engine import Engine
from studies.projection import REFERENCE, Extrapolator
from studies.projection.case import LAST_YEAR
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.published import (
    NOT_ALL_CHOSEN,
    Counterpart,
    Published,
    counterparts,
    is_history,
    notes_on_parts,
    projectable,
    published_series,
    subject_of,
    with_history_joined,
)
from studies.unknowns import Unknown, bounds_of, is_free, parameter_settings, prior_of
from targets.dataset import WORLD, Dataset, regions_within
from targets.history import CellKey, History, cell_histories, series_by, year_ranges
from targets.reading import read_outlooks

_MOST_TURNS = 4
_SPREAD_AMONG_INDUSTRIES = 0.003
"""Of the extra yearly growth that a target for their total gives them."""


def outlook_files(outlook: object) -> dict[str, Path]:
    """The file that the option names, if it names one, by its role in the run's record."""
    name, _ = _name_and_case(outlook)
    return {"outlook": Path(name)} if outlook is not None and os.path.isfile(name) else {}  # noqa: PTH113


def open_outlook(outlook: object, dataset: Dataset) -> tuple[list[Published], list[str]]:
    """The series of `SOURCE` or `FILE`, with or without `:CASE`, and notes."""
    if outlook is None:
        return [], []
    name, case = _name_and_case(outlook)
    files, notes = outlook_files(outlook), list[str]()
    if files:
        table = read_outlooks(Path(name), notes)
        regions = dataset.regions
        labels = {each: find_region(each, regions) or each for each in table["region"].unique()}
        table["region"] = table["region"].map(labels)
        if len(sources := table["source"].unique()) > 1:
            raise InputError(f"{name} has several sources ({', '.join(sources)}). Keep one in it.")
    else:
        table, sources = dataset.outlooks, dataset.outlooks["source"].unique()
        if (source := _matching_name(name, list(sources))) is None:
            hint = did_you_mean(name, sources) or " The dataset has no `outlooks` table."
            raise InputError(f"--outlook '{name}' is neither a file nor a known source.{hint}")
        table = table[table["source"] == source]
    table = with_history_joined(table)
    cases = list(table["case"].unique())
    chosen = _case(name, case, cases)
    if others := [f"'{each}'" for each in cases if each != chosen]:
        text = f"The outlook's case is '{chosen}'; its rows of {', '.join(others)} are not used."
        is_stray = any(is_history(each) for each in cases if each != chosen)
        notes.append(Note(text, LEFT_OUT, Severity.WARNING if is_stray else Severity.INFO))
    table = table[table["case"] == chosen]
    notes += _rows_left_out(table)
    if not (series := published_series(table[table["year"] <= LAST_YEAR])):
        raise InputError(f"--outlook {name} has no values above zero.")
    if files:
        notes += _without_cells(series, dataset)
    return series, notes


def _name_and_case(outlook: object) -> tuple[str, str]:
    text = str(outlook)
    if os.path.isfile(text) or ":" not in text:  # noqa: PTH113 (Path.is_file can raise)
        return text, ""
    name, _, case = text.rpartition(":")
    return name, case


def _rows_left_out(table: pd.DataFrame) -> Iterator[Note]:
    if unusable := int((table["value"].isna() | (table["year"] > LAST_YEAR)).sum()):
        rows = "1 row" if unusable == 1 else f"{unusable:,} rows"
        yield Note(f"The outlook has {rows} empty or past {LAST_YEAR}.", LEFT_OUT)
    zeros = series_by(table[table["value"] <= 0], "region", "industry", "variable", "fuel")
    for labels, series in zeros.items():
        text = (
            f"The outlook for {subject_of(*labels)} is zero in {year_ranges(series.years)}, which "
            "is not a target, since growth is compared in logs. For a phase-out, give a small "
            "value, such as 1% of the first year's."
        )
        yield Note(text, LEFT_OUT, Severity.WARNING)


def _without_cells(series: Sequence[Published], dataset: Dataset) -> Iterator[Note]:
    """A misspelt region would otherwise pass as one that was not chosen."""
    cells = projectable(cell_histories(dataset).values())
    for each in series:
        if not each.cells_among(cells):
            text = f"The outlook for {each.subject} is not a target: the dataset has no such cell."
            yield Note(text, LEFT_OUT, Severity.WARNING)


def _case(name: str, asked: str, cases: Sequence[str]) -> str:
    futures = [case for case in cases if not is_history(case)] or cases
    if not asked and len(futures) < 2:
        return next(iter(futures), "")
    if (found := _matching_name(asked or "reference", cases)) is None:
        problem = f"has no case '{asked}'" if asked else f"has several cases: write {name}:CASE"
        raise InputError(f"--outlook {name} {problem}. Choose from: {', '.join(cases)}.")
    return found


def _matching_name(text: str, names: Sequence[str]) -> str | None:
    return next((name for name in names if spelling_key(name) == spelling_key(text)), None)


@dataclass(frozen=True, eq=False)
class OutlookFit(JointFit):
    growth: pd.DataFrame
    shifts: pd.DataFrame
    notes: list[str]
    steo_gaps: pd.DataFrame | None


def fit_to_outlook(
    fits: Sequence[CellFit],
    plan: FitPlan,
    published: Sequence[Published],
    dataset: Dataset,
    chosen: Collection[CellKey],
    engine: Engine,
    to_steo: SteoFit | None = None,
) -> OutlookFit:
    """An outlook moves output and routes, on which elasticities depend, so they are met in turns.

    `plan.params` holds the values of the `chosen` cells that have no fit. If the fits were pulled
    `to_steo`, that target stays in force.
    """
    turns = 1 if plan.study.fit.as_0_2_or_earlier else _MOST_TURNS
    for turn in range(1, turns + 1):
        found = _fit_in_stages(fits, plan, published, dataset, chosen, engine, to_steo)
        params = plan.params.with_values(
            {fit.setup.history.key: values_of(fit.freed) for fit in found.fits}
        )
        moved = replace(plan, params=params).with_drivers_of(params)
        tuned = [_with_elasticities_of(moved, fit) for fit in found.fits]
        if turn == turns or all(map(_is_unmoved, found.fits, tuned)):
            break
        pairs = zip(fits, tuned, strict=True)
        fits = [replace(fit, setup=replace(t.setup, settled=fit.setup.settled)) for fit, t in pairs]
        fits = engine.map(_refitted, fits, "Meeting the elasticities")
        if to_steo and (to_steo := fit_to_steo(fits, plan, dataset, engine)):
            fits = to_steo.fits
    return replace(found, fits=tuned)


def _with_elasticities_of(plan: FitPlan, fit: CellFit) -> CellFit:
    if not any(isinstance(each, ElasticityTarget) for each in fit.setup.added):
        return fit
    setup = plan.set_up(fit.setup.history)
    return replace(fit, setup=replace(setup, settled=fit.setup.settled))


def _is_unmoved(before: CellFit, after: CellFit) -> bool:
    """Whether each elasticity target misses by what it did, within a standard deviation."""
    return all(
        np.allclose(old.errors(before.values), new.errors(after.values), rtol=0, atol=1)
        for old, new in zip(before.setup.added, after.setup.added, strict=True)
        if isinstance(old, ElasticityTarget)
    )


def _refitted(fit: CellFit) -> CellFit:
    again = fit_or_explain(fit.setup, partial(descend, start=fit.solution.x))
    if isinstance(again, str):
        return fit
    starts, agreed = fit.solution.starts, fit.solution.starts_agreed
    return replace(again, solution=replace(again.solution, starts=starts, starts_agreed=agreed))


def _fit_in_stages(
    fits: Sequence[CellFit],
    plan: FitPlan,
    published: Sequence[Published],
    dataset: Dataset,
    chosen: Collection[CellKey],
    engine: Engine,
    to_steo: SteoFit | None,
) -> OutlookFit:
    """Regions come first. Each wider series then moves output in the cells that are left."""
    histories = cell_histories(dataset)
    ends = [each.series.years for each in published] + [
        f.setup.history.observed_years for f in fits
    ]
    last_year = max(int(years[-1]) for years in ends)
    ahead = ProjectionPlan(
        plan.model, Extrapolator(dataset, plan.params), last_year, study=plan.study
    )
    start = _Stage.of(fits, ahead, [each for key, each in histories.items() if key in chosen])
    if plan.study.fit.as_0_2_or_earlier:  # which did not look at a series' level
        published = [replace(each, in_tbtu=False) for each in published]
    pairs, reasons = counterparts(published, start.projections, projectable(histories.values()))
    if not pairs:
        raise InputError(_nothing_to_fit(published, reasons))
    by_region: dict[str, list[Counterpart]] = {}
    for pair in pairs:
        by_region.setdefault(pair.published.region, []).append(pair)
    names = [n for n in by_region if n == WORLD or (regions_within(n) and n not in dataset.regions)]
    names.sort(key=lambda name: len(regions_within(name)) or math.inf)
    wider = {name: by_region.pop(name) for name in names}

    def solved(stage: _Stage, groups: list[CellGroup]) -> _Stage:
        if to_steo:
            groups = [_with_steo(g, replace(plan, params=stage.params), dataset) for g in groups]
        return stage.solved(groups, engine)

    groups = [start.group(region, own) for region, own in by_region.items()]
    stage = solved(start, groups)
    held = {key for own in by_region.values() for pair in own for key in pair.cells}
    for name, own in wider.items():
        groups.append(stage.group(name, own, held=held, output_only=True))
        stage = solved(stage, groups[-1:])
        held |= {key for pair in own for key in pair.cells}

    freed = {key: own for group in groups for key, own in group.freed.items()}
    growth = growth_table(pairs, start.projections, stage.projections)
    shifts = shift_table(fits, stage.fits, freed)
    notes = [*stage.failures, *outlook_notes(growth, shifts, reasons), *notes_on_parts(pairs)]
    notes += beyond_the_outlook(pairs, start.projections, stage.projections)
    comparisons, gaps = stage.comparisons, None
    if to_steo:
        comparisons = _latest([*to_steo.comparisons, *comparisons])
        gaps = (
            gaps_after(stage.fits, plan, dataset, to_steo.gaps)
            if len(to_steo.gaps)
            else to_steo.gaps
        )
    return OutlookFit(stage.with_income_rules(freed), comparisons, growth, shifts, notes, gaps)


def _latest(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Each stage compares a region's liquids anew."""
    steo = {
        (each.region, each.item): each for each in comparisons if each.target == SteoTarget.name
    }
    return [*steo.values(), *(each for each in comparisons if each.target != SteoTarget.name)]


@dataclass(frozen=True, eq=False)
class _Stage:
    """Some fits, and what `calib project` would make of the file that they write."""

    fits: Sequence[CellFit]
    ahead: ProjectionPlan
    projections: Sequence[Projection]
    comparisons: Sequence[Comparison] = ()
    failures: Sequence[str] = ()

    @classmethod
    def of(
        cls, fits: Sequence[CellFit], ahead: ProjectionPlan, histories: Sequence[History]
    ) -> "_Stage":
        tuned = ahead.extrapolator.params.with_values(
            {fit.setup.history.key: fit.tuned for fit in fits}
        )
        ahead = replace(ahead, extrapolator=replace(ahead.extrapolator, params=tuned))
        projections = []
        for history in (each for each in histories if len(each.observed_years)):
            try:
                projections.append(ahead.project(history, REFERENCE))
            except CannotProject:
                continue  # a series that needs the cell is then named as left out
        return cls(fits, ahead, projections)

    @property
    def params(self) -> WimInput:
        return self.ahead.extrapolator.params

    def group(
        self,
        label: str,
        pairs: Sequence[Counterpart],
        *,
        held: Collection[CellKey] = (),
        output_only: bool = False,
    ) -> CellGroup:
        keys = {key for pair in pairs for key in pair.cells}
        fits = [f for f in self.fits if f.setup.history.key in keys.difference(held)]
        freed = {fit.setup.history.key: self._freed(fit, output_only) for fit in fits}
        cells, others = [], []
        for each in self.projections:
            if (key := each.history.key) in freed:
                cells.append(MovableCell(self.ahead, each, _rules_among(freed[key])))
            elif key in keys:
                others.append(each)
        target = OutlookTarget(pairs, cells, others, self.ahead.study.fit.outlook_sd)
        kind = _FutureOnly if output_only else CellGroup
        return kind(label, fits, [target, *_shared_shifts(pairs, freed)], freed)

    def _freed(self, fit: CellFit, output_only: bool) -> dict[Unknown, float]:
        """What acts on the future alone. Its prior is centred on its value so far."""
        history, study = fit.setup.history, self.ahead.study
        names = [EXTRA_OUTPUT_GROWTH]
        if not output_only:
            names += [f"ProcessTrend[{process}]" for process in history.process_shares]
            if SHARE_TREND_KEPT in fit.setup.settled and (
                "share_trend_kept" not in study.fit.model_fields_set
            ):
                names.append(SHARE_TREND_KEPT)
        settings = parameter_settings(study, INDUSTRY_ELEMENTS, *history.key)
        freed = {}
        for name in names:
            parameter, said = INDUSTRY_ELEMENTS[name], settings.get(name, ParameterSettings())
            if is_free(said, otherwise=True):
                value = self.params.given(*history.key).get(name, 0.0)
                usual = replace(parameter.assumption(history.industry).prior, centre=value)
                prior = prior_of(parameter, history.industry, said, usual)
                freed[Unknown((name,), prior, bounds_of(parameter, history.industry, said))] = value
        return freed

    def solved(self, groups: Sequence[CellGroup], engine: Engine) -> "_Stage":
        by_cell = {fit.setup.history.key: fit for fit in self.fits}
        comparisons, notes = list(self.comparisons), list(self.failures)
        groups = [
            group
            for group in groups
            if any(group.freed.values()) or (group.fits and not isinstance(group, _FutureOnly))
        ]
        outcomes = engine.map(methodcaller("fit_or_explain"), groups, "Fitting to the outlook")
        for group, joint in zip(groups, outcomes, strict=True):
            if isinstance(joint, str):
                text = f"The fit of {group.label} to the outlook failed ({joint}); it is left out."
                notes.append(Note(text, severity=Severity.WARNING))
            else:
                by_cell |= {fit.setup.history.key: fit for fit in joint.fits}
                comparisons += joint.comparisons
        histories = [each.history for each in self.projections]
        stage = _Stage.of(list(by_cell.values()), self.ahead, histories)
        return replace(stage, comparisons=comparisons, failures=notes)

    def with_income_rules(self, keys: Collection[CellKey]) -> list[CellFit]:
        """The extra growth was found on top of the learnt rule, so the file must hold that too."""
        fits = []
        for fit in self.fits:
            if (history := fit.setup.history).key in keys:
                own = self.ahead.own_rules(history.key)
                rule = self.ahead.extrapolator.income_rule(history, own)
                values = {"GOIncElas": rule.elasticity, "GOIncSlope": rule.slope}
                values |= {"GODrift": rule.drift, **self.ahead.fixed_rules(history.key)}
                fit = replace(
                    fit, setup=replace(fit.setup, settled={**fit.setup.settled, **values})
                )
            fits.append(fit)
        return fits


class _FutureOnly(CellGroup):
    """The world's total says too little of any one cell to reopen what its history has set."""

    def problem(self) -> Calibration:
        values: dict[Input, float] = {}
        for fit in self.fits:
            values |= zip(fit.setup.problem.inputs, fit.values.tolist(), strict=True)
        values |= {(key, u.name): own[u] for key, own in self.freed.items() for u in own}
        unknowns = {key: list(own) for key, own in self.freed.items() if own}
        priors = [PriorTarget(key, own) for key, own in unknowns.items()]
        if not any(fit.setup.problem.as_release for fit in self.fits):
            # Cells that move alike make one move, so their priors together count once.
            shifts = (each.inputs for each in self.shared if isinstance(each, SharedShift))
            weights = {each: 1 / len(alike) for alike in shifts for each in alike}
            for prior in priors:
                prior.weight = weights.get(prior.inputs[0], 1.0)
        return Calibration(self.label, values, unknowns, [*priors, *self.shared])

    def fit_or_explain(self) -> JointFit | str:
        problem = self.problem()
        found = descend(problem, problem.start)
        known = Information.at(problem, found.x)
        nothing = {HistoryTarget.name: np.zeros_like(known.covariance)}
        known = replace(known, by_target=nothing | dict(known.by_target))
        estimates = iter(
            estimates_at(problem.unknowns, found.x, None if found.unconverged else known)
        )
        fits = [
            replace(fit, freed=tuple(next(estimates) for _ in self.freed[fit.setup.history.key]))
            for fit in self.fits
        ]
        return JointFit(fits, problem.compare(found.x, problem.targets))


def _rules_among(unknowns: Iterable[Unknown]) -> list[str]:
    return [unknown.name for unknown in unknowns if unknown.name in INDUSTRY_RULE_PARAMETERS]


def _with_steo(group: CellGroup, plan: FitPlan, dataset: Dataset) -> CellGroup:
    rules = {key: _rules_among(own) for key, own in group.freed.items()}
    regions, _, _ = steo_groups(group.fits, plan, dataset, rules)
    return replace(group, shared=[*group.shared, *(t for each in regions for t in each.shared)])


def _shared_shifts(
    pairs: Sequence[Counterpart], freed: Mapping[CellKey, Mapping[Unknown, float]]
) -> list[Target]:
    """Among cells that are in the same series, and so that the outlook does not tell apart."""
    alike: dict[tuple[bool, ...], dict[Input, float]] = {}
    for key, own in freed.items():
        before = alike.setdefault(tuple(key in pair.cells for pair in pairs), {})
        before |= {(key, u.name): own[u] for u in own if u.name == EXTRA_OUTPUT_GROWTH}
    return [
        SharedShift(list(before), np.array([*before.values()]), _SPREAD_AMONG_INDUSTRIES)
        for before in alike.values()
        if len(before) > 1
    ]


def _nothing_to_fit(published: Sequence[Published], reasons: Mapping[str, str]) -> str:
    subjects = list(dict.fromkeys(each.subject for each in published))
    said = [f"{subject} ({reasons.get(subject, 'not among these cells')})" for subject in subjects]
    more = f"; and {len(said) - 8} more" if len(said) > 8 else ""
    text = (
        f"--outlook has no series that these cells can be fitted to: {'; '.join(said[:8])}{more}."
    )
    if NOT_ALL_CHOSEN in reasons.values():
        text += " A total needs all its cells: try --industry all, and --region all for the world."
    return text
