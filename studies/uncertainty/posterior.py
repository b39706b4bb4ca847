"""A fit's uncertainty without assuming that it is normal: profiles and posterior samples."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from model.arrays import Floats
from model.errors import InputError
from model.notes import Note, Severity
from studies.fitting.cells import CellFit
from studies.fitting.diagnostics import HALF_WIDTH, INTERVAL
from studies.fitting.problem import LeastSquares, Problem
from studies.fitting.solver import descend
from studies.parallel.engine import Engine, random_generator
from studies.tables import stack

THRESHOLD = HALF_WIDTH**2 / 2
"""The rise of the objective at the ends of a 90% interval."""

_STEP = 0.4  # standard deviations of the estimate
_MOST_PROFILE_STEPS = 25
_HIGHEST_RISE = 2.5 * THRESHOLD


@dataclass(frozen=True, eq=False)
class Profile:
    """By value of one unknown, in rising order, how far the fit is worse than at its best."""

    values: Floats
    posterior: Floats
    likelihood: Floats
    """Without the unknown's own prior: flat where history says nothing about it."""

    @property
    def interval(self) -> tuple[float, float]:
        """Where the posterior rises by less than `THRESHOLD`, up to the ends of the profile."""
        height = np.sqrt(self.posterior)  # nearly straight on either side of the best
        best = int(height.argmin())
        lower, upper = (
            np.interp(THRESHOLD**0.5, np.maximum.accumulate(height[side]), self.values[side])
            for side in (slice(best, None, -1), slice(best, None))
        )
        return float(lower), float(upper)


class _WithOneFixed(LeastSquares):
    """A problem with one unknown held at a value."""

    def __init__(self, whole: Problem, index: int, x: Floats) -> None:
        self._whole, self._x = whole, x
        self._free = np.delete(np.arange(len(x)), index)
        super().__init__(whole.label, [whole.unknowns[each] for each in self._free], x[self._free])

    def whole_x(self, x: Floats) -> Floats:
        whole = self._x.copy()
        whole[self._free] = x
        return whole

    def residuals(self, x: Floats) -> Floats:
        return self._whole.residuals(self.whole_x(x))

    def jacobian(self, x: Floats) -> Floats:
        return self._whole.jacobian(self.whole_x(x))[:, self._free]


def profile(problem: Problem, best: Floats, index: int, deviation: float) -> Profile:
    """Step out to both sides, refitting the others, until the fit is much worse or at a bound."""
    lowest = problem.objective(best)
    points = [best]
    for bound in (problem.lower[index], problem.upper[index]):
        x, step = best, np.copysign(_STEP * deviation, bound - best[index])
        for _ in range(_MOST_PROFILE_STEPS):
            if x[index] == bound or problem.objective(x) > lowest + _HIGHEST_RISE:
                break
            x = x.copy()
            x[index] = np.clip(x[index] + step, problem.lower[index], problem.upper[index])
            held = _WithOneFixed(problem, index, x)
            if not np.isfinite(held.objective(held.start)):
                break
            x = held.whole_x(descend(held, held.start).x)
            points.append(x)
            step *= 1.1  # so that a flat profile reaches its end too

    batch = np.array(sorted(points, key=lambda x: x[index]))
    squares = np.array([problem.residuals(x) for x in batch]) ** 2 / 2
    posterior = squares.sum(axis=1)
    likelihood = posterior - squares[:, problem.rows[problem.priors]][:, index]
    return Profile(batch[:, index], posterior - posterior.min(), likelihood - likelihood.min())


WALKERS_PER_UNKNOWN = 4
FEWEST_WALKERS = 32
FEWEST_STEPS = 20
MOST_STEPS = 20_000
"""Unless `--steps` is given, which may go up to `_LIMIT_ON_STEPS`."""
_LIMIT_ON_STEPS = 10_000_000
LARGEST_RHAT = 1.05
LOWEST_ACCEPTANCE = 0.05
CORRELATION_TIMES = 50
"""A shorter chain cannot be trusted to have measured its own correlation time."""

