"""Telling whether stored trials belong to the search in hand."""

import dataclasses
import hashlib
import json
import math
from pathlib import Path

import numpy as np

from model.errors import InputError
from studies.evidence.target import Target
from studies.fitting.problem import Problem
from studies.fitting.setup import CellSetup
from studies.search.plan import SearchPlan, point_of, ranges_of
from studies.search.store import START_AFRESH, TrialStore

RELEASE = "0.1"

_METHOD, _PRIORS = "method", "priors and bounds"
_SAME_OBJECTIVE = 1e-7
_CELL_FIELDS = (
    *("region", "industry", "years", "base_use", "output", "output_in_tonnes"),
    *("fuel_prices", "group_prices", "process_mix"),
)


def began_as_released(path: Path) -> bool:
    """Whether a store holds trials of release 0.1's objective. That release named no method."""
    store = TrialStore(path) if path.is_file() else None
    return bool(store and store.trials and store.fingerprint.get(_METHOD, RELEASE) == RELEASE)


def resume(store: TrialStore, setup: CellSetup, plan: SearchPlan) -> None:
    """Get the store ready for more trials, unless it holds those of other inputs."""
    now = _fingerprint(setup, plan)
    if store.trials:
        before = store.fingerprint
        changed = [part for part in now if before.get(part, now[part]) != now[part]]
        if changed == [_PRIORS] and _same_to_rounding(store, setup.problem):
            changed = []  # as priors that --pool has learnt may be, in another release
        if changed or not _scores_as_before(store, setup.problem):
            cause = ", ".join(changed) or "the objective, so a [fit] setting or the model itself"
            raise InputError(
                f"Cannot resume the search in {store.path}: its inputs have changed ({cause}). "
                f"{START_AFRESH}"
            )
    store.begin(setup.problem.label, now)


def _fingerprint(setup: CellSetup, plan: SearchPlan) -> dict[str, str]:
    """Of what the trials depend on, so that moving or reformatting a file changes nothing.

    Stores hold these digests, so a part must never be redefined; add a new one instead.
    """
    problem = setup.problem
    cell = {name: getattr(problem.cell, name) for name in _CELL_FIELDS}
    values = {each.name: problem.values[each.index] for each in problem.model.parameters}
    fade = [values.pop(name, None) for name in problem.model.fade(0, 1.0)]
    parts = {
        "data": [cell, setup.history.use_in(setup.years)],
        "years": [setup.years, setup.shifts],
        "values": list(values.values()),
        _PRIORS: [dataclasses.asdict(unknown) for unknown in problem.unknowns],
        "model": problem.model.identity(),
        "sampler": plan.sampler_name,
        "seed": plan.seed,
        "fading of share trends": fade,
        "targets": [_outline(target) for target in problem.targets if target is not problem.priors],
    }
    method = RELEASE if problem.as_released else "current"
    return {part: _digest(content) for part, content in parts.items()} | {_METHOD: method}


def _outline(target: Target) -> list[object]:
    """To six digits, since the last ones of a computed spread differ between machines."""
    numbers = np.hstack([target.asked, target.spread, target.weight, target.heavy_tailed])
    return [target.name, target.size, list(target.items), [f"{each:.6g}" for each in numbers]]


def _digest(content: object) -> str:
    text = json.dumps(content, default=lambda array: np.asarray(array).tolist())
    return hashlib.sha256(text.encode()).hexdigest()


def _same_to_rounding(store: TrialStore, problem: Problem) -> bool:
    """Whether the bounds are the stored ones, and the priors give the stored objective."""
    ranges, best = ranges_of(problem), store.best
    if best is None or ranges.keys() != store.ranges.keys():
        return False
    same_bounds = all(
        np.allclose(ends, store.ranges[name], atol=0) for name, ends in ranges.items()
    )
    objective = problem.objective(point_of(best.values, problem))
    return same_bounds and math.isclose(objective, best.objective, rel_tol=_SAME_OBJECTIVE)


def _scores_as_before(store: TrialStore, problem: Problem) -> bool:
    """Catches what no fingerprint sees, such as a file that an outside model opens by itself."""
    if (best := store.best) is None:
        return True
    objective = problem.objective(x := point_of(best.values, problem))
    if math.isnan(objective) or math.isclose(objective, best.objective, rel_tol=_SAME_OBJECTIVE):
        return True
    # A noisy model never scores as before, and then the fingerprint must do.
    runs = problem.run(x), problem.model.run_again(problem.full_values(x), problem.cell)
    return not np.isnan(runs).any() and not np.allclose(*runs, rtol=1e-12, atol=0)
