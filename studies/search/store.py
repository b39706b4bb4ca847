"""One cell's trials in an Optuna journal: a line of JSON for each, appended as it finishes.

Format 1 is one study, whose user attribute `calib` holds the format and the fingerprint of the
inputs. A trial's user attributes are its `number` and, if it failed, the `failure`. Where a
failed trial was tried again, the later line with its number counts.
"""

import contextlib
import dataclasses
import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from optuna import logging
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState, create_trial

from model.errors import CalibError, InputError
from model.registry import WIM
from model.vocabulary import FUELS, GROUPS
from studies.evidence.target import Target
from studies.external import OutsideModel
from studies.fitting.problem import Problem
from studies.fitting.setup import CellSetup
from studies.search.plan import Ranges, SearchPlan, Trial, best_trial, point_of, ranges_of

FORMAT = 1
_START_AFRESH = "Choose another --out, or delete that file to start afresh."

_HEADER = "calib"
_LINE_START = b'{"op_code"'
# Optuna's own lock is a file that a kill leaves behind, which blocks the next run.
_NO_LOCK: Any = SimpleNamespace(acquire=lambda: True, release=lambda: None)


class TrialStore:
    """Opening changes nothing. The caller must ensure that there is only one writer."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.fingerprint: dict[str, str] = {}
        self.trials: dict[int, Trial] = {}
        self.ranges: Ranges = {}
        self._study_id: int | None = None
        try:
            self._read()
        except InputError:
            raise
        except (ValueError, LookupError, TypeError, AssertionError):
            raise InputError(f"{path} is damaged, or is no search store. {_START_AFRESH}") from None

    def _read(self) -> None:
        with self.path.open("rb") as stream:
            if not _LINE_START.startswith(stream.read(len(_LINE_START))):
                raise ValueError
        self._storage = JournalStorage(JournalFileBackend(str(self.path), lock_obj=_NO_LOCK))
        if not (studies := self._storage.get_all_studies()):
            return
        self._study_id = self._storage.get_study_id_from_name(studies[0].study_name)
        stored = self._storage.get_all_trials(self._study_id, deepcopy=False)
        if stored or _HEADER in studies[0].user_attrs:
            header = studies[0].user_attrs[_HEADER]
            if header["format"] > FORMAT:
                raise InputError(f"{self.path} was written by a later version of calib.")
            self.fingerprint = dict(header["fingerprint"])
            self.trials = {trial.number: trial for trial in map(_trial_from, stored)}
            space: Mapping[str, Any] = stored[0].distributions if stored else {}
            self.ranges = {name: (each.low, each.high) for name, each in space.items()}

    @property
    def best(self) -> Trial | None:
        return best_trial(self.trials.values())

    def begin(self, label: str, fingerprint: Mapping[str, str]) -> None:
        """Get ready to add trials, wherever a kill may have left the file."""
        with self._writing(), quiet_optuna():
            with self.path.open("r+b") as stream:
                stream.truncate(sum(len(line) for line in stream if line.endswith(b"\n")))
            if self._study_id is None:
                self._study_id = self._storage.create_new_study([StudyDirection.MINIMIZE], label)
            if not self.trials and self.fingerprint != fingerprint:
                self.fingerprint = dict(fingerprint)
                header = {"format": FORMAT, "fingerprint": self.fingerprint}
                self._storage.set_study_user_attr(self._study_id, _HEADER, header)

    def add(self, trial: Trial, ranges: Ranges) -> None:
        earlier = self.trials.get(trial.number)
        if trial.failure and earlier and earlier.values == trial.values:
            return  # it failed again
        failure = {"failure": trial.failure} if trial.failure else {}
        finished = create_trial(
            state=TrialState.FAIL if failure else TrialState.COMPLETE,
            value=None if failure else trial.objective,
            params=trial.values,
            distributions=distributions(ranges),
            user_attrs={"number": trial.number, **failure},
        )
        assert self._study_id is not None, "begin comes first"
        with self._writing():
            self._storage.create_new_trial(self._study_id, finished)
        self.trials[trial.number] = trial

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CalibError(
                f"{self.path}: cannot store the search ({error.strerror}). Its {len(self.trials)} "
                "trials so far are safe: fix the cause, and give the same command to resume."
            ) from None


def distributions(ranges: Ranges) -> dict[str, BaseDistribution]:
    return {name: FloatDistribution(*ends) for name, ends in ranges.items()}


def _trial_from(stored: FrozenTrial) -> Trial:
    number = int(stored.user_attrs["number"])
    if stored.value is None:
        return Trial(number, stored.params, math.nan, str(stored.user_attrs["failure"]))
    return Trial(number, stored.params, stored.value)


@contextlib.contextmanager
def quiet_optuna() -> Iterator[None]:
    """Optuna announces each new study on standard error."""
    level = logging.get_verbosity()
    logging.set_verbosity(logging.ERROR)
    try:
        yield
    finally:
        logging.set_verbosity(level)


_NAME_OF_METHOD = {"0.1": "0.1", "0.2": "current", None: "0.3"}
"""In a store, by `as_release`. Release 0.1 named no method, and 0.2 called its own "current"."""

_METHOD, _PRIORS = "method", "priors and bounds"
_AFTER_0_2 = "begun after 0.2"
_SAME_OBJECTIVE = 1e-7
_CELL_FIELDS = (
    *("region", "industry", "years", "base_use", "output", "output_in_tonnes"),
    *("fuel_prices", "group_prices", "process_mix"),
)
# A fingerprint covers these, in this order, so that a store outlasts changes to the vocabulary.
_FUELS_COVERED = (
    *("MG", "DS", "RS", "KS", "LG", "PC", "SP", "OP", "CD"),
    *("NG", "CL", "EL", "HT", "WS", "BM", "GT", "SL", "OR"),
)
_GROUPS_COVERED = ("petroleum", "gas", "coal", "electricity", "heat", "renewables")
_WIM_FAMILIES_COVERED = (
    *("RetRate", "RetElas", "REINew", "TPCRemGR", "TPCNewGR", "TPCRemElas", "TPCAddElas"),
    *("DtoPGR", "DtoPFrac", "RFsNGr", "NFsNGr", "NFsFac", "RFsSFr", "NFsSFr", "RFsSEl", "NFsSEl"),
    *("FuelElas", "ProcessIntensity"),
)


def earlier_release_of(path: Path) -> str | None:
    """The earlier release whose objective the trials in a store have, if any."""
    if not (path.is_file() and (store := TrialStore(path)).trials):
        return None
    releases = {name: release for release, name in _NAME_OF_METHOD.items()}
    return releases.get(store.fingerprint.get(_METHOD, "0.1"))


def began_by_0_2(path: Path) -> bool:
    """Whether release 0.2 or an earlier one began the search, under whichever method."""
    store = TrialStore(path) if path.is_file() else None
    return bool(store and store.trials and _AFTER_0_2 not in store.fingerprint)


def resume(store: TrialStore, setup: CellSetup, plan: SearchPlan) -> None:
    """Get the store ready for more trials, unless it holds those of other inputs."""
    now = _fingerprint(setup, plan)
    if store.trials:
        before = store.fingerprint
        changed = [part for part in now if before.get(part, now[part]) != now[part]]
        if changed == [_PRIORS] and _same_to_rounding(store, setup.problem):
            changed = []  # as priors that --pool has learnt may be, in another release
        if changed or not _objective_is_unchanged(store, setup.problem):
            cause = ", ".join(changed) or "the objective, so a [fit] setting or the model itself"
            raise InputError(
                f"Cannot resume the search in {store.path}: its inputs have changed ({cause}). "
                f"{_START_AFRESH}"
            )
    store.begin(setup.problem.label, now)


def _fingerprint(setup: CellSetup, plan: SearchPlan) -> dict[str, str]:
    """Of what the trials depend on, so that moving or reformatting a file changes nothing.

    Stores hold these digests, so a part must never be redefined; add a new one instead.
    """
    problem, model = setup.problem, setup.problem.model
    cell = {name: getattr(problem.cell, name) for name in _CELL_FIELDS}
    fuels, groups = [*map(FUELS.index, _FUELS_COVERED)], [*map(GROUPS.index, _GROUPS_COVERED)]
    for name, covered in (("base_use", fuels), ("fuel_prices", fuels), ("group_prices", groups)):
        cell[name] = cell[name][..., covered]
    others = set(GROUPS).difference(_GROUPS_COVERED)
    parameters = (each for each in problem.model.parameters if others.isdisjoint(each.labels))
    values = {each.name: problem.values[each.index] for each in parameters}
    fade = [values.pop(name, None) for name in problem.model.fade(0, 1.0)]
    if model.name == WIM.name:  # a change in a later parameter shows in the objective
        values = {n: v for n, v in values.items() if n.partition("[")[0] in _WIM_FAMILIES_COVERED}
    parts = {
        "data": [cell, setup.history.use_in(setup.years)[:, fuels]],
        "years": [setup.years, setup.shifts],
        "values": list(values.values()),
        _PRIORS: [dataclasses.asdict(unknown) for unknown in problem.unknowns],
        "model": model.identity() if isinstance(model, OutsideModel) else model.name,
        "sampler": plan.sampler_name,
        "seed": plan.seed,
        "fading of share trends": fade,
        "targets": [
            _target_summary(target) for target in problem.targets if target is not problem.priors
        ],
    }
    method = _NAME_OF_METHOD[problem.as_release]
    digests = {part: _digest(content) for part, content in parts.items()}
    return digests | {_METHOD: method, _AFTER_0_2: "yes"}


def _target_summary(target: Target) -> list[object]:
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


def _objective_is_unchanged(store: TrialStore, problem: Problem) -> bool:
    """Detects a change that the fingerprint misses, as in a file that an outside model opens."""
    if (best := store.best) is None:
        return True
    objective = problem.objective(x := point_of(best.values, problem))
    if math.isnan(objective) or math.isclose(objective, best.objective, rel_tol=_SAME_OBJECTIVE):
        return True
    if not isinstance(problem.model, OutsideModel):
        return False
    # A noisy model never repeats its objective, so only the fingerprint can be checked.
    runs = problem.run(x), problem.model.run_again(problem.full_values(x), problem.cell)
    return not np.isnan(runs).any() and not np.allclose(*runs, rtol=1e-12, atol=0)
