"""What the targets tell about the unknowns, from the curvature of the objective at its minimum."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model.arrays import Floats
from studies.evidence.loss import true_curvature
from studies.evidence.priors import PriorTarget
from studies.fitting.problem import Calibration, LeastSquares

_LEAST_INFORMATION = 0.05  # over the prior's; with less, the linear problem is no guide


def covariance_at(problem: LeastSquares, x: Floats) -> Floats:
    """The Laplace approximation to the posterior, as if there were no bounds."""
    return _covariance(problem.jacobian(x), problem.spread)


def _covariance(jacobian: Floats, spread: Floats) -> Floats:
    scaled = jacobian * spread
    return np.linalg.inv(scaled.T @ scaled) * np.outer(spread, spread)


def _following(evidence: Floats, firmness: Floats, priors: Floats) -> Floats:
    """By estimate and prior, how far the one follows the other; all in the priors' spreads.

    A large heavy-tailed error resists a move less than its residual's slope suggests.
    """
    sizes, axes = np.linalg.eigh(np.nan_to_num(evidence.T * firmness @ evidence))
    resistance, pull = axes * np.maximum(sizes, 0) @ axes.T, priors.T @ priors
    return np.linalg.solve(resistance + pull, pull).astype(float)


@dataclass(frozen=True, eq=False)
class Information:
    """The problem made linear at its solution. Each matrix is a covariance of the unknowns."""

    covariance: Floats
    by_target: Mapping[str, Floats]
    """The part of it that is due to the errors of each kind of target; the parts add up to it."""
    from_moving_priors: Floats
    """What the estimates would scatter by, if each prior were moved by its own spread."""
    unbounded: Floats
    """The solution if the bounds were lifted."""
    prior_centre: Floats
    prior_covariance: Floats
    """With `prior_centre`, the normal priors that pull as the real ones do at the solution."""

    @classmethod
    def at(cls, problem: Calibration, x: Floats) -> "Information":
        residuals, jacobian = problem.residuals(x), problem.jacobian(x)
        covariance = _covariance(jacobian, problem.spread)
        gain = covariance @ jacobian.T  # of each estimate, for each residual
        by_target: dict[str, Floats] = {}
        is_prior, firmness = np.zeros(len(residuals), bool), np.ones(len(residuals))
        for target, rows in problem.rows.items():
            own = gain[:, rows] @ gain[:, rows].T
            by_target[target.name] = own + by_target.get(target.name, 0)
            is_prior[rows] = isinstance(target, PriorTarget)
            if np.any(target.heavy_tailed):
                softened = residuals[rows] / np.sqrt(target.weight)
                firmness[rows] = np.where(target.heavy_tailed, true_curvature(softened), 1)
        of_priors, scaled = jacobian[is_prior], jacobian * problem.spread
        moved = _following(scaled[~is_prior], firmness[~is_prior], scaled[is_prior])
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
