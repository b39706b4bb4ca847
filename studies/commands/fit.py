"""A fit, step by step: pool the priors, fit or search each cell, then meet the joint targets."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from model.errors import InputError
from model.notes import Note
from model.rules.parameters import INDUSTRY_RULE_PARAMETERS
from model.vocabulary import Names
from model.wiminput.file import Changes, WimInput
from studies.commands import PathLike
from studies.commands.inputs import FinishedFit, Inputs, open_inputs
from studies.commands.options import CalibrationOptions, FormatOptions
from studies.config import Study
from studies.evidence.price_notes import notes_on_published
from studies.evidence.target import Target, checked_targets
from studies.external import OutsideModel, check_outside_model
from studies.fitting import tables
from studies.fitting.cells import CellFit, describe_unfitted, fit_cells, set_up_cells
from studies.fitting.diagnostics import values_of
from studies.fitting.joint import fit_to_steo
from studies.fitting.notes import cell_notes
from studies.fitting.origin import data_in_words, origin_of
from studies.fitting.outlook import fit_to_outlook, open_outlook, outlook_files
from studies.fitting.outlook_tables import carried_over
from studies.fitting.pooling import PooledPriors, borrowed_estimates, pool_priors, pooling_note
from studies.fitting.setup import CellSetup, FitPlan
from studies.parallel.engine import Engine
from studies.projection import Extrapolator
from studies.projection.case import LAST_YEAR
from studies.projection.plan import ProjectionPlan
from studies.search.plan import SAMPLER_NAMES, SamplerLike, SearchPlan, store_name
from studies.tables import skipped_table
from studies.unknowns import fixed_values
from targets.builtin import AS_IN_0_2, builtin_source
from targets.dataset import Dataset

if TYPE_CHECKING:
    import optuna

    from studies.search.cells import Searched

LockStores = Callable[[Path, Iterable[str]], AbstractContextManager[None]]
"""Makes the stores of these names in a folder, and keeps other searches out of it meanwhile."""

_METHOD_NAMES = Names("method", {"gradient": (), "optuna": ()})


@dataclass(frozen=True, eq=False, kw_only=True)
class FitOptions(CalibrationOptions, FormatOptions):
    command = "fit"
    takes_power = True

    to_year: int | None
    steo: bool
    outlook: PathLike | None
    targets: Sequence[Target]
    method: str
    sampler: SamplerLike | None
    trials: int | None
    polish: bool | None

    @property
    def needs_history(self) -> bool:
        return not self.pool

    @property
    def asked_years(self) -> tuple[int | None, Collection[int | None]]:
        return self.from_year, [self.to_year]

    @property
    def files(self) -> Mapping[str, Path]:
        return outlook_files(self.outlook)

    @cached_property
    def search(self) -> SearchPlan | None:
        """None for the gradient method."""
        sampler = self.sampler
        if _METHOD_NAMES.parse(self.method) == "gradient":
            if (sampler, self.trials, self.polish) != (None, None, None):
                raise InputError("--sampler, --trials and --polish need --method optuna.")
            return None
        from optuna.samplers import BaseSampler

        if not isinstance(sampler, BaseSampler):
            sampler = SAMPLER_NAMES.parse(str(sampler or "cmaes"))
        return SearchPlan(sampler, self.trials, self.polish in (None, True), self.seed)

    def recorded(self, study: Study) -> dict[str, Any]:
        record = super().recorded(study)
        record["targets"] = [target.name for target in self.targets]
        record["method"] = _METHOD_NAMES.parse(self.method)
        if search := self.search:
            record.update(sampler=search.sampler_name, polish=search.polish)
        else:
            del record["sampler"], record["trials"], record["polish"]
        return record


@dataclass(frozen=True, eq=False, kw_only=True)
class FitOutcome(FinishedFit):
    notes: tuple[str, ...]
    studies: Mapping[tuple[str, str], "optuna.Study"] = field(repr=False)
    _plan: ProjectionPlan = field(repr=False)
    _fits: Sequence[CellFit] = field(repr=False)
    _several_cells: bool = field(repr=False)


def open_fit(options: FitOptions) -> Inputs[FitOptions]:
    """The inputs as the run will record them: with the data that it uses, and checked targets."""
    inputs = open_inputs(options)
    if earlier := _data_of_stored_search(inputs):
        note = Note(
            f"The search in {options.out} began on release 0.2's figures, so it goes on with them. "
            f"Project its result with --data {earlier}.",
            "An earlier release's data",
        )
        inputs = open_inputs(replace(options, data=earlier))
        inputs = replace(
            inputs, dataset=replace(inputs.dataset, notes=(*inputs.dataset.notes, note))
        )
    targets = checked_targets(inputs.options.targets, inputs.model, inputs.cells)
    return replace(inputs, options=replace(inputs.options, targets=targets))


def run_fit(inputs: Inputs[FitOptions], lock_stores: LockStores) -> FitOutcome:
    options, model, dataset = inputs.options, inputs.model, inputs.dataset
    if isinstance(model, OutsideModel) and (options.pool or options.steo or options.outlook):
        raise InputError("--pool, --steo and --outlook work with the built-in models only.")
    study, method_notes = _study_for_stored_search(inputs)
    published, outlook_notes = open_outlook(options.outlook, dataset)
    plan = replace(plan_fit(inputs, options.to_year), study=study, extra_targets=options.targets)
    notes = [*inputs.notes, *method_notes, *outlook_notes]
    notes += notes_on_published(study, inputs.cells)
    notes += carried_over(inputs.params, inputs.cells)
    grids, on_grids = inputs.power_grids((key[0] for key in inputs.cells), options.to_year)

    with options.engine() as engine:
        pooled = pool_if_asked(plan, inputs, engine, notes)
        plan = replace(plan, pooled=pooled)
        setups, too_short = set_up_cells(plan, inputs.selection.histories)
        cases = (each.problem.case(each.problem.start) for each in setups)
        notes += check_outside_model(model, cases, engine.map, for_slopes=not options.search)
        if searched := _search(setups, engine, options, lock_stores):
            fits, failed = searched.fits, searched.failures
        else:
            fits, failed = fit_cells(
                setups, engine, starts=study.fit.starts, seed=options.seed, judge=True
            )

        unfitted = {**inputs.selection.skipped, **too_short}
        borrowed = {k: found for k in unfitted if (found := borrowed_estimates(plan, pooled, k))}
        values = {key: plan.settled(key) | values_of(found) for key, found in borrowed.items()}

        # The targets that span several cells start from each cell's own fit.
        to_steo = to_outlook = None
        if options.steo and (to_steo := fit_to_steo(fits, plan, dataset, engine)):
            fits, notes = list(to_steo.fits), notes + to_steo.notes
        if published and fits:
            others = replace(plan, params=plan.params.with_values(values))
            chosen = {*unfitted, *inputs.cells}
            to_outlook = fit_to_outlook(fits, others, published, dataset, chosen, engine, to_steo)
            fits, notes = list(to_outlook.fits), notes + to_outlook.notes

    if borrowed:
        notes.append(f"Pooled values stand in for a fit in {len(borrowed)} of the skipped cells.")
    notes += describe_unfitted(too_short, failed, any_result=bool(fits or borrowed))
    tuned, power_fit = _tuned_file(inputs, fits, values), None
    if grids:
        from studies.supply.calibration import fit_grids

        of_power, power_fit, on_power = fit_grids(grids, study, options.progress)
        tuned, notes = tuned.with_values(of_power), notes + on_power
    joint, drivers = to_outlook or to_steo, Extrapolator(dataset, tuned)
    as_projected = replace(plan, to_year=None, extrapolator=drivers)
    notes += _on_later_drivers(inputs)
    return FitOutcome(
        notes=(*notes, *on_grids, *cell_notes(fits)),
        power_fit=power_fit,
        parameters=tables.parameter_table(fits, borrowed),
        fitted=tables.fitted_table(fits),
        summary=tables.summary_table(fits),
        tradeoffs=tables.trade_off_table(fits),
        breaks=tables.break_table(fits),
        skipped=skipped_table(unfitted | failed),
        targets=tables.target_table(fits, joint.comparisons if joint else [], study),
        elasticities=tables.elasticity_table(fits, as_projected),
        steo=to_outlook.steo_gaps if to_outlook else to_steo.gaps if to_steo else None,
        outlook=to_outlook.growth if to_outlook else None,
        outlook_shifts=to_outlook.shifts if to_outlook else None,
        trials=searched.trials if searched else None,
        studies=searched.studies if searched else {},
        _params=tuned,
        _plan=ProjectionPlan(model, drivers, LAST_YEAR, None, study),
        _fits=fits,
        _several_cells=len(inputs.cells) > 1,
    )


def _on_later_drivers(inputs: Inputs[FitOptions]) -> list[str]:
    last, output = inputs.options.to_year, inputs.dataset.output
    elastic = any(inputs.study.elasticities_for(*key) for key in inputs.cells)
    if not (last and (elastic or inputs.options.steo) and (output["year"] > last).any()):
        return []
    return [
        f"Targets for the elasticity or the STEO are met on output and prices as projected from "
        f"{last}. The tuned file runs on the later data, and so departs from those targets; "
        "elasticities.csv gives its own response."
    ]


def _tuned_file(inputs: Inputs[FitOptions], fits: Sequence[CellFit], borrowed: Changes) -> WimInput:
    """It holds all that the fit's reports rest on, so that it projects without the study."""
    values = {**{each.setup.history.key: each.tuned for each in fits}, **borrowed}
    rules = {key: fixed_values(inputs.study, INDUSTRY_RULE_PARAMETERS, *key) for key in values}
    options = inputs.options.recorded(inputs.study) | {"model": inputs.model.name}
    data = data_in_words(inputs.dataset, options)
    years = {each.setup.history.key: each.setup.years for each in fits}
    origins = {key: origin_of(inputs.histories[key], years[key], data, options) for key in years}
    return inputs.params.with_values(rules).with_values(values).with_origins(origins)