_STEPS_BETWEEN_CHECKS = 1000
_BURN_IN = 5  # correlation times


@dataclass(frozen=True, eq=False)
class Posterior:
    samples: Floats
    """By sample and unknown, a correlation time apart."""
    steps: int
    acceptance: float
    correlation_time: Floats
    """By unknown, as are `effective_size` and `rhat`."""
    effective_size: Floats
    rhat: Floats

    @property
    def failed_checks(self) -> list[str]:
        """The convergence checks that failed."""
        failed_checks = []
        if not self.steps >= CORRELATION_TIMES * self.correlation_time.max():
            failed_checks.append(
                f"{self.steps} steps are under {CORRELATION_TIMES} correlation times"
            )
        if not self.rhat.max() <= LARGEST_RHAT:
            failed_checks.append(f"the walkers have not mixed (R-hat {self.rhat.max():.2f})")
        if self.acceptance < LOWEST_ACCEPTANCE:
            failed_checks.append(f"only {self.acceptance:.1%} of the moves were accepted")
        return failed_checks


def sample_posterior(
    problem: Problem, best: Floats, covariance: Floats, *, steps: int | None, seed: int
) -> Posterior:
    """Run for `steps`, or else until the checks pass or `MOST_STEPS` is reached."""
    import emcee

    random = random_generator(seed, "posterior", problem.label)
    walkers = max(FEWEST_WALKERS, WALKERS_PER_UNKNOWN * len(best))
    sampler = emcee.EnsembleSampler(
        walkers,
        len(best),
        partial(_log_posterior, problem),
        moves=emcee.moves.DEMove(),  # mixes several times as fast as the default stretch move
        vectorize=True,
    )
    stream = np.random.RandomState(random.integers(2**32))  # emcee takes only this older kind
    start = _reflect(random.multivariate_normal(best, covariance, walkers), problem)
    state = emcee.State(start, random_state=stream.get_state())
    while True:
        state = sampler.run_mcmc(state, steps or _STEPS_BETWEEN_CHECKS)
        chain = sampler.get_chain()
        with np.errstate(all="ignore"):  # a walker that never moved has no variance
            times = emcee.autocorr.integrated_time(chain, tol=0)
            posterior = _summarise(chain, times, float(sampler.acceptance_fraction.mean()))
        if steps or not posterior.failed_checks or len(chain) >= MOST_STEPS:
            return posterior


def _log_posterior(problem: Problem, batch: Floats) -> Floats:
    allowed = ((batch >= problem.lower) & (batch <= problem.upper)).all(axis=1)
    density = np.full(len(batch), -np.inf)
    if allowed.any():
        with np.errstate(all="ignore"):
            density[allowed] = -problem.objectives(batch[allowed])
    return np.where(np.isnan(density), -np.inf, density)


def _reflect(points: Floats, problem: Problem) -> Floats:
    """Fold points back inside the bounds; clipping would start many walkers at one point."""
    points = np.where(points < problem.lower, 2 * problem.lower - points, points)
    width = problem.upper - problem.lower
    overshoot = np.mod(points - problem.upper, width)
    return np.where(points > problem.upper, problem.upper - overshoot, points)


