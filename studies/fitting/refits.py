"""Checks that need another fit: with much wider priors, and without the evidence on plant."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from model.arrays import Floats
from model.errors import CalibError
from studies.evidence.intensities import IntensityTarget
from studies.evidence.retirements import RetirementFloor, RetirementTarget
from studies.evidence.target import Target
from studies.fitting.diagnostics import Estimate, Verdict, covariance_at
from studies.fitting.problem import Problem
from studies.fitting.solver import MOST_STEPS, Quadratic, minimise
from studies.unknowns import Unknown

WIDER = 20
"""How many times as wide the priors of a refit are."""
_FAR, _VERY_FAR = 2, 3  # standard deviations
_CHANCE = 0.01


class WideRefit(NamedTuple):
    shift: Floats
    """Of each unknown."""
    conflicts: bool
    """Whether the evidence is further from the priors than they allow for."""


def with_wide_priors(problem: Problem, estimates: Sequence[Estimate]) -> WideRefit | None:
    """None where no verdict claims anything and the priors look right, so as to save the time."""
    x = np.array([each.value for each in estimates])
    distance = problem.distance_from_priors(x)
    if all(each.verdict != Verdict.DATA for each in estimates) and distance < _FAR:
        return None
    unknowns = [
        replace(each, prior=replace(each.prior, spread=WIDER * each.prior.spread))
        for each in problem.unknowns
    ]
    try:
        found, objective = _descend(_variant(problem, problem.targets[:-1], unknowns).relaxed(), x)
    except CalibError:  # the model fails out there, so no verdict is confirmed
        return WideRefit(np.full(len(x), np.nan), conflicts=False)
    # If the priors are right, twice the fall is at most chi-squared.
    gains_much = 2 * (problem.objective(x) - objective) > chdtri(len(x), _CHANCE)
    return WideRefit(found - x, bool(gains_much or distance > _VERY_FAR))


class CrossCheck(NamedTuple):
    """What figures on plant say of a parameter, beside what history and the priors say alone."""

    target: str
    parameter: str
    asked: float
    sd: float
    without: float
    without_sd: float
    is_bound: bool
    conflict: str
    """`history`, `the prior`, both, or empty."""


def cross_checks(problem: Problem, x: Floats) -> Iterator[CrossCheck]:
    on_plant = [t for t in problem.targets if isinstance(t, IntensityTarget | RetirementTarget)]
    if not on_plant or not len(x):
        return
    rest = _variant(problem, [t for t in problem.targets[:-1] if t not in on_plant])
    without, _ = _descend(rest, x)
    deviation = np.sqrt(np.diag(covariance_at(rest, without)))
    position = {name: at for at, each in enumerate(problem.unknowns) for name in each.names}
    for target in on_plant:
        for (_, name), asked, sd in zip(target.inputs, target.asked, target.spread, strict=True):
            if (at := position.get(name)) is None:
                continue
            centre, spread = problem.centre[at], problem.spread[at]
            of_history = max(1 - (deviation[at] / spread) ** 2, 1e-6)  # its part of the precision
            by_history = centre + (without[at] - centre) / of_history
            gaps = asked - np.array([without[at], by_history, centre])
            gaps /= np.hypot(sd, [deviation[at], deviation[at] / np.sqrt(of_history), spread])
            is_bound = isinstance(target, RetirementFloor)
            both, *alone = (gaps if is_bound else np.abs(gaps)) > _FAR
            named = " and ".join(compress(("history", "the prior"), alone))
            conflict = (named or "history and the prior") if both else ""
            yield CrossCheck(
                target.name, name, asked, sd, without[at], deviation[at], is_bound, conflict
            )


def _variant(
    problem: Problem, evidence: Sequence[Target], unknowns: Sequence[Unknown] = ()
) -> Problem:
    unknowns = unknowns or problem.unknowns
    return Problem(problem.model, problem.cell, evidence, problem.values, unknowns)


def _descend(problem: Problem, x: Floats) -> tuple[Floats, float]:
    """The minimum and its objective. For a slow model they are predicted, from the slopes at x."""
    if problem.model.slow:
        found, fall = Quadratic(problem, x, problem.residuals(x)).lowest()
        return found, problem.objective(x) - fall
    return minimise(problem, x, most_steps=MOST_STEPS)[:2]
