"""Learning the priors from all the cells, by empirical Bayes."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from model.arrays import Floats, Integers
from model.parameters import Parameter, Prior
from model.sectors import is_of_another_sector, parameters_for
from model.wim.parameters import PRIORS_FOR_TONNES
from studies.config import ParameterSettings
from studies.fitting.cells import CellFit, fit_cells, set_up_cells
from studies.fitting.diagnostics import INTERVAL, Estimate, Verdict, bounded_quantiles
from studies.fitting.setup import FitPlan
from studies.parallel.engine import Engine
from studies.unknowns import Unknown, bounds_of, is_free, parameter_settings, prior_of
from targets.history import CellKey, History

# One effect is common to all cells, one to an industry, one to a region, and one is the cell's own.
# All quantities are measured from the centre of the usual prior, in units of its spread.


# They sum to 1, so a parameter that no history informs keeps the usual prior. They are fixed
# because history overstates the differences between cells that last: learnt ones forecast worse.
VARIANCES = {"overall": 0.5, "industry": 0.15, "region": 0.1, "own": 0.25}


@dataclass(frozen=True, eq=False)
class Evidence:
    """A cell's log likelihood, near its estimates: `gradient @ x - x @ precision @ x / 2`."""

    key: CellKey
    precision: Floats
    gradient: Floats

    def on_shared_effects(self) -> "Evidence":
        """What is left of it once the cell's own effect is integrated out."""
        damping = np.eye(len(self.gradient)) + self.precision * VARIANCES["own"]
        both = np.column_stack([self.precision, self.gradient])
        damped = np.linalg.solve(damping, both).astype(float)
        return Evidence(self.key, damped[:, :-1], damped[:, -1])


class Hierarchy:
    """The joint posterior of the effects that cells share."""

    def __init__(self, evidence: Sequence[Evidence]) -> None:
        self._size = len(evidence[0].gradient)
        self._evidence = {each.key: each.on_shared_effects() for each in evidence}
        effects = dict.fromkeys(effect for key in self._evidence for effect in _effects_on(key))
        self._number_of = {effect: number for number, effect in enumerate(effects)}

        precision = np.diag(np.repeat([1 / VARIANCES[level] for level, _ in effects], self._size))
        gradient = np.zeros(len(precision))
        for key, each in self._evidence.items():
            at = self._positions(key)
            precision[_blocks(at)] += each.precision
            gradient[at] += each.gradient
        self._covariance = np.linalg.inv(precision)
        self._effects = self._covariance @ gradient

    def prior_for(self, key: CellKey) -> tuple[Floats, Floats]:
        """A cell's centre and spread, from the other cells: its own history must count once."""
        at = self._positions(key)
        centre = self._effects[at].sum(axis=0)
        covariance = self._covariance[_blocks(at)].sum(axis=(0, 1))
        if own := self._evidence.get(key):
            undo = np.linalg.inv(np.eye(self._size) - covariance @ own.precision)
            centre, covariance = undo @ (centre - covariance @ own.gradient), undo @ covariance
        unseen = [effect[0] for effect in _effects_on(key) if effect not in self._number_of]
        unknown = sum(VARIANCES[level] for level in ("own", *unseen))
        return centre, np.sqrt(np.diag(covariance) + unknown)

    def _positions(self, key: CellKey) -> Integers:
        """By effect on the cell and by parameter, the place in the vector of all effects."""
        numbers = [self._number_of[e] for e in _effects_on(key) if e in self._number_of]
        return np.add.outer(np.array(numbers) * self._size, np.arange(self._size))


def _effects_on(key: CellKey) -> list[tuple[str, str]]:
    region, industry = key
    return [("overall", ""), ("industry", industry), ("region", region)]


def _blocks(positions: Integers) -> tuple[Integers, Integers]:
    """Indexes a matrix by effect, effect, parameter and parameter."""
    return positions[:, None, :, None], positions[None, :, None, :]


@dataclass(frozen=True, eq=False)
class PooledPriors:
    parameters: tuple[Parameter, ...]
    """In the order of the hierarchy's vectors."""
    usual: Callable[[Parameter, str], Prior]
    """Of a parameter in an industry, before pooling."""
    hierarchy: Hierarchy
    fitted: Mapping[CellKey, Mapping[str, tuple[str, ...]]]
    """For each cell that was pooled: by unknown, the parameters that it sets."""

    def __call__(self, key: CellKey) -> dict[str, Prior]:
        """For any cell, with or without history."""
        priors = {}
        offsets, widths = self.hierarchy.prior_for(key)
        for parameter, offset, width in zip(self.parameters, offsets, widths, strict=True):
            if is_of_another_sector(parameter.name, key[1]):
                continue
            usual, bounds = self.usual(parameter, key[1]), parameter.assumption(key[1]).bounds
            centre = float(np.clip(usual.centre + offset * usual.spread, *bounds))
            priors[parameter.name] = replace(usual, centre=centre, spread=width * usual.spread)
        return priors

    def fitted_in(self, industry: str) -> list[tuple[str, ...]]:
        """What an industry's cells fit, or any cell if it has none: steel must not get DtoPFrac."""
        peers = [unknowns for key, unknowns in self.fitted.items() if key[1] == industry]
        found = {n: names for cell in peers or self.fitted.values() for n, names in cell.items()}
        return [found[parameter.name] for parameter in self.parameters if parameter.name in found]