def _summarise(chain: Floats, times: Floats, acceptance: float) -> Posterior:
    times = np.clip(np.nan_to_num(times, nan=len(chain)), 1, None)
    kept = chain[min(int(_BURN_IN * times.max()), len(chain) // 2) :]
    return Posterior(
        samples=kept[:: int(np.ceil(times.max()))].reshape(-1, chain.shape[2]),
        steps=len(chain),
        acceptance=acceptance,
        correlation_time=times,
        effective_size=kept.shape[0] * kept.shape[1] / times,
        rhat=split_rhat(kept),
    )


def split_rhat(chain: Floats) -> Floats:
    """Gelman and Rubin's ratio of all the variance to that within half a walker's path."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[-half:]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    between = halves.mean(axis=0).var(axis=0, ddof=1)
    rhat: Floats = np.sqrt((half - 1) / half + between / within)
    return rhat


@dataclass(frozen=True, eq=False)
class CellUncertainty:
    fit: CellFit
    profiles: Sequence[Profile]
    """By unknown."""
    posterior: Posterior

    @property
    def names(self) -> list[str]:
        return [unknown.name for unknown in self.fit.setup.problem.unknowns]

    @property
    def labels(self) -> dict[str, str]:
        return {
            "region": self.fit.setup.history.region,
            "industry": self.fit.setup.history.industry,
        }

    @property
    def warning(self) -> Note | None:
        if not (failed_checks := self.posterior.failed_checks):
            return None
        text = (
            f"The samples have not converged: {'; '.join(failed_checks)}. Raise --steps, or fix a "
            "parameter that trades off with others."
        )
        return Note(text, "Samples not converged", Severity.WARNING).for_cell(**self.labels)


def explore_cells(
    fits: Sequence[CellFit], engine: Engine, *, steps: int | None, seed: int
) -> list[CellUncertainty]:
    if steps is not None and steps < FEWEST_STEPS:
        raise InputError(f"--steps must be at least {FEWEST_STEPS}, not {steps}.")
    if steps is not None and steps > _LIMIT_ON_STEPS:
        raise InputError(f"--steps must be at most {_LIMIT_ON_STEPS:,}, not {steps:,}.")
    if not (fits := [fit for fit in fits if fit.estimates]):
        raise InputError("The study fixes every parameter, so there is no uncertainty to measure.")
    return engine.map(partial(_profile_and_sample, steps=steps, seed=seed), fits, "Sampling")


def _profile_and_sample(fit: CellFit, *, steps: int | None, seed: int) -> CellUncertainty:
    problem, best = fit.setup.problem, fit.solution.x
    profiles = [profile(problem, best, i, each.deviation) for i, each in enumerate(fit.estimates)]
    posterior = sample_posterior(problem, best, fit.covariance, steps=steps, seed=seed)
    return CellUncertainty(fit, profiles, posterior)


def interval_table(cells: Sequence[CellUncertainty]) -> pd.DataFrame:
    parts = []
    for cell in cells:
        estimates, posterior = cell.fit.estimates, cell.posterior
        lower, median, upper = np.quantile(posterior.samples, sorted([*INTERVAL, 0.5]), axis=0)
        parts.append(
            {
                **cell.labels,
                "parameter": cell.names,
                "estimate": [each.value for each in estimates],
                "median": median,
                "lower": lower,
                "upper": upper,
                "profile_lower": [each.interval[0] for each in cell.profiles],
                "profile_upper": [each.interval[1] for each in cell.profiles],
                "fit_lower": [each.lower for each in estimates],
                "fit_upper": [each.upper for each in estimates],
                "verdict": [str(each.verdict) for each in estimates],
                "effective_size": posterior.effective_size,
                "rhat": posterior.rhat,
                "converged": not posterior.failed_checks,
            }
        )
    return stack(parts)


def profile_table(cells: Sequence[CellUncertainty]) -> pd.DataFrame:
    return stack(
        [
            {**cell.labels, "parameter": name, "value": each.values}
            | {"posterior": each.posterior, "likelihood": each.likelihood}
            for cell in cells
            for name, each in zip(cell.names, cell.profiles, strict=True)
        ]
    )


def sample_table(cells: Sequence[CellUncertainty]) -> pd.DataFrame:
    """A row for each sample, with a column for each parameter that it sets."""
    parts = []
    for cell in cells:
        samples, unknowns = cell.posterior.samples, cell.fit.setup.problem.unknowns
        columns = {
            name: x for each, x in zip(unknowns, samples.T, strict=True) for name in each.names
        }
        parts.append(pd.DataFrame({**cell.labels, "sample": np.arange(len(samples)), **columns}))
    return pd.concat(parts, ignore_index=True)
