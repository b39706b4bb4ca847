"""One cell's trials in an Optuna journal: a line of JSON for each, appended as it finishes.

Format 1 is one study, whose user attribute `calib` holds the format and the fingerprint of the
inputs. A trial's user attributes are its `number` and, if it failed, the `failure`. Where a
failed trial was tried again, the later line with its number counts.
"""

import contextlib
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from optuna import logging
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState, create_trial

from model.errors import CalibError, InputError
from studies.search.plan import Ranges, Trial

FORMAT = 1
START_AFRESH = "Choose another --out, or delete that file to start afresh."

_HEADER = "calib"
_LINE_START = b'{"op_code"'
# Optuna's own lock is a file that a kill leaves behind, to hold up the next run.
_NO_LOCK: Any = SimpleNamespace(acquire=lambda: True, release=lambda: None)


class TrialStore:
    """Opening changes nothing. The caller sees to it that there is only one writer."""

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
            raise InputError(f"{path} is damaged, or is no search store. {START_AFRESH}") from None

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
        succeeded = (trial for trial in self.trials.values() if not trial.failure)
        return min(succeeded, key=lambda trial: trial.objective, default=None)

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
                "trials so far are safe: make room or mend the cause, and give the same command "
                "to resume."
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
