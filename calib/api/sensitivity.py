"""`calib.sensitivity`: which parameters matter to a projection, and to the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from pydantic import ValidationError

from calib.api.cases import open_case
from calib.api.fit_folder import find_fit
from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import ModelLike, open_model, with_model_files
from calib.reports.sensitivity import sensitivity_report
from calib.results import RECORD_FILE, Content, PathLike, Result
from model.errors import CalibError, InputError
from studies.config.sensitivity import SensitivitySettings
from studies.engine import Engine, Progress
from studies.outlook import REFERENCE, Case, Outlook
from studies.outlook.notes import footing
from studies.outlook.plan import ProjectionPlan
from studies.outlook.shock import DEFAULT_SHOCK, PriceShock
from studies.sensitivity import tables
from studies.sensitivity.analysis import analyse
from studies.sensitivity.factors import Choice
from studies.sensitivity.notes import study_notes
from studies.sensitivity.setup import SensitivityPlan
from studies.tables import skipped_table
from targets.selection import NameList, describe_cells

_TABLES = (
    *("sensitivity", "over_time", "elasticities", "ranges"),
    *("correlations", "summary", "skipped"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityResult(Result):
    """Each table is written as the CSV file of its name."""

    method: str
    case: str
    """The prices under which the study ran, in words."""
    sensitivity: pd.DataFrame
    """The method's measures and a rank, by cell, quantity and parameter."""
    over_time: pd.DataFrame
    """The same measures in the first year, every fifth and the last."""
    elasticities: pd.DataFrame
    """Short-run and long-run price elasticities of demand, by cell, quantity and price."""
    ranges: pd.DataFrame
    """Each parameter's value and range, and where the range comes from."""
    correlations: pd.DataFrame
    """The pairs of varied parameters that an earlier fit found to be correlated."""
    summary: pd.DataFrame
    """By cell: the years and the case; the size of any sample, and whether it was enough."""
    skipped: pd.DataFrame
    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        frames = {name: getattr(self, name) for name in _TABLES}
        page = sensitivity_report(frames, self.run, self.notes, self._data_credit)
        return {**self._tables(*_TABLES), "report.html": page}


def sensitivity(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    study: StudyLike | None = None,
    model: ModelLike | None = None,
    method: str | None = None,
    parameters: str | Sequence[str] | None = None,
    ranges: str | None = None,
    base_year: int | None = None,
    year: int | None = None,
    price_shock: str | Mapping[str, float] | None = None,
    carbon_price: float | PathLike | None = None,
    carbon_from: int | None = None,
    oil_price: PathLike | None = None,
    oil_from: int | None = None,
    samples: int | None = None,
    benchmark: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> SensitivityResult:
    """Rank the parameters of each chosen cell. Files are written only if `out` is given.

    An option left as None takes the study's `[sensitivity]` setting, or else its default:
    `local`, on the `elasticities`, from the last year of history to 2050, under a price shock.
    """
    inputs = open_inputs(
        region,
        industry,
        data=data,
        params=params,
        study=study,
        benchmark=benchmark,
        built_in_model=not callable(model),
    )
    opened = open_model(model, inputs.study, out=out)
    settings = _overrule(
        inputs.study.sensitivity,
        method=method,
        parameters=parameters,
        ranges=ranges,
        base_year=base_year,
        year=year,
        price_shock=price_shock,
        samples=samples,
    )
    priced = {
        "carbon_price": carbon_price,
        "carbon_from": carbon_from,
        "oil_price": oil_price,
        "oil_from": oil_from,
    }
    own_case, case_files = open_case(carbon_price, carbon_from, oil_price, oil_from)
    if own_case != REFERENCE and price_shock is not None and settings.price_shock:
        raise InputError("Give either --price-shock, or a case (--carbon-price, --oil-price).")
    case = _case_or_shock(own_case, settings.price_shock)
    in_words = str(case) if isinstance(case, PriceShock) else f"Case: {case.name}, with no shock."

    fit, fit_files, fit_notes = find_fit(inputs, settings.ranges)
    inputs = with_model_files(
        replace(inputs, files={**inputs.files, **fit_files, **case_files}), opened
    )
    options = {**settings.model_dump(), **priced, "model": opened.name, "case": in_words}
    run = inputs.record("sensitivity", seed=seed, **options)
    run.check_destination(out, [RECORD_FILE, *(f"{name}.csv" for name in _TABLES)])

    outlook = Outlook(inputs.dataset, inputs.params)
    projections = ProjectionPlan(opened, outlook, settings.year, settings.base_year, inputs.study)
    plan = SensitivityPlan(
        projections, case, Choice.parse(settings.parameters, opened.parameters), fit
    )
    studies, unsuited = plan.set_up_all(inputs.selection.histories)
    with Engine(jobs=jobs, scheduler=scheduler, progress=progress) as engine:
        responses = (study.response for study in studies)
        runs = ((r.cell, r.values, [f.name for f in r.factors]) for r in responses)
        model_notes = opened.check(runs, engine.map, for_slopes=settings.method == "local")
        finished = analyse(studies, settings, engine, seed=seed, slow=opened.slow)

    analyses = [each for each in finished if not each.failed]
    failed = {each.study.history.key: "too many runs failed" for each in finished if each.failed}
    problems = describe_cells("Skipped", unsuited) + describe_cells("Failed", failed)
    if not analyses:
        raise CalibError(" ".join(["No cell could be studied.", *problems]))
    projected = [each.study.response.projection for each in analyses]
    stands_on = footing(projected, inputs.params, has_file=bool(inputs.options["params"]))
    result = SensitivityResult(
        run=run,
        notes=(
            *study_notes(analyses),
            *model_notes,
            *stands_on,
            *problems,
            *fit_notes,
            *inputs.notes,
            *own_case.notes,
        ),
        method=settings.method,
        case=in_words,
        sensitivity=tables.sensitivity_table(analyses),
        over_time=tables.over_time_table(analyses),
        elasticities=tables.elasticity_table(analyses),
        ranges=tables.range_table(analyses),
        correlations=tables.correlation_table(analyses),
        summary=tables.summary_table(analyses, in_words),
        skipped=skipped_table({**inputs.selection.skipped, **unsuited, **failed}),
        _data_credit=inputs.data_credit,
    )
    if out is not None:
        result.write(out)
    return result


def _overrule(settings: SensitivitySettings, **options: Any) -> SensitivitySettings:
    given = {name: value for name, value in options.items() if value is not None}
    try:
        settings = SensitivitySettings.model_validate(settings.model_dump() | given)
    except ValidationError as error:
        raise InputError(
            f"--{str(problem['loc'][0]).replace('_', '-')}: "
            f"{problem['msg'].removeprefix('Value error, ').removesuffix('.')}."
            for problem in error.errors()
        ) from None
    if settings.base_year and settings.base_year >= settings.year:
        raise InputError(f"--base-year {settings.base_year} must be before --year {settings.year}.")
    if "samples" in given and settings.method == "local":
        raise InputError("--samples needs --method morris or sobol; a local study draws none.")
    return settings


def _case_or_shock(case: Case, shock: Mapping[str, float] | None) -> Case | PriceShock:
    if case != REFERENCE or shock == {}:
        return case
    return PriceShock(shock or DEFAULT_SHOCK)
