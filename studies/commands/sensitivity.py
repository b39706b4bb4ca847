"""A sensitivity study, step by step: choose the case and the ranges, then analyse each cell."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from pydantic import ValidationError

from model.errors import CalibError, InputError
from studies.commands.inputs import Inputs
from studies.commands.options import CaseOptions, ParallelOptions
from studies.config import SensitivitySettings, Study
from studies.external import check_outside_model
from studies.projection import REFERENCE, Case, Extrapolator
from studies.projection.notes import notes_on_base_years
from studies.projection.plan import ProjectionPlan
from studies.projection.shock import DEFAULT_SHOCK, PriceShock
from studies.result_folder import RECORD_FILE, ResultFolder
from studies.sensitivity import tables
from studies.sensitivity.analysis import SensitivityPlan, analyse
from studies.sensitivity.factors import Choice, FitFindings, Pair, Range
from studies.tables import CELL, skipped_table
from targets.history import CellKey
from targets.selection import describe_cells


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityOptions(CaseOptions, ParallelOptions):
    command = "sensitivity"

    method: str | None
    parameters: str | Sequence[str] | None
    ranges: str | None
    year: int | None
    price_shock: str | Mapping[str, float] | None
    samples: int | None

    def applied_to(self, study: Study) -> Study:
        settings = study.sensitivity.model_dump()
        given = {k: v for k, v in vars(self).items() if k in settings and v is not None}
        try:
            chosen = SensitivitySettings.model_validate(settings | given)
        except ValidationError as error:
            raise InputError(
                f"--{str(problem['loc'][0]).replace('_', '-')}: "
                f"{problem['msg'].removeprefix('Value error, ').removesuffix('.')}."
                for problem in error.errors()
            ) from None
        if chosen.base_year and chosen.base_year >= chosen.year:
            raise InputError(f"--base-year {chosen.base_year} must be before --year {chosen.year}.")
        if "samples" in given and chosen.method == "local":
            raise InputError("--samples needs --method morris or sobol; a local study draws none.")
        return study.model_copy(update={"sensitivity": chosen})

    def case_or_shock(self, study: Study) -> Case | PriceShock:
        shock = study.sensitivity.price_shock
        if self.case != REFERENCE and self.price_shock is not None and shock:
            raise InputError("Give either --price-shock, or a case (--carbon-price, --oil-price).")
        if self.case != REFERENCE or shock == {}:
            return self.case
        return PriceShock(shock or DEFAULT_SHOCK)

    def recorded(self, study: Study) -> dict[str, Any]:
        case = _in_words(self.case_or_shock(study))
        return super().recorded(study) | study.sensitivity.model_dump() | {"case": case}


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityOutcome:
    notes: tuple[str, ...]
    method: str
    case: str
    sensitivity: pd.DataFrame
    over_time: pd.DataFrame
    elasticities: pd.DataFrame
    ranges: pd.DataFrame
    correlations: pd.DataFrame
    summary: pd.DataFrame
    skipped: pd.DataFrame


def run_sensitivity(inputs: Inputs[SensitivityOptions], fit: FitFindings) -> SensitivityOutcome:
    """`fit` is the one behind `params`, whose intervals may serve as the ranges."""
    options, model, settings = inputs.options, inputs.model, inputs.study.sensitivity
    case = options.case_or_shock(inputs.study)
    drivers = Extrapolator(inputs.dataset, inputs.params, options.methods)
    projections = ProjectionPlan(model, drivers, settings.year, settings.base_year, inputs.study)
    varied = Choice.parse(settings.parameters, model.parameters)
    plan = SensitivityPlan(projections, case, varied, fit)
    studies, unsuited = plan.set_up_all(inputs.selection.histories)
    with options.engine() as engine:
        responses = (study.response for study in studies)
        runs = ((r.cell, r.values, [f.name for f in r.factors]) for r in responses)
        model_notes = check_outside_model(
            model, runs, engine.map, for_slopes=settings.method == "local"
        )
        finished = analyse(studies, settings, engine, seed=options.seed, slow=model.slow)

    analyses = [each for each in finished if not each.failed]
    failed = {each.study.history.key: "too many runs failed" for each in finished if each.failed}
    problems = describe_cells("Skipped", unsuited) + describe_cells("Failed", failed)
    if not analyses:
        raise CalibError(" ".join(["No cell could be studied.", *problems]))
    projected = [each.study.response.projection for each in analyses]
    return SensitivityOutcome(
        notes=(
            *tables.study_notes(analyses),
            *model_notes,
            *notes_on_base_years(projected, inputs.params, has_file=bool(options.params)),
            *problems,
            *fit.notes,
            *inputs.notes_on_fit(each.study.history.key for each in analyses),
            *inputs.notes,
            *options.case.notes,
        ),
        method=settings.method,
        case=_in_words(case),
        sensitivity=tables.sensitivity_table(analyses),
        over_time=tables.over_time_table(analyses),
        elasticities=tables.elasticity_table(analyses),
        ranges=tables.range_table(analyses),
        correlations=tables.correlation_table(analyses),
        summary=tables.summary_table(analyses, _in_words(case)),
        skipped=skipped_table({**inputs.selection.skipped, **unsuited, **failed}),
    )


def _in_words(case: Case | PriceShock) -> str:
    return str(case) if isinstance(case, PriceShock) else f"Case: {case.name}, with no shock."


def find_fit(inputs: Inputs[SensitivityOptions]) -> tuple[Inputs[SensitivityOptions], FitFindings]:
    """The inputs with the files read for the fit behind `params`, and what that fit found."""
    ranges = inputs.study.sensitivity.ranges
    if fit := inputs.fit:
        return inputs, _findings(fit.parameters, fit.tradeoffs, fit._asked_years, ranges)
    params = inputs.files.get("params")
    folder = ResultFolder.written_by("fit", params.parent) if params else None
    if params is None or folder is None:
        if ranges == "fit":
            raise InputError("--ranges fit needs as --params the WIMInput.xml in a fit's folder.")
        return inputs, FitFindings()
    if ranges != "fit" and not folder.is_output(params):
        note = (
            f"{params.name} differs from the file that the fit beside it wrote; --ranges fit uses "
            "that fit anyway."
        )
        return inputs, FitFindings(notes=[note])
    estimates = folder.table("parameters.csv", [*CELL, "parameter", "tied_to"], ["lower", "upper"])
    trade_offs = folder.table("tradeoffs.csv", [*CELL, "parameter", "other"], ["correlation"])
    names = ("parameters.csv", "tradeoffs.csv", RECORD_FILE)
    files = {f"fit:{name}": folder.path / name for name in names}
    years = folder.options.get("from"), folder.options.get("to")
    findings = _findings(estimates, trade_offs, years, ranges)
    return replace(inputs, files={**inputs.files, **files}), findings


def _findings(
    estimates: pd.DataFrame,
    trade_offs: pd.DataFrame,
    years: tuple[int | None, int | None],
    ranges: str,
) -> FitFindings:
    intervals: dict[CellKey, dict[str, Range]] = {}
    pairs: dict[CellKey, list[Pair]] = {}
    for row in estimates.to_dict("records"):
        key, name = (row["region"], row["industry"]), row["parameter"]
        if row["lower"] < row["upper"] and ranges != "priors":
            intervals.setdefault(key, {})[name] = (row["lower"], row["upper"])
        if row["tied_to"]:
            pairs.setdefault(key, []).append((row["tied_to"], name, 1.0))
    for region, industry, one, other, correlation in trade_offs.itertuples(index=False):
        pairs.setdefault((region, industry), []).append((one, other, correlation))
    return FitFindings(intervals, pairs, *years)