def pool_priors(plan: FitPlan, histories: Iterable[History], engine: Engine) -> PooledPriors | None:
    """Fit each cell alone in the plan's years, and learn the priors from what they all say."""
    # What the user asks of each cell is no evidence on the others.
    from_data = replace(plan, study=plan.study.without_elasticities(), extra_targets=())
    # Cells share rows of intensities, which would count once for each.
    setups, _ = set_up_cells(from_data, (replace(each, intensities=()) for each in histories))
    fits, _ = fit_cells(setups, engine, starts=1, seed=0, what="Pooling")
    fitted = {
        fit.setup.history.key: {
            each.name: each.names
            for each in fit.setup.problem.unknowns
            if each.prior != PRIORS_FOR_TONNES.get(each.name)  # which pooling does not replace
        }
        for fit in fits
    }
    industry_of = {name: key[1] for key, unknowns in fitted.items() for name in unknowns}
    parameters = tuple(
        p
        for p in parameters_for((key[1] for key in fitted), plan.model)
        if p.name in industry_of and not math.isnan(p.assumption(industry_of[p.name]).spread)
    )
    if not parameters:
        return None
    usual = partial(_usual_prior, plan)
    hierarchy = Hierarchy([_evidence(fit, parameters, usual) for fit in fits])
    return PooledPriors(parameters, usual, hierarchy, fitted)


def _usual_prior(plan: FitPlan, parameter: Parameter, industry: str) -> Prior:
    return plan.usual_priors(industry).get(parameter.name) or parameter.assumption(industry).prior


def pooling_note(pooled: PooledPriors | None) -> str:
    if pooled is None or len(pooled.fitted) == 1:
        return "Pooling needs several cells with history; a cell alone keeps the usual priors."
    note = f"The priors were learnt from {len(pooled.fitted)} cells."
    by_name = {parameter.name: parameter for parameter in pooled.parameters}
    bounded = Counter(
        name
        for key in pooled.fitted
        for name, prior in pooled(key).items()
        if prior.centre in by_name[name].assumption(key[1]).bounds
    )
    if names := [name for name, count in bounded.items() if 2 * count > len(pooled.fitted)]:
        note += (
            f" In most they lie at a bound for {', '.join(names)}. An elasticity of zero gives no "
            "response to a carbon or oil price; a study's own prior overrules a pooled one."
        )
    return note


def _evidence(
    fit: CellFit, parameters: Sequence[Parameter], usual: Callable[[Parameter, str], Prior]
) -> Evidence:
    """The fit's objective without its priors, as a quadratic around the estimates."""
    problem, x = fit.setup.problem, fit.solution.x
    of_data = slice(problem.rows[problem.priors].start)
    jacobian, residuals = problem.jacobian(x)[of_data], problem.residuals(x)[of_data]
    column_of = {unknown.name: column for column, unknown in enumerate(problem.unknowns)}

    slopes, offsets = np.zeros((len(residuals), len(parameters))), np.zeros(len(parameters))
    for position, parameter in enumerate(parameters):
        if (column := column_of.get(parameter.name)) is not None:
            prior = usual(parameter, problem.cell.industry)
            slopes[:, position] = jacobian[:, column] * prior.spread
            offsets[position] = (x[column] - prior.centre) / prior.spread
    gradient = slopes.T @ (slopes @ offsets - residuals)
    return Evidence(fit.setup.history.key, slopes.T @ slopes, gradient)


def borrowed_estimates(plan: FitPlan, pooled: PooledPriors | None, key: CellKey) -> list[Estimate]:
    """The centres of the cell's pooled priors, but for the parameters that the study fixes."""
    if pooled is None:
        return []
    industry, table, priors = key[1], plan.model_for(key[1]).parameters, plan.priors(key)
    settings = parameter_settings(plan.study, table, *key)
    unsaid = ParameterSettings()
    estimates = []
    for names in pooled.fitted_in(industry):
        free = tuple(name for name in names if is_free(settings.get(name, unsaid), otherwise=True))
        if not free or free[0] not in table:
            continue
        parameter, said = table[free[0]], settings.get(free[0], unsaid)
        prior = prior_of(parameter, industry, said, priors[names[0]])
        bounds = bounds_of(parameter, industry, said)
        value = float(np.clip(prior.centre, *bounds))
        centre, spread, low, high = np.array([[value, prior.spread, *bounds]]).T
        lower, upper = bounded_quantiles(centre, spread, low, high, INTERVAL).ravel().tolist()
        interval = min(lower, value), max(upper, value)
        unknown = Unknown(free, prior, bounds)
        estimates.append(Estimate(unknown, value, prior.spread, *interval, Verdict.POOLED))
    return estimates
