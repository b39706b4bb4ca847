"""`calib.project`: run the model forward from a base year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from calib.api.cases import open_case, open_methods
from calib.api.fit_folder import notes_on_params
from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import ModelLike, open_model, with_model_files
from calib.api.reported import ReportedResult
from calib.reports.parts.page import Report
from calib.reports.parts.wording import Unit
from calib.reports.project.page import project_report
from calib.results.result import Content, PathLike
from model.errors import CalibError, InputError, RunFailed
from model.notes import Note, Severity
from model.registry import MODELS
from model.vocabulary import REGIONS, Names
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Progress
from studies.projection import REFERENCE, Case, Extrapolator, published, tables
from studies.projection import formats as iamc_common
from studies.projection.decomposition import decomposition_table
from studies.projection.formats import iamc_table, restart_table
from studies.projection.macro import CannotProject
from studies.projection.notes import gather, notes_on_base_years, warning_signs
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.steo import calibrate_to_steo
from studies.projection.tables import is_the_world
from studies.result_folder import PARAMS_USED_FILE
from studies.tables import skipped_table
from studies.uncertainty.fans import fan_table
from targets.history import CellKey, History
from targets.selection import NameList, describe_cells, split_names

_TABLES = (
    *("projection", "reference", "summary", "vintages", "uses"),
    *("drivers", "intervals", "steo", "skipped", "iamc", "restart"),
    *("iamc_common", "published", "decomposition"),
)
_FORMATS = Names("format", dict.fromkeys(("csv", "iamc", "iamc-common", "restart"), ()))


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectResult(ReportedResult):
    """Energy in TBtu and CO2 in million tonnes, from each cell's base year.

    Each table is written as the CSV file of its name; one that does not apply is None. A cell is
    given by the columns `region` and `industry`.

    Attributes:
        run: The options and the files that were read, as in `run.json`.
        notes: What the projection stands on, and what to check, the most severe first.
        case: The case in words, such as `reference` or `carbon price 50`.
        projection: TBtu in the case, by cell, fuel and year, without totals.
        reference: The same in the reference case, if the case is another.
        summary: Energy, output, intensity and CO2, by case, cell and year.
        vintages: TBtu and capacity, by cell, vintage and year.
        uses: The parts of `projection` that are feedstock, coking or unspecified.
        drivers: Output, prices and process shares as they were used, and whether they were given.
        intervals: With `intervals=True`, 90% and 50% bounds, by cell, fuel or `total`, and year.
        steo: With `steo=True`, the target, our petroleum and the factor, by region and year.
        skipped: The cells that were asked for and not projected, with the reason.
        iamc: With that `format`, every industry in TBtu, with the years across.
        restart: With that `format`, each region's fuels under the variable names of WEPS+.
        iamc_common: With `format="iamc-common"`, EJ under the IAM Consortium's common definitions.
        published: The dataset's published outlooks beside ours, each as a multiple of its value in
            `from_year`.
        decomposition: By cell and year, the `change` in TBtu since the first year, as the sum of
            `activity`, `mix` and `intensity` (LMDI), and the `activity_measure`.
    """

    case: str
    projection: pd.DataFrame
    reference: pd.DataFrame | None
    summary: pd.DataFrame
    vintages: pd.DataFrame | None
    uses: pd.DataFrame | None
    drivers: pd.DataFrame
    intervals: pd.DataFrame | None
    steo: pd.DataFrame | None
    skipped: pd.DataFrame
    iamc: pd.DataFrame | None
    restart: pd.DataFrame | None
    iamc_common: pd.DataFrame | None
    published: pd.DataFrame | None
    decomposition: pd.DataFrame
    _cases: tables.Cases = field(repr=False)
    _plan: ProjectionPlan = field(repr=False)
    _case: Case = field(repr=False)
    _fit_parameters: pd.DataFrame | None = field(repr=False)
    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        files = {**self._tables(*_TABLES), **self._page()}
        if self.run.options["params"] and self._plan.model in MODELS.values():
            files[PARAMS_USED_FILE] = self._plan.extrapolator.params.to_bytes()
        return files

    def _report(self, unit: Unit) -> Report:
        frames = {name: getattr(self, name) for name in _TABLES}
        return project_report(self._cases, frames, self.run, self.notes, self._data_credit, unit)


def project(
    region: NameList | None = None,
    industry: NameList | None = None,
    *,
    to_year: int,
    data: DataLike | None = None,
    params: ParamsLike | None = None,
    study: StudyLike | None = None,
    base_year: int | None = None,
    model: ModelLike | None = None,
    benchmark: bool = False,
    output_model: str | None = None,
    gdp: str | None = None,
    constant_trend: bool = False,
    carbon_price: float | PathLike | None = None,
    carbon_from: int | None = None,
    oil_price: PathLike | None = None,
    oil_from: int | None = None,
    steo: bool = False,
    intervals: bool = False,
    format: NameList | None = None,
    unit: str = "TBtu",
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ProjectResult:
    """Project the energy use and CO2 of each chosen cell, in the reference case or another.

    Args:
        region: One name, a comma list, a list of names or `"all"`. By default, the study's.
        industry: Likewise.
        to_year: The last year.
        data: A folder, a `Dataset`, or `"reference"` (the default), `"un"` or `"countries"`.
        params: A WIMInput.xml, or the result of `calib.fit`. Without it, nothing is calibrated.
        study: A study file, or its contents as a dictionary. Its cells, files, fixed values,
            excluded years and outside model apply.
        base_year: The year to start from. By default, each cell's last year of history.
        model: `"wim"`, `"aperc"`, `"aperc-improved"` or a function. By default, the study's outside
            program, or else `"wim"`.
        benchmark: First scale the data to the totals of the International Energy Statistics.
        output_model: How output goes on after its last given year: `"income"`, which is the default
            where the data have population and GDP in dollars, or `"trend"`.
        gdp: `"cobb-douglas"` models GDP in place of any outlook in the data; `"trend"` extends it
            by its recent growth. By default, GDP is modelled after its last year if the data allow.
        constant_trend: Extend output by its recent growth, which never fades.
        carbon_price: U.S. dollars per tonne of CO2, or a file with `year` and `value`.
        carbon_from: Its first year. By default, the year after the price history.
        oil_price: `"low"`, `"high"`, or a file of the world oil price by year.
        oil_from: Its first year. By default, the year after the price history, or the file's first.
        steo: Scale petroleum to the Short-Term Energy Outlook.
        intervals: Add bounds for the errors of the parameters, the model and output.
        format: Further tables: any of `"iamc-common"`, `"iamc"` and `"restart"`.
        unit: Of energy in the report and the figures: EJ, PJ, Mtoe or TBtu. Tables stay in TBtu.
        out: A folder for the tables and `report.html`. Without it, nothing is written.
        progress: Called as `progress(what, done, total)` while the work goes on.

    Returns:
        A `ProjectResult`.

    Raises:
        InputError: If an option or a file is wrong, or no cell can be projected.

    Example:
        >>> result = calib.project("China", "steel", to_year=2040, carbon_price=50)
        >>> co2 = result.summary.query("year == 2040").set_index("case")["co2"]
        >>> bool(co2["carbon price 50"] < co2["reference"])
        True
        >>> list(result.projection.columns)
        ['region', 'industry', 'fuel', 'year', 'value']
    """
    formats = [_FORMATS.parse(name) for name in split_names(format or (), _FORMATS)]
    methods = open_methods(output_model, gdp, constant_trend=constant_trend)
    case, case_files = open_case(carbon_price, carbon_from, oil_price, oil_from)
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
    if intervals and not opened.exact_derivatives:
        raise InputError("--intervals works with the built-in models only.")
    inputs = with_model_files(replace(inputs, files={**inputs.files, **case_files}), opened)
    extrapolator = Extrapolator(inputs.dataset, inputs.params, methods)
    plan = ProjectionPlan(opened, extrapolator, to_year, base_year, inputs.study)
    run = inputs.record(
        "project",
        to=to_year,
        base_year=base_year,
        model=opened.name,
        output_model=methods.output,
        gdp=methods.gdp,
        constant_trend=constant_trend,
        carbon_price=carbon_price,
        carbon_from=carbon_from,
        oil_price=oil_price,
        oil_from=oil_from,
        steo=steo,
        intervals=intervals,
        format=formats,
        unit=Unit.named(unit).name,
    )
    run.check_destination(out)

    calibration = None
    if steo:
        regions = dict.fromkeys(history.region for history in inputs.selection.histories)
        calibration = calibrate_to_steo(plan, inputs.histories, list(regions))
        plan = replace(plan, steo_factors=calibration.factors)
    cases, failed = _project_cells(plan, inputs.selection.histories, case, progress)
    projections = cases[case.name]

    notes = [
        *notes_on_params(inputs, (each.history.key for each in projections)),
        *gather(projections, lambda each: each.drivers.case_notes),
        *notes_on_base_years(projections, inputs.params, has_file=bool(inputs.options["params"])),
        *inputs.notes,
        *describe_cells("Skipped", failed),
        *(calibration.notes if calibration else ()),
        *gather(projections, warning_signs),
        *gather(projections, lambda each: each.notes),
        *case.notes,
    ]
    fans = None
    if intervals:
        fans, fan_notes = fan_table(
            projections, FitPlan(opened, inputs.study, inputs.params, extrapolator=extrapolator)
        )
        notes += fan_notes
    if set(formats) - {"csv"} and not is_the_world(projections):
        notes.append("A region's totals cover only its industries that were projected.")
    whole, common = published.projectable(inputs.histories.values()), None
    if "iamc-common" in formats:
        everywhere = len(projections) == len(whole) and {key[0] for key in whole} == set(REGIONS)
        common = iamc_common.iamc_common_table(cases, f"calib {opened.name}", with_world=everywhere)
        notes.append(iamc_common.NOTE)
    series = published.published_series(inputs.dataset.outlooks)
    pairs, reasons = published.counterparts(series, projections, whole)
    notes += [
        Note(f"The outlook for {subject} is not drawn: {why}.", "Published outlooks", Severity.INFO)
        for subject, why in reasons.items()
    ]
    result = ProjectResult(
        run=run,
        notes=tuple(notes),
        case=case.name,
        projection=tables.projection_table(projections),
        reference=tables.projection_table(cases[REFERENCE.name]) if len(cases) > 1 else None,
        summary=tables.summary_table(cases),
        vintages=tables.vintage_table(projections),
        uses=tables.use_table(projections),
        drivers=tables.driver_table(projections, extrapolator.price_units),
        intervals=fans,
        steo=calibration.table if calibration else None,
        skipped=skipped_table({**inputs.selection.skipped, **failed}),
        iamc=iamc_table(cases, f"calib {opened.name}") if "iamc" in formats else None,
        restart=restart_table(projections) if "restart" in formats else None,
        iamc_common=common,
        published=published.published_table(pairs, projections) if pairs else None,
        decomposition=decomposition_table(projections, extrapolator),
        _cases=cases,
        _plan=plan,
        _case=case,
        _fit_parameters=inputs.fit.parameters if inputs.fit else None,
        _data_credit=inputs.data_credit,
    )
    return result._written_to(out)


def _project_cells(
    plan: ProjectionPlan, histories: Sequence[History], case: Case, progress: Progress | None
) -> tuple[tables.Cases, dict[CellKey, str]]:
    """The reference case, and then the case if it is another; and why any cell has neither."""
    wanted = {REFERENCE.name: REFERENCE, case.name: case}
    done: list[dict[str, Projection]] = []
    failed = {}
    for number, history in enumerate(histories, start=1):
        try:
            done.append({name: plan.project(history, each) for name, each in wanted.items()})
        except (CannotProject, RunFailed) as reason:
            failed[history.key] = reason
        if progress:
            progress("Projecting", number, len(histories))
    reasons = {key: str(reason) for key, reason in failed.items()}
    if not done:
        error = CalibError if any(isinstance(r, RunFailed) for r in failed.values()) else InputError
        raise error(" ".join(describe_cells("Cannot project", reasons)))
    return {name: [cell[name] for cell in done] for name in wanted}, reasons
