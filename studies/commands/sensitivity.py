"""A sensitivity study, step by step: choose the case and ranges, then analyse cells and sums."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from pydantic import ValidationError

from model.errors import CalibError, InputError
from model.wim.literature import PUBLISHED
from studies.commands.input_checks import unused_ranges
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
from studies.sensitivity.analysis import SensitivityPlan, analyse, sampler
from studies.sensitivity.earlier_fit import FILES, FitFindings
from studies.sensitivity.factors import Choice
from studies.sensitivity.overall import analyse_overall
from studies.tables import skipped_table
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
    overall: pd.DataFrame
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
    varied = Choice.parse(settings.parameters, inputs.parameters)
    plan = SensitivityPlan(projections, case, varied, fit)
    studies, unsuited = plan.set_up_all(inputs.selection.histories)
    factors = [factor for study in studies for factor in study.response.factors]
    if settings.ranges == PUBLISHED and all(each.published is None for each in factors):
        raise InputError(
            "--ranges published widens the range of none of these parameters. It serves "
            "TPCRemElas, TPCAddElas, own-price FuelElas and ApercD, unless the study gives a range."
        )
    with options.engine() as engine:
        responses = (study.response for study in studies)
        runs = ((r.cell, r.values, [f.name for f in r.factors]) for r in responses)
        model_notes = check_outside_model(
            model, runs, engine.map, for_slopes=settings.method == "local"
        )
        sample = sampler(settings, engine, seed=options.seed, slow=model.slow)
        finished = analyse(studies, sample, engine)
        analyses = [each for each in finished if not each.failed]
        failed = {one.study.history.key: "too many runs failed" for one in finished if one.failed}
        problems = describe_cells("Skipped", unsuited) + describe_cells("Failed", failed)
        if not analyses:
            raise CalibError(" ".join(["No cell could be studied.", *problems]))
        overall = analyse_overall(analyses, sample)

    projected = [each.study.response.projection for each in analyses]
    return SensitivityOutcome(
        notes=(
            *tables.study_notes(analyses, overall),
            *model_notes,
            *notes_on_base_years(projected, inputs.params, has_file=bool(options.params)),
            *problems,
            *fit.notes,
            *inputs.notes_on_fit(each.study.history.key for each in analyses),
            *inputs.notes,
            *unused_ranges(inputs.study, inputs.parameters, {each.name for each in factors}),
            *options.case.notes,
        ),
        method=settings.method,
        case=_in_words(case),
        overall=tables.overall_table(overall),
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


def find_fit(
    inputs: Inputs[SensitivityOptions], fit_options: Mapping[str, Any]
) -> tuple[Inputs[SensitivityOptions], FitFindings]:
    """The inputs with the files read for the fit behind `params`, and what that fit found.

    `fit_options` are those recorded by a fit that is given in memory.
    """
    ranges = inputs.study.sensitivity.ranges
    if fit := inputs.fit:
        return inputs, FitFindings.of(fit_options, fit.parameters, fit.tradeoffs, fit.summary)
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
    files = {f"fit:{name}": folder.path / name for name in (*FILES, RECORD_FILE)}
    return replace(inputs, files={**inputs.files, **files}), FitFindings.read(folder)
