"""`calib.project`: run the model forward from a base year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from calib.api.cases import open_case
from calib.api.inputs import DataLike, ParamsLike, StudyLike, open_inputs
from calib.api.models import ModelLike, open_model, with_model_files
from calib.reports.project import project_report
from calib.results import Content, PathLike, Result
from model.errors import CalibError, InputError, RunFailed
from model.notes import Gravity, Note
from model.vocabulary import REGIONS, Names
from studies.engine import Progress
from studies.fans import fan_table
from studies.fitting.setup import FitPlan
from studies.outlook import REFERENCE, Case, Outlook, iamc_common, published, tables
from studies.outlook.formats import iamc_table, restart_table
from studies.outlook.macro import COBB_DOUGLAS, INCOME, TREND, CannotProject, Methods
from studies.outlook.notes import footing, gather, warning_signs
from studies.outlook.plan import ProjectionPlan
from studies.outlook.projection import Projection
from studies.outlook.steo import calibrate_to_steo
from studies.outlook.totals import is_the_world
from studies.tables import skipped_table
from targets.history import CellKey, History
from targets.selection import NameList, describe_cells, split_names

_TABLES = (
    *("projection", "reference", "summary", "vintages", "uses"),
    *("drivers", "intervals", "steo", "skipped", "iamc", "restart"),
    *("iamc_common", "published"),
)
_OUTPUT_MODELS = Names("output model", dict.fromkeys((INCOME, TREND), ()))
_GDP_MODELS = Names("model of GDP", dict.fromkeys((COBB_DOUGLAS, TREND), ()))
_FORMATS = Names("format", dict.fromkeys(("csv", "iamc", "iamc-common", "restart"), ()))


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectResult(Result):
    """Each table is written as the CSV file of its name; one that does not apply is None."""

    case: str
    projection: pd.DataFrame
    """TBtu in the case, by cell, fuel and year from the cell's base year."""
    reference: pd.DataFrame | None
    """The same in the reference case, if the case is another."""
    summary: pd.DataFrame
    """Energy, output, intensity and CO2, by case, cell and year."""
    vintages: pd.DataFrame | None
    """TBtu and capacity, by cell, vintage and year."""
    uses: pd.DataFrame | None
    """The TBtu of the projection that are feedstock, coking or unspecified."""
    drivers: pd.DataFrame
    """Output, prices and process shares as they were used, and whether they were given."""
    intervals: pd.DataFrame | None
    """The projection with 90% and 50% bounds, by cell, fuel or `total`, and year."""
    steo: pd.DataFrame | None
    """The target, the model's petroleum and the factor, by region and year."""
    skipped: pd.DataFrame
    """The cells that were asked for and not projected, with the reason."""
    iamc: pd.DataFrame | None
    restart: pd.DataFrame | None
    iamc_common: pd.DataFrame | None
    published: pd.DataFrame | None
    _cases: tables.Cases = field(repr=False)
    _data_credit: str = field(repr=False)

    def _files(self) -> Mapping[str, Content]:
        frames = {name: getattr(self, name) for name in _TABLES}
        page = project_report(self._cases, frames, self.run, self.notes, self._data_credit)
        return {**self._tables(*_TABLES), "report.html": page}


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
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ProjectResult:
    """Project each chosen cell from its base year. Files are written only if `out` is given.

    `carbon_price` is U.S. dollars per tonne of CO2, or a file; `oil_price` is "low", "high" or a
    file. `format` adds the tables "iamc", "restart" or both.
    """
    formats = [_FORMATS.parse(name) for name in split_names(format or (), _FORMATS)]
    methods = Methods(
        output_model and _OUTPUT_MODELS.parse(output_model),
        gdp and _GDP_MODELS.parse(gdp),
        constant_trend,
    )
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
    outlook = Outlook(inputs.dataset, inputs.params, methods)
    plan = ProjectionPlan(opened, outlook, to_year, base_year, inputs.study)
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
        *gather(projections, lambda each: each.drivers.case_notes),
        *footing(projections, inputs.params, has_file=bool(inputs.options["params"])),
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
            projections, FitPlan(opened, inputs.study, inputs.params, outlook=outlook)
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
        Note(f"The outlook for {subject} is not drawn: {why}.", "Published outlooks", Gravity.INFO)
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
        drivers=tables.driver_table(projections, outlook.price_units),
        intervals=fans,
        steo=calibration.table if calibration else None,
        skipped=skipped_table({**inputs.selection.skipped, **failed}),
        iamc=iamc_table(cases, f"calib {opened.name}") if "iamc" in formats else None,
        restart=restart_table(projections) if "restart" in formats else None,
        iamc_common=common,
        published=published.published_table(pairs, projections) if pairs else None,
        _cases=cases,
        _data_credit=inputs.data_credit,
    )
    if out is not None:
        result.write(out)
    return result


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
