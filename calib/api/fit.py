"""`calib.fit`: tune the parameters of some cells to their history."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from calib.api.fit_result import TABLES, FitResult
from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import RUNS_FOLDER, ModelLike, filled_templates, open_model, with_model_files
from calib.api.published import open_outlook
from calib.api.reported import REPORT_FILE
from calib.api.search import plan_search, run_search, with_method_of_stores
from calib.reports.parts.wording import Unit
from calib.results.result import PathLike
from model.errors import InputError
from model.interface import Model
from model.wiminput import WimInput
from model.wiminput.reading import INDUSTRY_ELEMENTS
from studies.evidence.target import Target, checked_targets
from studies.fitting import tables
from studies.fitting.cells import CellFit, describe_unfitted, fit_cells, set_up_cells
from studies.fitting.diagnostics import values_of
from studies.fitting.joint import fit_to_steo
from studies.fitting.notes import cell_notes
from studies.fitting.outlook import fit_to_outlook
from studies.fitting.outlook_tables import carried_over
from studies.fitting.pooling import borrowed_estimates, pool_priors, pooling_note
from studies.fitting.setup import FitPlan
from studies.fitting.tables import elasticity_table
from studies.parallel.engine import Engine, Progress
from studies.projection import Extrapolator
from studies.projection.case import LAST_YEAR
from studies.projection.plan import ProjectionPlan
from studies.result_folder import RECORD_FILE, TUNED_FILE
from studies.search.plan import SamplerLike
from studies.tables import skipped_table
from targets.selection import NameList

_OTHER_NAMES = {*(f"{name}.csv" for name in TABLES), REPORT_FILE, RECORD_FILE, RUNS_FOLDER}


def fit(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    study: StudyLike | None = None,
    model: ModelLike | None = None,
    method: str = "gradient",
    sampler: SamplerLike | None = None,
    trials: int | None = None,
    polish: bool | None = None,
    pool: bool = False,
    benchmark: bool = False,
    steo: bool = False,
    elasticity: float | None = None,
    outlook: PathLike | None = None,
    targets: Sequence[Target] = (),
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> FitResult:
    """Tune each chosen cell's parameters to its history and other evidence, and judge them.

    A cell is one industry in one region. Among many, one that cannot be fitted is listed and
    does not stop the rest.

    Args:
        region: One name, a comma list, a list of names or `"all"`. The study may give it instead.
        industry: Likewise.
        data: A dataset folder, a `Dataset`, or `"reference"` (the default), `"un"` or
            `"countries"`.
        params: A WIMInput.xml or a `FitResult`, for the values that are not fitted and for the
            first start. By default, the built-in values.
        from_year: The first year of history to fit. By default, each cell's first.
        to_year: The last year of history to fit. By default, each cell's last.
        study: A study file, or its keys as a dictionary: priors, bounds, breaks and the method.
        model: `"wim"`, `"aperc"`, `"aperc-improved"`, or a function from a dictionary of
            parameters and a table of drivers to a table of consumption. By default, the study's
            `[external]` program, or else `"wim"`.
        method: `"gradient"`, or `"optuna"`: a search that needs no derivatives. Its trials are
            stored in `out`, from where a later call resumes.
        sampler: For a search: `"cmaes"` (the default), `"tpe"`, or any Optuna sampler.
        trials: For a search: how many for each cell. By default 100 a parameter (tpe: 30).
        polish: For a search: whether to end with a gradient fit. By default it does.
        pool: Learn the priors from all the dataset's cells as well.
        benchmark: First move the data to the level of EIA's IES totals.
        steo: Add each region's industrial liquids in the STEO's years as a soft target.
        elasticity: A 25-year elasticity of total energy to all prices, such as -0.4, that each cell
            must meet.
        outlook: A published outlook to match: one of the dataset's, as in `"IEO2023"` or
            `"IEO2023:low_growth"`, or a file of your own.
        targets: Evidence of your own, each a `Target` on one cell.
        seed: The same seed gives the same result.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to use instead.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for WIMInput.xml, the tables and the report. Without it nothing is written.
        progress: Called with what is being done, how much is done and how much there is.

    Returns:
        A `FitResult`, which the other functions take as `params=`.

    Raises:
        InputError: If an input is wrong; its `problems` list every cause.
        CalibError: If the fit fails in every cell.

    Example:
        >>> result = calib.fit("China", "steel")
        >>> result.parameters[["parameter", "verdict", "source"]].head(2)
          parameter          verdict       source
        0   RetRate  set by the data  retirements
        1   RetElas     mostly prior   assumption
        >>> outlook = calib.project("China", "steel", params=result, to_year=2050)
        >>> int(outlook.summary["year"].max())
        2050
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
        elasticity=elasticity,
        start_year=from_year,
        other_years=[to_year],
    )
    inputs, on_method = with_method_of_stores(inputs, search, out)
    opened = open_model(model, inputs.study, out=out)
    if opened.slow and (pool or steo or outlook):
        raise InputError("--pool, --steo and --outlook work with the built-in models only.")
    published, files, outlook_notes = open_outlook(outlook, inputs.dataset)
    inputs = replace(inputs, files={**inputs.files, **files})
    inputs = with_model_files(inputs, opened)
    targets = checked_targets(targets, opened, [each.key for each in inputs.selection.histories])
    plan = FitPlan(
        opened,
        inputs.study,
        inputs.params,
        from_year,
        to_year,
        extrapolator=inputs.extrapolator_in(to_year),
        extra_targets=targets,
    )
    options = {
        "from": from_year,
        "to": to_year,
        "model": plan.model.name,
        "pool": pool,
        "steo": steo,
        "elasticity": elasticity,
        "outlook": outlook,
        "targets": [target.name for target in targets],
        "method": "optuna" if search else "gradient",
    }
    if search:
        options |= {"sampler": search.sampler_name, "trials": trials, "polish": search.polish}
    run = inputs.record("fit", seed=seed, unit=Unit.named(unit).name, **options)
    run.check_destination(out, [opened.input_file_name or TUNED_FILE])
    notes = [*inputs.notes, *on_method, *outlook_notes]
    notes += carried_over(inputs.params, (each.key for each in inputs.selection.histories))

    with Engine(jobs=jobs, scheduler=scheduler, progress=progress) as engine:
        pooled = pool_priors(plan, inputs.histories.values(), engine) if pool else None
        plan = replace(plan, pooled=pooled)
        notes += [pooling_note(pooled)] if pool else []
        setups, too_short = set_up_cells(plan, inputs.selection.histories)
        cases = (each.problem.case(each.problem.start) for each in setups)
        notes += opened.check(cases, engine.map, for_slopes=not search)
        if searched := run_search(setups, engine, search, out) if search and setups else None:
            fits, failed = searched.fits, searched.failures
        else:
            fits, failed = fit_cells(setups, engine, starts=inputs.study.fit.starts, seed=seed)
        if to_steo := fit_to_steo(fits, plan, inputs.dataset, engine) if steo else None:
            fits, notes = list(to_steo.fits), notes + to_steo.notes
        unfitted = {**inputs.selection.skipped, **too_short}
        borrowed = {k: found for k in unfitted if (found := borrowed_estimates(plan, pooled, k))}
        values = {key: plan.settled(key) | values_of(found) for key, found in borrowed.items()}
        to_outlook = None
        if published and fits:
            chosen = {*unfitted, *(history.key for history in inputs.selection.histories)}
            others = replace(plan, params=plan.params.with_values(values))
            to_outlook = fit_to_outlook(
                fits, others, published, inputs.dataset, chosen, engine, to_steo
            )
            fits, notes = list(to_outlook.fits), notes + to_outlook.notes

    if borrowed:
        notes.append(f"Pooled values stand in for a fit in {len(borrowed)} of the skipped cells.")
    problems = describe_unfitted(too_short, failed, any_result=bool(fits or borrowed))

    tuned = plan.params.with_values({each.setup.history.key: each.tuned for each in fits} | values)
    joint, several = to_outlook or to_steo, len(inputs.selection.histories) > 1
    result = FitResult(
        run=run,
        notes=(*notes, *problems, *cell_notes(fits)),
        parameters=tables.parameter_table(fits, borrowed),
        fitted=tables.fitted_table(fits),
        summary=tables.summary_table(fits),
        tradeoffs=tables.trade_off_table(fits),
        breaks=tables.break_table(fits),
        skipped=skipped_table(unfitted | failed),
        targets=tables.target_table(fits, joint.comparisons if joint else []),
        elasticities=elasticity_table(fits, plan),
        steo=to_outlook.steo_gaps if to_outlook else to_steo.gaps if to_steo else None,
        outlook=to_outlook.growth if to_outlook else None,
        outlook_shifts=to_outlook.shifts if to_outlook else None,
        trials=searched.trials if searched else None,
        studies=searched.studies if searched else {},
        _make_tuned_files=partial(_tuned_files, opened, tuned, fits, by_cell=several),
        _params=tuned,
        _plan=ProjectionPlan(
            opened, Extrapolator(inputs.dataset, tuned), LAST_YEAR, None, inputs.study
        ),
        _fits=fits,
        _data_credit=inputs.data_credit,
    )
    return result._written_to(out)


def _tuned_files(
    model: Model, tuned: WimInput, fits: Sequence[CellFit], *, by_cell: bool
) -> dict[str, bytes]:
    if model.input_file_name:
        return filled_templates(model, fits, by_cell=by_cell, taken=_OTHER_NAMES)
    has_own_parameters = any(each.name not in INDUSTRY_ELEMENTS for each in model.parameters)
    return {} if has_own_parameters else {TUNED_FILE: tuned.to_bytes()}
