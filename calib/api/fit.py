"""`calib.fit`: tune the parameters of some cells to their history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from calib.api.inputs import DataLike, StudyLike, open_inputs
from calib.api.models import RUNS_FOLDER, ModelLike, filled_templates, open_model, with_model_files
from calib.api.search import claim_stores, plan_search
from calib.reports.fit import fit_report
from calib.results import RECORD_FILE, Content, PathLike, Result
from model.errors import InputError
from model.interface import Model
from model.wiminput.layout import INDUSTRY_ELEMENTS
from studies.engine import Engine, Progress
from studies.external import check_response
from studies.fitting import tables
from studies.fitting.cellfit import CellFit, cell_notes
from studies.fitting.cells import fit_cells, set_up_cells
from studies.fitting.diagnostics import Estimate, values_of
from studies.fitting.setup import CellSetup, FitPlan
from studies.fitting.unfitted import describe_unfitted
from studies.pooling.borrowing import borrowed_estimates
from studies.pooling.learning import pooling_note, with_pooled_priors
from studies.search import search_cells
from studies.tables import skipped_table
from targets.history import CellKey
from targets.selection import NameList

TUNED_FILE = "WIMInput.xml"
_REPORT_FILE = "report.html"
_TABLES = ("parameters", "fitted", "summary", "tradeoffs", "breaks", "skipped", "steo", "trials")
_OTHER_NAMES = {*(f"{name}.csv" for name in _TABLES), _REPORT_FILE, RECORD_FILE, RUNS_FOLDER}


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult(Result):
    """Each table is written as the CSV file of its name."""

    tuned_files: Mapping[str, bytes] = field(repr=False)
    """By name: the tuned WIMInput.xml, or an outside program's template with the tuned values."""
    parameters: pd.DataFrame
    """Prior, estimate, 90% interval and verdict, by cell and parameter."""
    fitted: pd.DataFrame
    """Observed and fitted TBtu, by cell, fuel and year."""
    summary: pd.DataFrame
    """The error before and after, and how many starts agreed, by cell."""
    tradeoffs: pd.DataFrame
    """The pairs of parameters that the data cannot tell apart."""
    breaks: pd.DataFrame
    skipped: pd.DataFrame
    """The cells that were asked for and not fitted, with the reason."""
    steo: pd.DataFrame | None
    """With `steo=True`: industrial liquids against their target, by region and year."""
    trials: pd.DataFrame | None
    """With `method="optuna"`: the objective or the failure of each trial, by cell."""
    _fits: Sequence[CellFit] = field(repr=False)
    _data_credit: str = field(repr=False)

    @property
    def xml(self) -> bytes:
        """The tuned WIMInput.xml."""
        if TUNED_FILE not in self.tuned_files:
            raise AttributeError(f"This outside model has no {TUNED_FILE}; see `tuned_files`.")
        return self.tuned_files[TUNED_FILE]

    def _files(self) -> Mapping[str, Content]:
        return {
            **self.tuned_files,
            **self._tables(*_TABLES),
            _REPORT_FILE: fit_report(self, self._fits, self._data_credit),
        }


def fit(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    data: DataLike | None = None,
    params: PathLike | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    study: StudyLike | None = None,
    model: ModelLike | None = None,
    method: str = "gradient",
    sampler: str | None = None,
    trials: int | None = None,
    polish: bool | None = None,
    pool: bool = False,
    benchmark: bool = False,
    steo: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Fit each chosen cell to its history. Files are written only if `out` is given.

    `model` is a name or a function; by default it is the study's `[external]` program, or "wim".
    With `method="optuna"`, `sampler` is "cmaes" (the default) or "tpe", the best trial is polished
    unless `polish` is False, and the trials are stored in `out`, from where a later call resumes.
    """
    search = plan_search(method, sampler, trials, polish, seed)
    inputs = open_inputs(
        region,
        industry,
        data=data,
        params=params,
        study=study,
        benchmark=benchmark,
        built_in_model=not callable(model),
        history_needed=not pool,
    )
    opened = open_model(model, inputs.study, out=out)
    if opened.slow and (pool or steo):
        raise InputError("--pool and --steo work with the built-in models only.")
    inputs = with_model_files(inputs, opened)
    plan = FitPlan(opened, inputs.study, inputs.params, from_year, to_year)
    options = {
        "from": from_year,
        "to": to_year,
        "model": plan.model.name,
        "pool": pool,
        "steo": steo,
        "method": "optuna" if search else "gradient",
    }
    if search:
        options |= {"sampler": search.sampler, "trials": trials, "polish": search.polish}
    run = inputs.record("fit", seed=seed, **options)
    run.check_destination(out, [opened.input_file_name or TUNED_FILE])
    notes = inputs.notes

    with Engine(jobs=jobs, scheduler=scheduler, progress=progress) as engine:
        if pool:
            plan = with_pooled_priors(plan, inputs.histories.values(), engine)
            notes.append(pooling_note(plan))
        setups, too_short = set_up_cells(plan, inputs.selection.histories)
        _check_outside_model(opened, setups, engine)
        trial_table = None
        if search and setups:
            with claim_stores(out, setups) as folder:
                fits, failed, trial_table = search_cells(setups, engine, search, folder)
        else:
            fits, failed = fit_cells(setups, engine, starts=inputs.study.fit.starts, seed=seed)
        steo_table = None
        if steo:
            from studies.fitting.steo import fit_to_steo

            fits, steo_table, steo_notes = fit_to_steo(fits, plan, inputs.dataset, engine)
            notes += steo_notes

    unfitted = {**inputs.selection.skipped, **too_short}
    borrowed = {key: found for key in unfitted if (found := borrowed_estimates(plan, key))}
    if borrowed:
        notes.append(f"Pooled values stand in for a fit in {len(borrowed)} of the skipped cells.")
    problems = describe_unfitted(too_short, failed, any_result=bool(fits or borrowed))

    result = FitResult(
        run=run,
        notes=(*notes, *problems, *cell_notes(fits)),
        tuned_files=_tuned_files(plan, fits, borrowed, by_cell=len(inputs.selection.histories) > 1),
        parameters=tables.parameter_table(fits, borrowed),
        fitted=tables.fitted_table(fits),
        summary=tables.summary_table(fits),
        tradeoffs=tables.trade_off_table(fits),
        breaks=tables.break_table(fits),
        skipped=skipped_table(unfitted | failed),
        steo=steo_table,
        trials=trial_table,
        _fits=fits,
        _data_credit=inputs.data_credit,
    )
    if out is not None:
        result.write(out)
    return result


def _check_outside_model(model: Model, setups: Sequence[CellSetup], engine: Engine) -> None:
    problems = (setup.problem for setup in setups)
    cases = ((p.cell, p.full_values(p.start), [u.name for u in p.unknowns]) for p in problems)
    check_response(model, cases, engine)


def _tuned_files(
    plan: FitPlan,
    fits: Sequence[CellFit],
    borrowed: Mapping[CellKey, Sequence[Estimate]],
    *,
    by_cell: bool,
) -> dict[str, bytes]:
    if plan.model.input_file_name:
        return filled_templates(plan.model, fits, by_cell=by_cell, taken=_OTHER_NAMES)
    if any(parameter.name not in INDUSTRY_ELEMENTS for parameter in plan.model.parameters):
        return {}
    tuned = {each.setup.history.key: each.tuned for each in fits}
    tuned |= {key: plan.fixed(key) | values_of(estimates) for key, estimates in borrowed.items()}
    return {TUNED_FILE: plan.params.to_bytes(tuned)}
