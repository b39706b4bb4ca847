"""The profiles and samples of fitted cells, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from model.errors import InputError
from model.notes import Gravity, Note
from studies.engine import Engine
from studies.fitting.cellfit import CellFit
from studies.fitting.diagnostics import INTERVAL
from studies.tables import stack
from studies.uncertainty.profiles import Profile, profile
from studies.uncertainty.sampling import FEWEST_STEPS, Posterior, sample_posterior

_MOST_STEPS = 10_000_000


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
        if not (doubts := self.posterior.doubts):
            return None
        text = (
            f"The samples have not converged: {'; '.join(doubts)}. Raise --steps, or fix a "
            "parameter that trades off with others."
        )
        return Note(text, "Samples not converged", Gravity.WARNING).for_cell(**self.labels)


def explore_cells(
    fits: Sequence[CellFit], engine: Engine, *, steps: int | None, seed: int
) -> list[CellUncertainty]:
    if steps is not None and steps < FEWEST_STEPS:
        raise InputError(f"--steps must be at least {FEWEST_STEPS}, not {steps}.")
    if steps is not None and steps > _MOST_STEPS:
        raise InputError(f"--steps must be at most {_MOST_STEPS:,}, not {steps:,}.")
    if not (fits := [fit for fit in fits if fit.estimates]):
        raise InputError("The study fixes every parameter, so there is no uncertainty to measure.")
    return engine.map(partial(_explore, steps=steps, seed=seed), fits, "Sampling")


def _explore(fit: CellFit, *, steps: int | None, seed: int) -> CellUncertainty:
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
                "converged": not posterior.doubts,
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
