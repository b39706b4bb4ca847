"""Setting a study up in each cell, and running it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from model.arrays import Floats
from model.errors import InputError
from model.wim.literature import PUBLISHED
from model.wim.model import PRICE_LAG
from model.wim.parameters import USUAL_PRICE_LAG
from studies.config import ParameterSettings, SensitivitySettings
from studies.fitting.setup import FitPlan
from studies.fitting.years import TooLittleHistory
from studies.parallel.engine import Engine
from studies.projection import REFERENCE, Case, Extrapolator
from studies.projection.macro import CannotProject
from studies.projection.plan import Projection, ProjectionPlan
from studies.projection.shock import PriceShock
from studies.sensitivity.earlier_fit import FitFindings, Pair
from studies.sensitivity.factors import Choice, Factor, factor_of, spanning_published
from studies.sensitivity.response import (
    Changes,
    DemandElasticity,
    Objective,
    Response,
    changes_at_ends,
    demand_elasticities,
    local_columns,
)
from studies.sensitivity.sampling import (
    METHODS,
    Columns,
    Sampled,
    Sampler,
    Sizes,
    sample_until_converged,
)
from studies.unknowns import parameter_settings
from targets.history import CellKey, History
from targets.selection import describe_cells


@dataclass(frozen=True, eq=False)
class CellStudy:
    history: History
    response: Response
    correlated: list[Pair]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SensitivityPlan:
    projections: ProjectionPlan
    case: Case | PriceShock
    choice: Choice
    fit: FitFindings

    def set_up_all(
        self, histories: Iterable[History]
    ) -> tuple[list[CellStudy], dict[CellKey, str]]:
        """The cells that can be studied, and why the others cannot."""
        studies, unsuited = [], {}
        for history in histories:
            try:
                studies.append(self.set_up(history))
            except CannotProject as reason:
                unsuited[history.key] = str(reason)
        if not studies:
            raise InputError(" ".join(describe_cells("Cannot study", unsuited)))
        return studies, unsuited

    def set_up(self, history: History) -> CellStudy:
        projection = self._projection(history)
        notes = self._case_notes(projection)
        study, params = self.projections.study, self.projections.extrapolator.params
        settings = parameter_settings(study, projection.model.parameters, *history.key)
        given = params.given(*history.key) if study.fit.priors_from_params else {}

        ranges = study.sensitivity.ranges
        if ranges == PUBLISHED and PRICE_LAG not in settings:
            projection = _with_price_lag(projection, notes)

        varied, held = self.choice.for_cell(projection.model.parameters, history.industry, settings)
        if not varied:
            raise CannotProject(
                "the study fixes every parameter chosen"
                if held
                else "its model has none of the parameters chosen"
            )
        if held:
            notes.append(f"Not varied, since the study fixes them: {', '.join(held)}.")
        fitted = {} if ranges == "priors" else self.fit.intervals.get(history.key, {})
        factors = tuple(
            factor_of(
                parameter,
                float(projection.values[parameter.index]),
                history.industry,
                settings.get(parameter.name, ParameterSettings()),
                fitted=fitted.get(parameter.name),
                centre_on_value=parameter.name in given,
            )
            for parameter in varied
        )
        if ranges == PUBLISHED:
            factors = tuple(spanning_published(each, history.industry) for each in factors)
        try:
            objective = self._objective(history, factors)
            notes += self.fit.notes_on_objective(history.key, objective.problem)
        except TooLittleHistory as reason:
            objective = None
            notes.append(f"There is no fit's objective to study: {reason}.")
        response = Response(projection, factors, objective)
        correlated = self.fit.correlated(history.key, {factor.name for factor in factors})
        return CellStudy(history, response, correlated, tuple(notes))

    def _projection(self, history: History) -> Projection:
        base_year, year = self.projections.base_year_of(history), self.projections.to_year
        if base_year >= year:
            raise CannotProject(f"--year {year} is not after the base year, {base_year}")
        if isinstance(self.case, PriceShock):
            return self.case.apply(self.projections.set_up(history, base_year, REFERENCE))
        return self.projections.set_up(history, base_year, self.case)

    def _case_notes(self, projection: Projection) -> list[str]:
        drivers, output = projection.drivers, projection.history.output
        if isinstance(self.case, PriceShock):  # the drivers' own notes are on prices it replaces
            notes = self.case.notes(projection.history.cell(*projection.cell.years[:2].tolist()))
            if output and output.years[-1] < self.projections.to_year:
                notes.append("Output is extended past its last year, as in `calib project`.")
        else:
            notes = [*drivers.case_notes, *drivers.notes]
        if (projection.cell.group_price_change == 1).all():
            notes.insert(0, "Prices are flat in this case, so elasticities have nothing to act on.")
        return notes + projection.special.notes

    def _objective(self, history: History, factors: tuple[Factor, ...]) -> Objective:
        problem = self.fit.as_fitted(self._fit_plan, history.key).set_up(history).problem
        return Objective(problem, np.array([factor.parameter.index for factor in factors]))

    @cached_property
    def _fit_plan(self) -> FitPlan:
        """As in a fit, its drivers know nothing later than the last year fitted."""
        own, (first, last) = self.projections, map(self.fit.options.get, ("from", "to"))
        dataset, params = own.extrapolator.dataset, own.extrapolator.params
        drivers = Extrapolator(dataset if last is None else dataset.until(last), params)
        return FitPlan(own.model, own.study, params, first, last, extrapolator=drivers)


def _with_price_lag(projection: Projection, notes: list[str]) -> Projection:
    """Without it, a large elasticity answers the fall from a base year's peak, and not the case."""
    table, values = projection.model.parameters, projection.values.copy()
    if PRICE_LAG not in table or values[table[PRICE_LAG].index]:
        return projection
    values[table[PRICE_LAG].index] = USUAL_PRICE_LAG
    notes.append(
        f"{PRICE_LAG} is {USUAL_PRICE_LAG}, as the published elasticities need, so the baseline "
        "differs a little from that of `calib project`."
    )
    return replace(projection, values=values)