def plan_fit(inputs: Inputs[CalibrationOptions], to_year: int | None) -> FitPlan:
    """Its drivers are projected from nothing later than the last year fitted."""
    known = inputs.dataset if to_year is None else inputs.dataset.until(to_year)
    years, drivers = (inputs.options.from_year, to_year), Extrapolator(known, inputs.params)
    return FitPlan(inputs.model, inputs.study, inputs.params, *years, extrapolator=drivers)


def pool_if_asked(
    plan: FitPlan, inputs: Inputs[CalibrationOptions], engine: Engine, notes: list[str]
) -> PooledPriors | None:
    """Priors learnt from all the dataset's cells. Adds to `notes`."""
    if not inputs.options.pool:
        return None
    pooled = pool_priors(plan, inputs.histories.values(), engine)
    notes.append(pooling_note(pooled))
    return pooled


def _search(
    setups: Sequence[CellSetup], engine: Engine, options: FitOptions, lock_stores: LockStores
) -> "Searched | None":
    if not (options.search and setups):
        return None
    from studies.search.cells import search_cells

    if options.out is None:
        return search_cells(setups, engine, options.search, None)
    with lock_stores(Path(options.out), [store_name(each.history.key) for each in setups]):
        return search_cells(setups, engine, options.search, Path(options.out))


