"""How far each estimate can be trusted, from the curvature of the objective at the fit."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from scipy.special import ndtr, ndtri

from model.arrays import Floats
from model.sectors import SHARE_TRENDS
from studies.evidence.priors import PriorTarget, curvature_ratio
from studies.evidence.retirements import RetirementFloor
from studies.fitting.problem import Calibration, LeastSquares
from studies.unknowns import Unknown

INTERVAL = (0.05, 0.95)
HALF_WIDTH = float(ndtri(INTERVAL[1]))
"""Of the interval, in standard deviations."""
TRADE_OFF = 0.5
"""The correlation, of either sign, from which two estimates are said to trade off."""
HARDLY_FOLLOWS = 1 / 3
"""The data set an estimate that moves by less than this part of a move in the priors."""

_AT_BOUND = 0.01  # of the prior's spread, or of the range if that is less
_SHARE_TRENDS = tuple(f"{family}[" for family in SHARE_TRENDS)
_LEAST_INFORMATION = 0.05  # over the prior's; with less, the linearised problem is unreliable


class Verdict(StrEnum):
    DATA = "set by the data"
    PRIOR = "mostly prior"
    BOUND = "at a bound"
    FIXED = "fixed"
    POOLED = "pooled, no history"
    NONE = "not converged"


@dataclass(frozen=True)
class Estimate:
    unknown: Unknown
    value: float
    deviation: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    verdict: Verdict = Verdict.NONE
    relative: float = math.nan
    """For a share trend, its value less the mean of the trends. What follows is then about this."""
    relative_deviation: float = math.nan
    follows_priors: float = math.nan
    without_prior: float = math.nan
    without_prior_deviation: float = math.nan
    with_wide_priors: float = math.nan
    """Where a refit with much wider priors puts it, if one was made."""
    shares: Mapping[str, float] = field(default_factory=dict)
    """Of the information, by kind of target."""

    @property
    def wide_move(self) -> float:
        """How far much wider priors move it, in its standard deviations."""
        if math.isnan(self.relative):
            return abs(self.with_wide_priors - self.value) / self.deviation
        return abs(self.with_wide_priors - self.relative) / self.relative_deviation

    def describe_wide_move(self) -> str:
        value = self.value if math.isnan(self.relative) else self.relative
        return f"{self.unknown.name} from {value:z.3g} to {self.with_wide_priors:z.3g}"


@dataclass(frozen=True, eq=False)
class Information:
    """The problem linearised at its solution. Each matrix is a covariance of the unknowns."""

    covariance: Floats
    by_target: Mapping[str, Floats]
    """The part of it that is due to the errors of each kind of target; the parts add up to it."""
    from_moving_priors: Floats
    """The covariance of the estimates, if each prior's centre varied by its own spread."""
    unbounded: Floats
    """The solution if the bounds were lifted."""
    prior_centre: Floats
    prior_covariance: Floats
    """With `prior_centre`, the normal priors with the real ones' gradient at the solution."""

    @classmethod
    def at(cls, problem: Calibration, x: Floats) -> "Information":
        residuals, jacobian = problem.residuals(x), problem.jacobian(x)
        for target, rows in problem.rows.items():
            if isinstance(target, RetirementFloor):
                jacobian[rows] = 0  # a bound may move an estimate, but does not measure it
        covariance = _covariance(jacobian, problem.spread)
        gain = covariance @ jacobian.T  # of each estimate, for each residual
        by_target: dict[str, Floats] = {}
        is_prior, curvature = np.zeros(len(residuals), bool), np.ones(len(residuals))
        for target, rows in problem.rows.items():
            own = gain[:, rows] @ gain[:, rows].T
            by_target[target.name] = own + by_target.get(target.name, 0)
            is_prior[rows] = isinstance(target, PriorTarget)
            if np.any(target.heavy_tailed):
                softened = residuals[rows] / np.sqrt(target.weight)
                curvature[rows] = np.where(target.heavy_tailed, curvature_ratio(softened), 1)
        of_priors, scaled = jacobian[is_prior], jacobian * problem.spread
        moved = _sensitivity_to_priors(scaled[~is_prior], curvature[~is_prior], scaled[is_prior])
        moved *= problem.spread[:, None]
        prior_variance = 1 / np.sum(of_priors**2, axis=0)
        return cls(
            covariance,
            by_target,
            from_moving_priors=moved @ moved.T,
            unbounded=x - gain @ residuals,
            prior_centre=x - prior_variance * (residuals[is_prior] @ of_priors),
            prior_covariance=np.diag(prior_variance),
        )

    def of(self, combinations: Floats) -> "Information":
        """On linear combinations of the unknowns, one to a row; or on some of them."""

        def combined(matrix: Floats) -> Floats:
            return combinations @ matrix @ combinations.T

        return Information(
            combined(self.covariance),
            {name: combined(part) for name, part in self.by_target.items()},
            combined(self.from_moving_priors),
            combinations @ self.unbounded,
            combinations @ self.prior_centre,
            combined(self.prior_covariance),
        )

    @property
    def shares(self) -> dict[str, Floats]:
        """By kind of target, its share of the information on each unknown."""
        variance = np.diag(self.covariance)
        return {name: np.diag(part) / variance for name, part in self.by_target.items()}

    def without_priors(self) -> tuple[Floats, Floats]:
        """Each estimate and its deviation without its own prior; NaN if nothing else informs it."""
        precision, of_prior = 1 / np.diag(self.covariance), 1 / np.diag(self.prior_covariance)
        left = np.where(
            precision > (1 + _LEAST_INFORMATION) * of_prior, precision - of_prior, np.nan
        )
        return (self.unbounded * precision - self.prior_centre * of_prior) / left, left**-0.5