@dataclass(frozen=True, eq=False)
class Analysis:
    study: CellStudy
    baseline: Floats
    """By output."""
    demand: list[DemandElasticity]
    changes: Changes
    columns: Columns
    sampled: Sampled | None = None

    @property
    def importance(self) -> Floats:
        return importance_of(self.columns)

    @property
    def failed(self) -> bool:
        return bool(np.isnan(self.importance).all())


def importance_of(columns: Columns) -> Floats:
    """What ranks the parameters, by input and output."""
    if "derivative" in columns:
        return np.abs(columns["effect_upper"] - columns["effect_lower"])
    return columns["ST" if "ST" in columns else "mu_star"]


def sampler(
    settings: SensitivitySettings, engine: Engine, *, seed: int, slow: bool
) -> Sampler | None:
    """None for a local study."""
    if (method := METHODS.get(settings.method)) is None:
        return None
    first, most = method.slow_sizes if slow else method.usual_sizes
    most = settings.samples or settings.max_samples or most
    tolerance = settings.tolerance or method.tolerance
    sizes = Sizes(settings.samples or min(first, most), most, tolerance)
    return partial(
        sample_until_converged, method=method, sizes=sizes, engine=engine, seed=seed, slow=slow
    )


def analyse(studies: Sequence[CellStudy], sample: Sampler | None, engine: Engine) -> list[Analysis]:
    analyses = engine.map(partial(_at_own_values, local=not sample), studies, "Running the cells")
    if not sample:
        return analyses
    results = sample([study.response.experiment for study in studies])
    return [
        replace(analysis, columns=sampled.columns, sampled=sampled)
        for analysis, sampled in zip(analyses, results, strict=True)
    ]


def _at_own_values(study: CellStudy, *, local: bool) -> Analysis:
    response = study.response
    baseline = response.baseline()
    demand = list(demand_elasticities(response.projection))
    columns = local_columns(response, baseline) if local else {}
    return Analysis(study, baseline, demand, changes_at_ends(response, baseline), columns)
