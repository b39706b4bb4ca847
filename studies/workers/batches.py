"""What all workers have in common: tasks go out in batches, and return in order."""

import pickle
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

import cloudpickle  # type: ignore[import-untyped, unused-ignore]
from threadpoolctl import threadpool_limits

from model.errors import InputError

BATCH_SECONDS = 0.2
"""Long enough to hide the cost of sending a batch, and short enough for a lively progress bar."""
_BATCHES_PER_WORKER = 2  # one to run, and one waiting behind it
_POLL_SECONDS = 0.5

Finished = tuple[bytes, float]
"""A batch's pickled outcomes, and the mean seconds that a task took."""


class Workers(ABC):
    executor: Executor
    size: int
    """How many tasks can run at once."""

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def explain(self, error: Exception) -> Exception:
        """The error to show for a batch that failed, whether through its tasks or its worker."""

    @abstractmethod
    def check_health(self) -> None:
        """Called while waiting; raises if the wait would never end."""

    def stream(
        self, function: Callable[[Any], Any], tasks: Sequence[Any], *, in_order: bool = True
    ) -> Iterator[Any]:
        sent: deque[Future[Finished]] = deque()
        running: set[Future[Finished]] = set()
        position, batch_size = 0, 1
        while sent or position < len(tasks):
            slots = _BATCHES_PER_WORKER * self.size
            while position < len(tasks) and len(running) < slots:
                # Batches shrink toward the end, so that the workers finish together.
                end = position + max(1, min(batch_size, (len(tasks) - position) // slots))
                sent.append(self._send(function, [tasks[i] for i in range(position, end)]))
                running.add(sent[-1])
                position = end
            done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            self.check_health()
            if seconds := [batch.result()[1] for batch in done if _succeeded(batch)]:
                # Growth is gradual, since a few quick tasks may be followed by slow ones.
                batch_size = max(1, min(4 * batch_size, int(BATCH_SECONDS / max(*seconds, 1e-9))))
            if not in_order:
                sent = deque(sorted(sent, key=running.__contains__))  # the finished first
            while sent and sent[0] not in running:
                yield from self._receive(sent.popleft())

    def _send(self, function: Callable[[Any], Any], batch: list[Any]) -> Future[Finished]:
        # As plain bytes: Dask would make the arrays read-only, and Numba compile again for those.
        try:
            work = cloudpickle.dumps((function, batch))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(
                f"The model cannot be sent to other processes ({error}). "
                "Run it without --jobs and --scheduler."
            ) from None
        try:
            return self.executor.submit(run_batch, work)
        except Exception as error:
            raise self.explain(error) from error.__cause__

    def _receive(self, batch: Future[Finished]) -> list[Any]:
        try:
            return pickle.loads(batch.result()[0])
        except Exception as error:
            raise self.explain(error) from error.__cause__


def _succeeded(batch: Future[Finished]) -> bool:
    return not batch.cancelled() and batch.exception() is None


def run_batch(work: bytes) -> Finished:
    """Runs on a worker."""
    function, batch = pickle.loads(work)
    threadpool_limits(1)
    start = time.perf_counter()
    outcomes = [function(task) for task in batch]
    seconds = (time.perf_counter() - start) / len(batch)
    return cloudpickle.dumps(outcomes), seconds