def _data_of_stored_search(inputs: Inputs[FitOptions]) -> str | None:
    """What the name of a built-in dataset meant when a stored search began, if not the same."""
    options, builtin = inputs.options, builtin_source(inputs.dataset)
    if not (builtin and options.search and options.out) or isinstance(options.data, Dataset):
        return None
    from studies.search.store import began_by_0_2

    stores = (Path(options.out, store_name(key)) for key in inputs.cells)
    return AS_IN_0_2.get(builtin.name) if any(map(began_by_0_2, stores)) else None


def _study_for_stored_search(inputs: Inputs[FitOptions]) -> tuple[Study, list[Note]]:
    """A search that an earlier release began goes on under its objective, in all its cells."""
    study, out = inputs.study, inputs.options.out
    if inputs.options.search is None or out is None or study.fit.as_release:
        return study, []
    from studies.search.store import earlier_release_of

    releases = (earlier_release_of(Path(out, store_name(key))) for key in inputs.cells)
    if (release := next(filter(None, releases), None)) is None:
        return study, []
    given = study.fit.model_dump(exclude_unset=True) | {"as_release": release}
    note = Note(
        f"The search in {out} began with the method of release {release}, so it goes on with it. "
        "For today's method, start afresh with another --out.",
        "An earlier release's method",
    )
    return study.model_copy(update={"fit": study.fit.model_validate(given)}), [note]