def estimates_at(
    unknowns: Sequence[Unknown],
    x: Floats,
    information: Information | None,
    shift: Floats | None = None,
) -> tuple[Estimate, ...]:
    """Away from a minimum there is no information, and so no verdict.

    The curvature speaks only of small moves of the priors. `shift` is how far a refit with much
    wider ones moved each unknown, and the data set none that left its interval.
    """
    if information is None:
        return tuple(map(Estimate, unknowns, x.tolist()))
    lowest, highest = np.reshape([unknown.bounds for unknown in unknowns], (-1, 2)).T
    spread = np.array([unknown.prior.spread for unknown in unknowns])
    deviation = np.sqrt(np.diag(information.covariance))
    lower, upper = bounded_quantiles(x, deviation, lowest, highest, INTERVAL)
    # A bound that cuts the interval short is no evidence against the bound's own value.
    lower = np.where(x - HALF_WIDTH * deviation < lowest, lowest, lower)
    upper = np.where(x + HALF_WIDTH * deviation > highest, highest, upper)

    contrasts = _against_their_mean(unknowns)
    judged, is_relative = information.of(contrasts), np.diag(contrasts) != 1
    follows = np.sqrt(np.diag(judged.from_moving_priors) / (contrasts**2 @ spread**2))
    at_bound = np.minimum(x - lowest, highest - x) < _AT_BOUND * np.minimum(
        spread, highest - lowest
    )
    shares, judged_deviation = judged.shares, np.diag(judged.covariance) ** 0.5
    of_evidence = [part for name, part in shares.items() if name != PriorTarget.name]
    by_data = (follows < HARDLY_FOLLOWS) & (
        np.max(of_evidence, axis=0) > shares.get(PriorTarget.name, 0)
    )
    # Bounds are a prior too, with the variance of a uniform distribution.
    by_data &= judged_deviation**2 < HARDLY_FOLLOWS * (highest - lowest) ** 2 / 12
    columns = {"value": x, "deviation": deviation, "lower": lower, "upper": upper}
    if shift is not None:
        columns["with_wide_priors"] = contrasts @ np.clip(x + shift, lowest, highest)
        by_data &= np.abs(contrasts @ shift) <= HALF_WIDTH * judged_deviation
    verdicts = np.select([at_bound, by_data], [Verdict.BOUND, Verdict.DATA], Verdict.PRIOR)
    relative = np.where(is_relative, [contrasts @ x, judged_deviation], np.nan)
    columns.update(relative=relative[0], relative_deviation=relative[1], follows_priors=follows)
    columns["without_prior"], columns["without_prior_deviation"] = judged.without_priors()
    return tuple(
        Estimate(
            unknown,
            verdict=Verdict(verdicts[i]),
            shares={name: float(part[i]) for name, part in shares.items()},
            **{name: float(column[i]) for name, column in columns.items()},
        )
        for i, unknown in enumerate(unknowns)
    )


def covariance_at(problem: LeastSquares, x: Floats) -> Floats:
    """The Laplace approximation to the posterior, as if there were no bounds."""
    return _covariance(problem.jacobian(x), problem.spread)


def _covariance(jacobian: Floats, spread: Floats) -> Floats:
    scaled = jacobian * spread
    return np.linalg.inv(scaled.T @ scaled) * np.outer(spread, spread)


def _sensitivity_to_priors(evidence: Floats, curvature: Floats, priors: Floats) -> Floats:
    """The derivative of each estimate by each prior's centre, in prior standard deviations.

    `curvature` corrects Gauss-Newton, which overstates the weight of a large heavy-tailed error.
    """
    sizes, axes = np.linalg.eigh(np.nan_to_num(evidence.T * curvature @ evidence))
    of_evidence, of_priors = axes * np.maximum(sizes, 0) @ axes.T, priors.T @ priors
    return np.linalg.solve(of_evidence + of_priors, of_priors).astype(float)


def _against_their_mean(unknowns: Sequence[Unknown]) -> Floats:
    """Shares are normalised, so adding the same to all of a vintage's trends changes nothing."""
    contrasts = np.eye(len(unknowns))
    for family in _SHARE_TRENDS:
        members = [i for i, u in enumerate(unknowns) if any(n.startswith(family) for n in u.names)]
        own = [i for i in members if unknowns[i].name.startswith(family)]
        if len(members) > 1:
            contrasts[np.ix_(own, members)] -= 1 / len(members)
    return contrasts


def bounded_quantiles(
    centre: Floats,
    deviation: Floats,
    lower: Floats,
    upper: Floats,
    levels: Floats | tuple[float, ...],
) -> Floats:
    """By level and variable, the quantiles of normal distributions cut off at their bounds."""
    below, within = ndtr((lower - centre) / deviation), ndtr((upper - centre) / deviation)
    probability = below + np.reshape(levels, (-1, 1)) * (within - below)
    return np.clip(centre + deviation * ndtri(probability), lower, upper)


def trade_offs(unknowns: tuple[Unknown, ...], covariance: Floats) -> list[tuple[str, str, float]]:
    """The pairs whose errors are correlated, the strongest first."""
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    pairs = [
        (unknowns[one].name, unknowns[other].name, float(correlation[one, other]))
        for one, other in np.argwhere(np.triu(np.abs(correlation) >= TRADE_OFF, k=1))
    ]
    return sorted(pairs, key=lambda pair: -abs(pair[2]))


def values_of(estimates: Iterable[Estimate]) -> dict[str, float]:
    return {name: estimate.value for estimate in estimates for name in estimate.unknown.names}
