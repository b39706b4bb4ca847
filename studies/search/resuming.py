"""Telling whether stored trials belong to the search in hand."""

import dataclasses
import hashlib
import json
import math

import numpy as np

from model.errors import InputError
from studies.fitting.setup import CellSetup
from studies.search.plan import SearchPlan, point_of
from studies.search.store import START_AFRESH, TrialStore

_SAME_OBJECTIVE = 1e-7
_CELL_FIELDS = (
    *("region", "industry", "years", "base_use", "output", "output_in_tonnes"),
    *("fuel_prices", "group_prices", "process_mix"),
)


def resume(store: TrialStore, setup: CellSetup, plan: SearchPlan) -> None:
    """Get the store ready for more trials, unless it holds those of other inputs."""
    now = _fingerprint(setup, plan)
    if store.trials:
        before = store.fingerprint or {}
        changed = [part for part in now if before.get(part) != now[part]]
        if changed or not _scores_as_before(store, setup):
            cause = ", ".join(changed) or "the objective, so a [fit] setting or the model itself"
            raise InputError(
                f"Cannot resume the search in {store.path}: its inputs have changed ({cause}). "
                f"{START_AFRESH}"
            )
    store.begin(setup.problem.label, now)


def _fingerprint(setup: CellSetup, plan: SearchPlan) -> dict[str, str]:
    """Of what the trials depend on, so that moving or reformatting a file changes nothing."""
    problem = setup.problem
    cell = {name: getattr(problem.cell, name) for name in _CELL_FIELDS}
    parts = {
        "data": [cell, setup.history.use_in(setup.years)],
        "years": [setup.years, setup.shifts],
        "values": problem.values,
        "priors and bounds": [dataclasses.asdict(unknown) for unknown in problem.unknowns],
        "model": problem.model.identity(),
        "sampler": plan.sampler_name,
        "seed": plan.seed,
    }
    return {part: _digest(content) for part, content in parts.items()}


def _digest(content: object) -> str:
    text = json.dumps(content, default=lambda array: np.asarray(array).tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def _scores_as_before(store: TrialStore, setup: CellSetup) -> bool:
    """Catches what no fingerprint sees, such as a file that an outside model opens by itself."""
    succeeded = [trial for trial in store.trials.values() if not trial.failure]
    if not succeeded:
        return True
    best = min(succeeded, key=lambda trial: trial.objective)
    (objective,) = setup.problem.objectives(point_of(best.values, setup.problem)[None])
    return math.isnan(objective) or math.isclose(objective, best.objective, rel_tol=_SAME_OBJECTIVE)
