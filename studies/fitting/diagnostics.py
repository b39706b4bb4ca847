"""How far each estimate can be trusted."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from scipy.special import ndtr, ndtri

from model.arrays import Floats
from studies.fitting.information import Information
from studies.unknowns import Unknown

INTERVAL = (0.05, 0.95)
HALF_WIDTH = float(ndtri(INTERVAL[1]))
"""Of the interval, in standard deviations."""
TRADE_OFF = 0.5
"""The correlation, of either sign, from which two estimates are said to trade off."""
HARDLY_FOLLOWS = 1 / 3
"""The data set an estimate that moves by less than this part of a move in the priors."""

_AT_BOUND = 0.01  # of the prior's spread
_SHARE_TRENDS = ("RFsNGr[", "NFsNGr[")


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
    shares: Mapping[str, float] = field(default_factory=dict)
    """Of the information, by kind of target."""


def estimates_at(
    unknowns: Sequence[Unknown], x: Floats, information: Information | None
) -> tuple[Estimate, ...]:
    """Away from a minimum there is no information, and so no verdict."""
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
    at_bound = np.minimum(x - lowest, highest - x) < _AT_BOUND * spread
    verdicts = np.select(
        [at_bound, follows < HARDLY_FOLLOWS], [Verdict.BOUND, Verdict.DATA], Verdict.PRIOR
    )
    columns = {"value": x, "deviation": deviation, "lower": lower, "upper": upper}
    relative = np.where(is_relative, [contrasts @ x, np.diag(judged.covariance) ** 0.5], np.nan)
    columns.update(relative=relative[0], relative_deviation=relative[1], follows_priors=follows)
    columns["without_prior"], columns["without_prior_deviation"] = judged.without_priors()
    shares = judged.shares
    return tuple(
        Estimate(
            unknown,
            verdict=Verdict(verdicts[i]),
            shares={name: float(part[i]) for name, part in shares.items()},
            **{name: float(column[i]) for name, column in columns.items()},
        )
        for i, unknown in enumerate(unknowns)
    )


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
