"""`calib.sensitivity`: which parameters matter to a projection, and to the fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
from pydantic import ValidationError

from calib.api.cases import open_case, open_methods
from calib.api.fit_folder import find_fit, notes_on_params
from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import ModelLike, open_model, with_model_files
from calib.api.reported import ReportedResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.sensitivity import sensitivity_report
from calib.results.result import Content, PathLike
from model.errors import CalibError, InputError
from model.notes import Note
from studies.config import SensitivitySettings
from studies.parallel.engine import Engine, Progress
from studies.projection import REFERENCE, Case, Extrapolator
from studies.projection.notes import notes_on_base_years
from studies.projection.plan import ProjectionPlan
from studies.projection.shock import DEFAULT_SHOCK, PriceShock
from studies.result_folder import RECORD_FILE
from studies.sensitivity import tables
from studies.sensitivity.analysis import SensitivityPlan, analyse
from studies.sensitivity.factors import Choice
from studies.sensitivity.tables import study_notes
from studies.tables import skipped_table
from targets.selection import NameList, describe_cells

_TABLES = (
    *("sensitivity", "over_time", "elasticities", "ranges"),
    *("correlations", "summary", "skipped"),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityResult(ReportedResult):
    """Which parameters matter to a projection, and to the fit.

    Each table is written as the CSV file of its name. A cell is given by the columns `region` and
    `industry`, and a `quantity` is `total`, a fuel group, `co2` or the fit's `objective`.

    Attributes:
        run: The options and the files that were read, as in `run.json`.
        notes: What to know before trusting the ranking, the most severe first.
        method: `local`, `morris` or `sobol`.
        case: The prices under which the study ran, in words.
        sensitivity: The method's measures and a rank, by cell, quantity and parameter.
        over_time: The same measures in the first year, every fifth and the last.
        elasticities: Short-run and long-run price elasticities of demand, by cell, quantity and
            price.
        ranges: Each parameter's value and range, and where the range comes from.
        correlations: The pairs of varied parameters that an earlier fit found to be correlated.
        summary: By cell: the years and the case; the size of any sample, and whether it was enough.
        skipped: The cells that were asked for and not studied, with the reason.
    """

    method: str
    case: str
    sensitivity: pd.DataFrame
    over_time: pd.DataFrame
    elasticities: pd.DataFrame
    ranges: pd.DataFrame
    correlations: pd.DataFrame
    summary: pd.DataFrame
    skipped: pd.DataFrame
    _cell_notes: Sequence[str] = field(repr=False)
    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        return {**self._tables(*_TABLES), **self._page()}

    def _report(self, unit: Unit) -> Report:
        frames = {name: getattr(self, name) for name in _TABLES}
        return sensitivity_report(
            frames, self.run, self.notes, self._cell_notes, self._data_credit, unit
        )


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
    output_model: str | None = None,
    gdp: str | None = None,
    samples: int | None = None,
    benchmark: bool = False,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> SensitivityResult:
    """Rank the parameters of each chosen cell by their effect on energy, CO2 and the fit.

    An option left as None takes the study's `[sensitivity]` setting, or else its default.

    Args:
        region: One name, a comma list, a list of names or `"all"`. By default, the study's.
        industry: Likewise.
        data: A folder, a `Dataset`, or `"reference"` (the default), `"un"` or `"countries"`.
        params: A WIMInput.xml, or the result of `calib.fit`. Without it, nothing is calibrated.
        study: A study file, or its contents as a dictionary.
        model: `"wim"`, `"aperc"`, `"aperc-improved"` or a function. By default, the study's outside
            program, or else `"wim"`.
        method: `"local"` (derivatives; the default), `"morris"` (screening over the ranges) or
            `"sobol"` (shares of the variance).
        parameters: `"elasticities"` (the default), `"all"`, or names such as `"RetRate,RFsNGr"`.
        ranges: `"priors"`, `"fit"`, or by default `"auto"`: the intervals of the fit that `params`
            comes from, if there is one.
        base_year: The year to start from. By default, each cell's last year of history.
        year: The year studied. By default, 2050.
        price_shock: A lasting step in percent by fuel group, as `{"coal": 50}` or `"coal=50"`, or
            `"none"`. Without a case, the default raises all four main prices by 10% to 50%.
        carbon_price: U.S. dollars per tonne of CO2, or a file with `year` and `value`.
        carbon_from: Its first year. By default, the year after the price history.
        oil_price: `"low"`, `"high"`, or a file of the world oil price by year.
        oil_from: Its first year. By default, the year after the price history, or the file's first.
        output_model: `"income"` or `"trend"`: how output is extended, as in `calib.project`.
        gdp: `"cobb-douglas"` or `"trend"`: how GDP is extended, likewise.
        samples: Sobol base points or Morris trajectories. By default, the sample grows until its
            intervals are tight.
        benchmark: First scale the data to the totals of the International Energy Statistics.
        seed: The same seed gives the same sample.
        jobs: Processes to use on this machine.
        scheduler: The address of a Dask cluster to run on.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the tables and `report.html`. Without it, nothing is written.
        progress: Called as `progress(what, done, total)` while the work goes on.

    Returns:
        A `SensitivityResult`.

    Raises:
        InputError: If an option or a file is wrong, or no cell can be studied.

    Example:
        >>> result = calib.sensitivity("China", "steel", parameters="RetElas,TPCRemElas")
        >>> result.sensitivity.query("quantity == 'total'")[["parameter", "rank"]]
            parameter  rank
        0  TPCRemElas     1
        1     RetElas     2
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
    options |= {"output_model": output_model, "gdp": gdp}
    run = inputs.record("sensitivity", seed=seed, unit=Unit.named(unit).name, **options)
    run.check_destination(out, [RECORD_FILE, *(f"{name}.csv" for name in _TABLES)])

    extrapolator = Extrapolator(inputs.dataset, inputs.params, open_methods(output_model, gdp))
    projections = ProjectionPlan(
        opened, extrapolator, settings.year, settings.base_year, inputs.study
    )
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
    stands_on = notes_on_base_years(
        projected, inputs.params, has_file=bool(inputs.options["params"])
    )
    result = SensitivityResult(
        run=run,
        notes=(
            *study_notes(analyses),
            *model_notes,
            *stands_on,
            *problems,
            *fit_notes,
            *notes_on_params(inputs, (each.study.history.key for each in analyses)),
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
        _cell_notes=[
            Note.of(note).for_cell(*each.study.history.key)
            for each in analyses
            for note in study_notes([each])
        ],
        _data_credit=inputs.data_credit,
    )
    return result._written_to(out)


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
